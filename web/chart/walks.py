"""One walk: its raw signal and its spectrum."""

import math
from typing import Any

import numpy as np
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from numpy.typing import NDArray

from analytics import gait
from analytics.charts.numbers import with_unit
from analytics.charts.scenes import spectrum_scene
from analytics.gait.catalogue import INDICES
from analytics.models import Walk
from common import charts
from common.charts import Block, Curve, Role
from common.times import to_us
from patients import audit
from recordings.samples import Samples
from recordings.store import patient_samples
from web.access import StaffRequest, for_clinicians, visible_patient

CLOSE_UP_S = 10
AXES = {"x": Role.VALUE, "y": Role.SECOND, "z": Role.THIRD}


@for_clinicians
def walk_page(request: StaffRequest, patient_id: int, walk_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    walk = get_object_or_404(patient.walks.select_related("day"), pk=walk_id)
    audit.record(request.user, "walk.read", patient, walk=walk.pk)
    others = patient.walks.order_by("start")
    context = {
        "patient": patient,
        "walk": walk,
        "indices": [(INDICES[field], with_unit(field, getattr(walk, field))) for field in INDICES],
        "earlier": others.filter(start__lt=walk.start).last(),
        "later": others.filter(start__gt=walk.start).first(),
    }
    samples = Samples.join(list(patient_samples(patient, walk.start, walk.end)))
    if len(samples):  # they may have been pruned
        context |= _signal(walk, samples, request.GET.get("part", ""))
    return render(request, "chart/walk.html", context)


def _signal(walk: Walk, samples: Samples, asked_part: str) -> dict[str, Any]:
    seconds = (samples.t_us - to_us(walk.start)) / 1e6
    parts = max(1, math.floor(walk.duration_s / CLOSE_UP_S + 0.1))
    part = int(asked_part) if asked_part.isdecimal() and len(asked_part) < 9 else 1
    part = min(max(part, 1), parts)
    window = Block(Role.TREND, (part - 1) * CLOSE_UP_S, part * CLOSE_UP_S)
    hz, power = gait.walk_spectrum(samples.t_us, samples.xyz_g)
    return {
        "whole": charts.curves(
            "The size of the acceleration through the whole walk.",
            [Curve(seconds, np.linalg.norm(samples.xyz_g, axis=1))],
            x_title="Seconds from the start",
            y_title="Acceleration (g), gravity included",
            shaded=[window],
            height=120,
        ),
        "close_up": _close_up(seconds, samples, window),
        "step_hz": walk.cadence_spm / 60,
        "part": part,
        "parts": parts,
        "spectrum": spectrum_scene("This walk", hz.tolist(), power.tolist())
        if power.any()
        else None,
    }


def _close_up(seconds: NDArray, samples: Samples, window: Block) -> charts.Scene:
    rows = (seconds >= window.start) & (seconds <= window.end)
    return charts.curves(
        f"The raw signal on three axes, from second {window.start} to second {window.end}.",
        [
            Curve(seconds[rows], samples.xyz_g[rows, column], f"{name} axis", role)
            for column, (name, role) in enumerate(AXES.items())
        ],
        x_title="Seconds from the start",
        y_title="Acceleration (g)",
    )
