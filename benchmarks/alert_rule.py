"""False alerts, detection and the coverage of intervals, on simulated people.

python -m benchmarks.alert_rule [--people 1000] [--seed 4000] [--harder]

The rule's constants were chosen with seeds up to 1000.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from alerts.rule import Episode, Thresholds, episodes_of
from alerts.rule.replaying import Walks, history_of_walks
from analytics.gait.change import summarise
from benchmarks.alert_rule_people import (
    FIELDS,
    FIRST_DAY,
    Population,
    Worsening,
    history_of_wear,
    simulate,
)

NO_CHANGE = Worsening((0, 0, 0))
FULL = Worsening((10, -14, -23))
# With the days allowed for finding each.
WORSENINGS = {
    "Entropy +10 %, cadence −14 %, intensity −23 %": (FULL, 7),
    "Half of that": (Worsening((5, -7, -11.5)), 14),
    "The first change, spread over 90 days": (replace(FULL, spread_days=90), 60),
    "Entropy +39 % alone": (Worsening((39, 0, 0)), 14),
}
ONSETS = (28, 120)

STANDARD = Population()
HARDER = {
    "Scatters not added": (replace(STANDARD, scatters_add=False), ONSETS),
    "Onset on day 28": (STANDARD, (28, 28)),
    "Onset on day 14": (STANDARD, (14, 14)),
    "Everyone at 1.3 times": (replace(STANDARD, scale=(1.3, 1.3)), ONSETS),
    "Correlation 0.4 in every index": (replace(STANDARD, correlation=(0.4,) * 4), ONSETS),
    "Heavy tails (t, 4 degrees of freedom)": (replace(STANDARD, tail_freedom=4), ONSETS),
    "Weekends 1 SD worse": (replace(STANDARD, weekend_sd=1), ONSETS),
    "3 % of days 4 SD worse": (replace(STANDARD, freak_days=0.03), ONSETS),
    "Four one-window walks a day": (
        replace(STANDARD, walks_a_day=(4, 4), longest_walk_windows=1),
        ONSETS,
    ),
    "40 % of days missing": (replace(STANDARD, missing=0.4), ONSETS),
    "70 % of days missing": (replace(STANDARD, missing=0.7), (60, 120)),
}


def alerts_of(walks: Walks) -> list[Episode]:
    return episodes_of(history_of_walks(walks), Thresholds())


def false_alerts_a_year(people: Population, count: int, seed: int, years: int = 1) -> float:
    walks = (simulate(rng, people, 365 * years) for rng in generators(count, seed, 0))
    return sum(len(alerts_of(each)) for each in walks) / (count * years)


def delays(
    people: Population,
    worsening: Worsening,
    limit: int,
    count: int,
    seed: int,
    onsets: tuple[int, int] = ONSETS,
) -> list[int]:
    """For those found in time, the day of the alert, counting the first changed day as 1."""
    found = []
    for rng in generators(count, seed, 1):
        onset = int(rng.integers(onsets[0], onsets[1] + 1))
        walks = simulate(rng, people, onset + limit, worsening.logs(onset + limit, onset))
        days = [(alert.met_on - FIRST_DAY).days + 1 - onset for alert in alerts_of(walks)]
        found += [day for day in days if day > 0][:1]
    return found


def repeats(people: Population, worsening: Worsening, count: int, seed: int) -> float:
    """The share of people with more than one alert, when a change on day 60 lasts for a year."""
    shift = worsening.logs(425, 60)
    walks = (simulate(rng, people, 425, shift) for rng in generators(count, seed, 2))
    return sum(len(alerts_of(each)) > 1 for each in walks) / count


def after_resolving(worsening: Worsening, count: int, seed: int) -> tuple[float, float]:
    """With the alert resolved on its first night, the shares of people who are alerted again: in
    a year without further change, and within 14 days when the same change then comes on top."""
    shift, second = worsening.logs(439, 60) + worsening.logs(439, 425), FIRST_DAY + timedelta(425)
    again = []
    for rng in generators(count, seed, 4):
        for alert in alerts_of(simulate(rng, STANDARD, 439, shift))[-1:]:
            further = alert.worse_than(alert.met_on)
            again.append(further and further.met_on >= second)
    return again.count(False) / count, again.count(True) / count


def after_improving(count: int, seed: int) -> tuple[float, float]:
    """Of people who improve on day 60 by as much as the first change, the shares who are alerted:
    in a year at the better level, and within 14 days when they then fall back to their baseline."""
    shift, lost = FULL.logs(439, 425) - FULL.logs(439, 60), FIRST_DAY + timedelta(425)
    needless = found = 0
    for rng in generators(count, seed, 7):
        dates = [alert.met_on for alert in alerts_of(simulate(rng, STANDARD, 439, shift))]
        needless += any(day < lost for day in dates)
        found += any(day >= lost for day in dates)
    return needless / count, found / count


def less_walking(fall_percent: float, days: int, count: int, seed: int) -> float:
    """The share alerted within `days` of day 60. Their walking time varies by only 0.2 to 0.45."""
    found = 0
    for rng in generators(count, seed, 5):
        history = history_of_wear(rng, np.log1p(-fall_percent / 100) * (np.arange(60 + days) >= 60))
        episodes = episodes_of(history, Thresholds())
        found += any(
            e.kind == "less-walking" and (e.met_on - FIRST_DAY).days >= 60 for e in episodes
        )
    return found / count


def coverage(people: Population, worsening: Worsening, count: int, seed: int) -> dict[str, float]:
    """How often the last two weeks' interval holds the true change, which began before them."""
    held: dict[str, list[bool]] = {field: [] for field in FIELDS}
    for rng in generators(count, seed, 3):
        days = int(rng.integers(45, 150)) if any(worsening.percent) else int(rng.integers(18, 150))
        shift = worsening.logs(days, onset=int(rng.integers(28, max(days - 16, 29))))
        summary = summarise(history_of_walks(simulate(rng, people, days, shift)).stretches)
        for field, truth in zip(FIELDS, 100 * np.expm1(shift[-1]), strict=True):
            if change := summary.changes[field]:
                held[field].append(change.low <= truth <= change.high)
    return {field: float(np.mean(flags)) for field, flags in held.items()}


def generators(count: int, seed: int, experiment: int) -> Iterator[np.random.Generator]:
    return (np.random.default_rng([seed, experiment, person]) for person in range(count))


def _print_standard(count: int, seed: int) -> None:
    print(f"| {count:,} simulated people a row | Result |\n|---|---|")
    for people, years in ((3 * count, 1), (count // 2, 3)):  # they are rare, so take more people
        rate = false_alerts_a_year(STANDARD, people, seed, years)
        print(f"| False alerts, {people:,} stable for {12 * years} months | {rate:.3f} a year |")
    for name, (worsening, limit) in WORSENINGS.items():
        found = delays(STANDARD, worsening, limit, count, seed)
        print(
            f"| {name} | {100 * len(found) / count:.1f} % within {limit} days; "
            f"median day {np.median(found):.0f}; "
            f"{100 * repeats(STANDARD, worsening, count // 4, seed):.1f} % alerted twice |"
        )
    for name, worsening in {"stable": NO_CHANGE, "after the first change": FULL}.items():
        shares = coverage(STANDARD, worsening, 2 * count, seed)
        figures = ", ".join(f"{field} {100 * share:.1f} %" for field, share in shares.items())
        print(f"| Coverage, {name} | {figures} |")
    needless, found_again = after_resolving(FULL, count // 4, seed)
    print(f"| Resolved, then a year unchanged | {100 * needless:.1f} % alerted again |")
    print(f"| Resolved, then the same change again | {100 * found_again:.1f} % within 14 days |")
    needless, found_again = after_improving(count // 2, seed)
    print(f"| Improved, then a year unchanged | {100 * needless:.1f} % alerted |")
    print(f"| Improved, then back at the baseline | {100 * found_again:.1f} % within 14 days |")
    for fall, days in ((0, 365), (50, 14)):
        share = less_walking(fall, days, count // 2, seed)
        print(f"| Walking time down {fall} % | {100 * share:.1f} % alerted within {days} days |")


def _print_harder(count: int, seed: int) -> None:
    print(f"| {count:,} people a cell | False alerts | {' | '.join(WORSENINGS)} | Coverage |")
    print("|---" * (len(WORSENINGS) + 3) + "|")
    for name, (people, onsets) in HARDER.items():
        found = [len(delays(people, *each, count, seed, onsets)) for each in WORSENINGS.values()]
        shares = coverage(people, NO_CHANGE, count, seed)
        print(
            f"| {name} | {false_alerts_a_year(people, count, seed):.3f} | "
            + " | ".join(f"{100 * each / count:.1f} %" for each in found)
            + f" | {100 * np.mean(list(shares.values())):.1f} % |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="The alert rule on simulated people.")
    parser.add_argument("--people", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=4000)
    parser.add_argument("--harder", action="store_true", help="other kinds of people instead")
    options = parser.parse_args()
    (_print_harder if options.harder else _print_standard)(options.people, options.seed)


if __name__ == "__main__":
    main()
