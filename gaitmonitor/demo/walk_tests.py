"""Simulated walk tests for the patient who declines suddenly: one before, and several after."""

from datetime import datetime, timedelta

import numpy as np
from django.db import transaction
from numpy.typing import NDArray

from analytics.gait import simulation
from analytics.gait.walktests.smoothness.simulation import trunk_walk
from analytics.walktests.actions import add_site, make_test
from analytics.walktests.takes import Take
from common.times import to_us
from gaitmonitor.demo.stories import STORIES
from patients.models import Patient, Staff
from recordings.samples import Samples

STORY = STORIES[1]
WELL_DAY, UNWELL_DAY = 14, 68
RATE_HZ = 50
PACES = (("slow", 0.84, 0.7), ("normal", 1, 1), ("fast", 1.15, 1.4))  # cadence and vigour


@transaction.atomic
def add_walk_tests() -> None:
    patient = Patient.objects.filter(identifier=STORY.identifier).first()
    if patient is None or patient.walk_tests.exists():
        return
    nurse = Staff.objects.filter(role="nurse", teams=patient.team).first()
    rng = np.random.default_rng(STORY.number)
    well, unwell = (
        patient.enrolled_at + timedelta(day, hours=10) for day in (WELL_DAY, UNWELL_DAY)
    )

    before = trunk_walk(rng, cadence_spm=STORY.cadence_spm, limp=0.07, unsteadiness=0.015)
    after = trunk_walk(
        rng, pass_s=13, turn_s=3.5, cadence_spm=91, vigour=0.7, limp=0.25, unsteadiness=0.045
    )
    for start, (t_us, *sensors), note in (
        (well, before, "Simulated: routine visit"),
        (unwell, after, "Simulated: called in after the alert"),
    ):
        take = Take(Samples(to_us(start) + t_us, *sensors), file_name="simulated-walk.csv")
        make_test(
            nurse, patient, "smoothness", "lower-back", [take], protocol="out-and-back", note=note
        )

    later = timedelta(minutes=15)
    at_wrist, at_thigh = (_paces(rng, well + later, site) for site in ("wrist", "thigh"))
    add_site(nurse, make_test(nurse, patient, "pace", "wrist", at_wrist), "thigh", at_thigh)
    note = "Simulated: asked to walk for six minutes"
    make_test(nurse, patient, "bouts", "wrist", [_with_rests(rng, unwell + later)], note=note)


def _paces(rng: np.random.Generator, start: datetime, site: str) -> list[Take]:
    takes = []
    for number, (pace, cadence, vigour) in enumerate(PACES):
        xyz_g = simulation.walking(
            rng,
            75,
            rate_hz=RATE_HZ,
            cadence_spm=STORY.cadence_spm * cadence,
            intensity_g=STORY.intensity_g * vigour * (1 if site == "wrist" else 2),
            irregularity=0.3 if site == "wrist" else 0.1,
        )
        takes.append(_take(xyz_g, start + timedelta(minutes=2 * number), f"{site}-{pace}"))
    return takes


def _with_rests(rng: np.random.Generator, start: datetime) -> Take:
    parts = []
    for rest_s, walk_s in ((8, 112), (24, 71), (33, 44), (36, 32)):
        walk_g = simulation.walking(rng, walk_s, rate_hz=RATE_HZ, cadence_spm=91, intensity_g=0.15)
        hanging_g = walk_g.mean(axis=0) / np.linalg.norm(walk_g.mean(axis=0))
        parts += [hanging_g + rng.normal(0, 0.006, (rest_s * RATE_HZ, 3)), walk_g]
    return _take(np.vstack(parts), start, "six-minutes")


def _take(xyz_g: NDArray[np.float64], start: datetime, name: str) -> Take:
    t_us = to_us(start) + np.arange(len(xyz_g)) * (1_000_000 // RATE_HZ)
    return Take(Samples(t_us, xyz_g), file_name=f"simulated-{name}.csv")
