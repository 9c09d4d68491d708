import numpy as np
import pytest

from analytics.gait.walktests.smoothness import MEASURES, comparison
from analytics.gait.walktests.statistics import mann_whitney_p
from benchmarks import smoothness as benchmark
from benchmarks import smoothness_data as data


@pytest.fixture(scope="module")
def walks(shared_data):
    sets = {"out-and-back": list(data.healthy()), "continuous": list(data.stroke())}
    return {name: (ts, [benchmark.measure(t.signals) for t in ts]) for name, ts in sets.items()}


def test_the_turn_and_the_cadence_are_found(walks):
    pairs = list(zip(*walks["out-and-back"], strict=True))
    assert np.mean([benchmark.turn_is_found(trial, found) for trial, found in pairs]) >= 0.95
    assert max(benchmark.error_percent(found, trial.cadence_spm) for trial, found in pairs) <= 2


def test_a_treadmill_has_no_turns(walks):
    assert all(not found["turns"] and found["passes"] >= 10 for found in walks["continuous"][1])


@pytest.mark.parametrize("protocol", ["out-and-back", "continuous"])
def test_the_shipped_figures_are_those_of_this_method(walks, protocol):
    shipped = comparison.figures()[protocol]["measures"]
    for key, found in benchmark.figures(benchmark.by_person(*walks[protocol]))["measures"].items():
        assert found == pytest.approx(shipped[key], rel=0.02, abs=0.01), key


def test_walking_after_a_stroke_is_less_even(walks):
    ratio = MEASURES["harmonic_ratio.acc_v"]
    healthy, stroke = (
        [np.mean([ratio.of(found) for found in person]) for person in benchmark.by_person(*each)]
        for each in walks.values()
    )
    assert np.median(stroke) < np.median(healthy) and mann_whitney_p(healthy, stroke) < 0.01


def test_the_mounting_makes_no_difference(walks):
    for trials, results in walks.values():
        for seed, (trial, found) in enumerate(zip(trials[::12], results[::12], strict=True)):
            turned = benchmark.measure(data.rotated(trial.signals, seed))
            for each in MEASURES.values():
                assert each.of(turned) == pytest.approx(each.of(found), abs=0.01), each.key
