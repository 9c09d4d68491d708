"""Turns, cadence, test-retest reliability, and stroke against healthy.

`python -m benchmarks.smoothness`. With `--write` it also renews the figures that the pages use.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from analytics.gait.walktests.smoothness import MEASURES, measure_smoothness
from analytics.gait.walktests.smoothness.comparison import FIGURES_FILE, HEADLINES
from analytics.gait.walktests.statistics import describe, mann_whitney_p, reliability
from benchmarks import smoothness_data as data
from benchmarks.datasets import print_table
from benchmarks.smoothness_data import Signals, Trial
from common.errors import InputError

Results = dict[str, Any]
People = list[list[Results]]

COPIED_TRIAL = "s09_t03"  # all its samples are in s09_t04 too, which would flatter reliability

# How the recording is altered, and the speed that it then has.
CONDITIONS: dict[str, tuple[Callable[[Signals], Signals], float]] = {
    "Sensor rotated at random": (data.rotated, 1),
    "No gyroscope": (lambda signals: (*signals[:2], None), 1),
    "25 Hz": (lambda signals: data.at_rate(signals, 25), 1),
    "50 Hz": (lambda signals: data.at_rate(signals, 50), 1),
    "128 Hz": (lambda signals: data.at_rate(signals, 128), 1),
    "A further 10 % of packets lost": (data.with_lost_packets, 1),
    "40 % of the speed, 30 % of the movement": (lambda s: data.slowed(s, 0.4, 0.3), 0.4),
}


def measure(signals: Signals, **options: bool) -> Results | None:
    try:
        return measure_smoothness(*signals, **options).results()
    except InputError:
        return None


def turn_is_found(trial: Trial, results: Results | None, speed: float = 1) -> bool:
    """One turn, whose middle lies in the reference turn, between two passes."""
    if results is None or len(results["turns"]) != 1 or results["passes"] != 2:
        return False
    [turn] = results["turns"]
    return trial.turn_s[0] <= speed * (turn["start_s"] + turn["end_s"]) / 2 <= trial.turn_s[1]


def error_percent(results: Results | None, cadence_spm: float) -> float:
    return abs(100 * results["cadence_spm"] / cadence_spm - 100) if results else np.inf


def by_person(trials: Sequence[Trial], found: Sequence[Results | None]) -> People:
    people: dict[int, list[Results]] = defaultdict(list)
    for trial, results in zip(trials, found, strict=True):
        assert results, f"no walk in {trial.name}"
        if trial.name != COPIED_TRIAL:
            people[trial.person].append(results)
    return list(people.values())


def figures(people: People) -> dict[str, Any]:
    people = [tests for tests in people if len(tests) > 1]
    return {
        "people": len(people),
        "walks": sum(map(len, people)),
        "chance_share": round(_chance_share(people), 2),
        "measures": {key: _figures_of(_values(people, key)) for key in MEASURES},
    }


def _figures_of(values: list[list[Any]]) -> dict[str, float]:
    low, high = np.percentile(np.concatenate(values), [5, 95])
    found = asdict(reliability(values)) | {"usual_low": float(low), "usual_high": float(high)}
    return {name: round(value, 3) for name, value in found.items()}


def _values(people: People, key: str) -> list[list[Any]]:
    return [[MEASURES[key].of(results) for results in tests] for tests in people]


def _chance_share(people: People) -> float:
    """How often two walks of one person differ on a headline measure, by the others' SDC."""
    differ = []
    for person in people:
        others = [tests for tests in people if tests is not person]
        sdc = [reliability(_values(others, key)).sdc for key in HEADLINES]
        values = np.array([_values([person], key)[0] for key in HEADLINES]).T
        differ += [(np.abs(a - b) > sdc).any() for a, b in combinations(values, 2)]
    return float(np.mean(differ))


def _detection_row(
    label: str, pairs: Iterable[tuple[Trial, Results | None]], speed: float = 1
) -> list[object]:
    pairs = list(pairs)
    errors = np.array([error_percent(found, speed * trial.cadence_spm) for trial, found in pairs])
    turns = sum(turn_is_found(trial, found, speed) for trial, found in pairs)
    two = sum(bool(found and found["passes"] == 2) for _, found in pairs)
    spread = f"{np.median(errors):.1f} %", f"{errors.max():.1f} %"
    return [label, len(pairs), turns, two, (errors <= 2).sum(), *spread]


def print_detection(trials: list[Trial], found: list[Results | None]) -> None:
    pairs = list(zip(trials, found, strict=True))
    rows = [
        _detection_row("As recorded, all", pairs),
        _detection_row("As recorded, held-out people", (p for p in pairs if p[0].held_out)),
    ]
    for label, (alter, speed) in CONDITIONS.items():
        rows.append(_detection_row(label, ((t, measure(alter(t.signals))) for t in trials), speed))
    header = "Trials", "Turn found", "Two passes", "Cadence within 2 %", "Median error", "Worst"
    print_table("lumbar_healthy", ["Condition", *header], rows)


def print_stability(trials: list[Trial], found: list[Results | None]) -> None:
    rows = []
    for label, (alter, speed) in CONDITIONS.items():
        errors = [
            error_percent(measure(alter(trial.signals)), speed * results["cadence_spm"])
            for trial, results in zip(trials, found, strict=True)
            if results
        ]
        rows.append([label, len(errors), f"{np.median(errors):.1f} %", f"{max(errors):.1f} %"])
    header = ["Condition", "Walks", "Median change in cadence", "Worst"]
    print_table("lumbar_stroke, against the walk as recorded", header, rows)


def print_reliability(protocols: dict[str, Any]) -> None:
    rows = []
    for key, each in MEASURES.items():
        rows.append([each.label + (f" ({each.unit})" if each.unit else "")])
        for protocol in protocols.values():
            icc, low, high, sdc, *_ = protocol["measures"][key].values()
            rows[-1] += [f"{icc:.2f} ({low:.2f} to {high:.2f})", f"{sdc:.2f}"]
    header = [f"{name}: {figure}" for name in protocols for figure in ("ICC", "SDC")]
    print_table("Reliability", ["Measure", *header], rows)
    for name, protocol in protocols.items():
        print(name, {key: value for key, value in protocol.items() if key != "measures"})


def print_groups(healthy: People, stroke: People) -> None:
    rows = []
    for key, each in MEASURES.items():
        groups = [[float(np.mean(v)) for v in _values(people, key)] for people in (healthy, stroke)]
        found = [describe(group) for group in groups]
        spreads = [
            f"{d['mean']:.2f} ± {d['sd']:.2f}" + "*" * (d["shapiro_p"] < 0.05) for d in found
        ]
        rows.append([each.label, *spreads, f"{mann_whitney_p(*groups):.2g}"])
    header = ["Measure", f"Healthy ({len(healthy)})", f"Stroke ({len(stroke)})", "Mann–Whitney p"]
    print_table("Each person's mean; * is not normal by Shapiro–Wilk", header, rows)


def print_median_icc(label: str, people: People) -> None:
    iccs = [each["icc"] for key, each in figures(people)["measures"].items() if "." in key]
    print(f"Median ICC of the 24 metrics, {label}: {np.median(iccs):.2f}")


def main() -> None:
    short, long = list(data.healthy()), list(data.stroke())
    found = [[measure(trial.signals) for trial in trials] for trials in (short, long)]
    healthy, stroke = by_person(short, found[0]), by_person(long, found[1])
    protocols = {"out-and-back": figures(healthy), "continuous": figures(stroke)}
    if "--write" in sys.argv:
        FIGURES_FILE.write_text(json.dumps(protocols, indent=1) + "\n")
    print_reliability(protocols)
    print_median_icc("every seven steps of a pass", healthy)
    first_only = [measure(trial.signals, paper_segments=True) for trial in short]
    print_median_icc("its first seven", by_person(short, first_only))
    print_groups(healthy, stroke)
    print_detection(short, found[0])
    print_stability(long, found[1])


if __name__ == "__main__":
    main()
