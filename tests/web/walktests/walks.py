"""Simulated recordings for walk tests."""

from datetime import timedelta

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from analytics.gait import simulation
from analytics.gait.walktests.smoothness.simulation import trunk_walk
from analytics.walktests.actions import make_test
from analytics.walktests.takes import Take
from common.times import to_us
from recordings.samples import Samples

FRAIL = {"cadence_spm": 85, "limp": 0.3, "unsteadiness": 0.05, "pass_s": 13}
PACES = {"slow": (85, 0.12), "normal": (105, 0.2), "fast": (125, 0.32)}


def days_ago(days):
    return (timezone.now() - timedelta(days=days)).replace(hour=10, microsecond=0)


def trunk(start=None, seed=0, **options):
    t_us, xyz_g, gyro_dps = trunk_walk(np.random.default_rng(seed), **options)
    return Samples(t_us + (to_us(start) if start else 0), xyz_g, gyro_dps)


def wrist(pace, start=None, duration_s=60, seed=0):
    cadence_spm, intensity_g = PACES[pace]
    rng = np.random.default_rng(seed)
    xyz_g = simulation.walking(rng, duration_s, cadence_spm=cadence_spm, intensity_g=intensity_g)
    return Samples(np.arange(len(xyz_g)) * 40_000 + (to_us(start) if start else 0), xyz_g)


def csv_bytes(samples):
    sensors = [samples.xyz_g] if samples.gyro_dps is None else [samples.xyz_g, samples.gyro_dps]
    header = "t,x,y,z" + ",gx,gy,gz" * (len(sensors) - 1)
    rows = np.column_stack([samples.t_us / 1e6, *sensors])
    return "\n".join([header, *(",".join(f"{v:.4f}" for v in row) for row in rows)]).encode()


def upload(samples, name="walk.csv"):
    return SimpleUploadedFile(name, csv_bytes(samples))


def smoothness_test(patient, days, site="lower-back", protocol="out-and-back", **options):
    take = Take(trunk(days_ago(days), **options))
    return make_test(None, patient, "smoothness", site, [take], protocol=protocol)


def pace_test(patient, site="wrist", paces=PACES):
    first = 3 * patient.walk_tests.count()
    takes = [Take(wrist(pace, days_ago(20), seed=n)) for n, pace in enumerate(paces, first)]
    return make_test(None, patient, "pace", site, takes)
