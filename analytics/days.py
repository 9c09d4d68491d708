"""The nightly analysis of one patient's day."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

import numpy as np
from django.db import transaction
from django.utils import timezone
from numpy.typing import ArrayLike

from analytics import gait
from analytics.day_values import WornPart
from analytics.gait import fingerprints
from analytics.gait.results import GAP_US
from analytics.writing import record_day
from common.times import day_bounds
from patients.locking import lock_patient
from patients.models import Assignment, Patient
from recordings.attempts import attempt
from recordings.codec import UnreadableBlock
from recordings.models import PendingDay
from recordings.store import device_samples
from recordings.store.damage import damage_of

_MOST_TRIES_IF_DAMAGED = 3  # the day then counts as one without data


def analyse_day(patient_id: int, day: date) -> bool | None:
    """Bring a pending day's results up to date. False if that failed; the day then stays pending.

    Safe to run twice. None, at once, if another process is analysing the day.
    """
    pending = PendingDay.objects.filter(patient_id=patient_id, date=day).first()
    return attempt(pending, partial(_bring_up_to_date, pending.pk)) if pending else True


def _bring_up_to_date(pending_id: int) -> None:
    began_at = timezone.now()
    on_list = PendingDay.objects.filter(pk=pending_id)
    pending = on_list.select_related("patient").get()
    patient, day = pending.patient, pending.date
    settled = _outlived_its_samples(patient, day)
    parts = [] if settled else _analyse(patient, day)
    unreadable = not (settled or parts) and damage_of(patient, *day_bounds(day, patient.zone))
    if unreadable and pending.failures < _MOST_TRIES_IF_DAMAGED:
        raise UnreadableBlock("All the day's samples are damaged.")
    with transaction.atomic():
        lock_patient(patient.pk)
        if not settled:
            record_day(patient, day, parts)
        on_list.filter(revision=pending.revision).delete()
        # Still there if samples came meanwhile, and only they are then waiting.
        on_list.update(
            first_marked_at=began_at, queued_at=None, started_at=None, failures=0, error=""
        )


def _outlived_its_samples(patient: Patient, day: date) -> bool:
    """Such a day's results stand for as long as its device is still held to be the patient's."""
    devices = patient.assignments.overlapping(*day_bounds(day, patient.zone)).values("device")
    pruned = patient.days.filter(date=day, samples_removed=True)
    return pruned.filter(device_days__device__in=devices).exists()


def _analyse(patient: Patient, day: date) -> list[WornPart]:
    start, end = day_bounds(day, patient.zone)
    assignments = patient.assignments.overlapping(start, end).select_related("device")
    parts = (
        _analyse_part(patient, each, max(start, each.starts_at), min(end, each.ends_at or end))
        for each in assignments
    )
    return [part for part in parts if part.analysis.samples]


def _analyse_part(
    patient: Patient, assignment: Assignment, start: datetime, end: datetime
) -> WornPart:
    gaps_us: list[int] = []
    keys: list[int] = []

    def chunks() -> Iterator[tuple[ArrayLike, ArrayLike]]:
        last_us = None
        for chunk in device_samples(assignment.device_id, start, end):
            t_us = chunk.t_us
            if last_us and t_us[0] - last_us > GAP_US:
                gaps_us.append(last_us)
            gaps_us.extend(t_us[np.flatnonzero(np.diff(t_us) > GAP_US)].tolist())
            keys.extend(fingerprints.keys_of(chunk.xyz_g))
            last_us = int(t_us[-1])
            yield t_us, chunk.xyz_g

    analysis = gait.analyse_chunks(chunks(), assignment.site, patient.height_cm)
    return WornPart(assignment, analysis, gaps_us, keys)
