"""How far the indices move when only the sensor changes, and how they vary from day to day."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from analytics.gait import analyse
from benchmarks import datasets
from benchmarks.datasets import Recording

FIELDS = ["entropy", "mean_frequency_hz", "cadence_spm", "intensity_g"]


def at_rate(rate_hz: int) -> Callable[[Recording], Recording]:
    """As from a sensor that filters before it samples."""

    def convert(recording: Recording) -> Recording:
        t_us, xyz_g = recording
        ratio = Fraction(rate_hz, 100)
        slower = resample_poly(xyz_g, ratio.numerator, ratio.denominator, padtype="mean")
        return datasets.evenly(slower, float(ratio * (len(t_us) - 1) * 1e6 / np.ptp(t_us)))

    return convert


CHANGES: dict[str, Callable[[Recording], Recording]] = {
    "50 Hz": at_rate(50),
    "25 Hz": at_rate(25),
    "25 Hz, unfiltered": lambda recording: (recording[0][::4], recording[1][::4]),
    "20 Hz": at_rate(20),
    "10 Hz": at_rate(10),
    "Offsets of 0.05 g": lambda recording: (recording[0], recording[1] + np.array([1, -1, 1]) / 20),
    "Gain 3 % high": lambda recording: (recording[0], recording[1] * 1.03),
    "Axes swapped and reversed": lambda recording: (recording[0], -recording[1][:, [1, 2, 0]]),
}


def report() -> None:
    tables = [pd.read_parquet(path) for path in datasets.files("selfback", "*_wrist")]
    walks = [datasets.arrays(table[table["label"] == "walk_mod"]) for table in tables]
    walks = [walk for walk in walks if len(walk[0])]
    before = _medians(walks)
    rows = []
    for name, change in CHANGES.items():
        shifts = _medians([change(walk) for walk in walks]) / before - 1
        rows.append([name, *(f"{100 * shift:.1f} %" for shift in shifts.abs().median())])
    title = f"Median size of the change from 100 Hz, in {len(walks)} people's moderate walking"
    datasets.print_table(title, ["", *FIELDS], rows)

    slow = [datasets.arrays(table[table["label"] == "walk_slow"]) for table in tables]
    change = (
        _medians(slow) / _medians([datasets.arrays(t[t["label"] == "walk_mod"]) for t in tables])
        - 1
    ).dropna()
    rows = [
        ["Median change", *(f"{shift:+.1%}" for shift in change.median())],
        [f"Rises, of {len(change)} people", *(change > 0).sum()],
    ]
    datasets.print_table("Slow against moderate walking", ["", *FIELDS], rows)

    found = pd.DataFrame(analyse(*datasets.canonico()).walks)
    days = np.log(found[FIELDS]).groupby(found["start_us"] // 86_400_000_000)
    within = (np.log(found[FIELDS]) - days.transform("mean")).std()
    spreads = {
        "Between days": days.median().std(),
        "Between days with 5 walks": days.median()[days.size() >= 5].std(),
        "Between walks of a day": within,
    }
    rows = [[name, *(f"{sd:.3f}" for sd in spread)] for name, spread in spreads.items()]
    datasets.print_table("canonico: standard deviation of the logarithm", ["", *FIELDS], rows)


def _medians(recordings: list[Recording]) -> pd.DataFrame:
    found = [
        pd.DataFrame(analyse(*recording).walks).reindex(columns=FIELDS) for recording in recordings
    ]
    return pd.DataFrame([walks.median() for walks in found])
