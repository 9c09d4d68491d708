"""How often a monthly report's 95 % intervals hold the true change, on simulated people.

python -m benchmarks.alert_rule_months [--people 2000] [--seed 4000]

The truth is the mean change over the days that the report compares, which are those with data.
"""

import argparse
from dataclasses import replace
from datetime import timedelta

import numpy as np

from alerts.rule.replaying import history_of_walks
from analytics.gait.change.summaries import first_recent
from analytics.gait.change.tracks import Track
from analytics.gait.change.variability import Floats
from benchmarks.alert_rule import FULL, NO_CHANGE, STANDARD, generators
from benchmarks.alert_rule_people import FIELDS, FIRST_DAY, Worsening, history_of_wear, simulate

MONTH_DAYS = 30
# The change, the range of the month's first day, and that of the onset counted from it.
MONTHS = {
    "Stable, the month in which monitoring began": (NO_CHANGE, (-12, 0), (0, 0)),
    "Stable, a later month": (NO_CHANGE, (1, 150), (0, 0)),
    "The first change, before the month": (FULL, (60, 150), (-30, 0)),
    "The first change, during the month": (FULL, (30, 150), (1, 29)),
    "The first change, spread over 90 days": (replace(FULL, spread_days=90), (90, 150), (-60, 0)),
}
WALKING = "walking_s"
WALKING_FALL_PERCENT = 50  # beside any change in the indices


def coverage(
    worsening: Worsening, starts: tuple[int, int], onsets: tuple[int, int], count: int, seed: int
) -> dict[str, float]:
    held: dict[str, list[bool]] = {field: [] for field in (*FIELDS, WALKING)}
    for rng in generators(count, seed, 6):
        start = int(rng.integers(*starts, endpoint=True))
        days, onset = start + MONTH_DAYS, start + int(rng.integers(*onsets, endpoint=True))
        shift = worsening.logs(days, onset)
        gait = history_of_walks(simulate(rng, STANDARD, days, shift)).stretches[-1].track
        fall = replace(worsening, percent=(-WALKING_FALL_PERCENT * any(worsening.percent), 0, 0))
        less = fall.logs(days, onset)[:, 0]
        time = history_of_wear(rng, less).stretches[-1].amount_track()
        for track, shifts in (
            (gait, dict(zip(FIELDS, shift.T, strict=True))),
            (time, {WALKING: less}),
        ):
            for field, flag in _held(track, start, shifts).items():
                held[field].append(flag)
    return {field: float(np.mean(flags)) for field, flags in held.items()}


def _held(track: Track, start: int, shifts: dict[str, Floats]) -> dict[str, bool]:
    first = first_recent(track, FIRST_DAY + timedelta(start))
    if first >= len(track):
        return {}
    compared = (track.dates[first:] - np.datetime64(FIRST_DAY)).astype(int)
    changes = track.period_changes(first, len(track) - 1)
    return {
        field: change.low <= 100 * np.expm1(shift[compared].mean()) <= change.high
        for field, shift in shifts.items()
        if (change := changes[field])
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="The coverage of the monthly report's intervals.")
    parser.add_argument("--people", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=4000)
    options = parser.parse_args()
    print(f"| {options.people:,} people a row | {' | '.join((*FIELDS, WALKING))} |")
    print("|---" * (len(FIELDS) + 2) + "|")
    for name, month in MONTHS.items():
        shares = coverage(*month, options.people, options.seed).values()
        print(f"| {name} | {' | '.join(f'{100 * each:.1f} %' for each in shares)} |", flush=True)


if __name__ == "__main__":
    main()
