import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from analytics.gait import simulation
from analytics.gait.walktests.bouts import METHODS, Bout, find_bouts, martingale
from analytics.gait.walktests.bouts.detection import Detector, apply_rules
from analytics.gait.walktests.bouts.settings import SHIPPED, choose_settings
from analytics.gait.walktests.bouts.tuning import Confusion, swarm, tune
from benchmarks import bouts as benchmark
from benchmarks import bouts_recordings
from benchmarks.datasets import evenly
from common.errors import InputError

every_method = pytest.mark.parametrize("method", METHODS)


def rest_and_walk(*durations_s, rate_hz=50, intensity_g=0.2):
    """Rest first, then walking and rest in turn, with gravity in one place throughout."""
    rng = np.random.default_rng(1)
    xyz_g = simulation.walking(rng, sum(durations_s), rate_hz=rate_hz, intensity_g=intensity_g)
    counts = [round(duration_s * rate_hz) for duration_s in durations_s]
    resting = np.repeat(np.arange(len(counts)) % 2 == 0, counts)
    xyz_g[resting] = xyz_g.mean(axis=0) + rng.normal(0, 0.005, (resting.sum(), 3))
    return evenly(xyz_g, rate_hz)


def assert_bouts(found, expected, within_s=2):
    assert np.array(found.bouts) == pytest.approx(np.array(expected), abs=within_s)


@every_method
@pytest.mark.parametrize("rate_hz", [12.5, 25, 100])
def test_bouts_are_found_at_any_rate_and_in_any_orientation(method, rate_hz):
    t_us, xyz_g = rest_and_walk(20, 14, 30, 40, 10, rate_hz=rate_hz)
    found = find_bouts(t_us + 10**15, Rotation.random(None, 3).apply(xyz_g), method)
    assert_bouts(found, [(20, 14), (64, 40)])
    assert found.warnings == ()


@every_method
def test_the_share_of_rest_does_not_matter(method):
    assert find_bouts(*rest_and_walk(600), method).bouts == ()
    assert_bouts(find_bouts(*rest_and_walk(0, 300), method), [(0, 300)])
    assert_bouts(find_bouts(*rest_and_walk(0, 200, 10, 200), method), [(0, 200), (210, 200)])
    assert_bouts(find_bouts(*rest_and_walk(3600, 10, 60), method), [(3600, 10)])


@every_method
def test_a_weak_walk_is_found(method):
    found = find_bouts(*rest_and_walk(20, 40, 20, intensity_g=0.08), method)
    assert_bouts(found, [(20, 40)], within_s=4)  # weak evidence takes a window longer to add up


@every_method
@pytest.mark.parametrize("threshold", ["fixed", "median-mad"])
def test_a_sensor_that_reads_one_value_has_no_bouts(method, threshold):
    assert find_bouts(*evenly(np.tile([0.1, 0.7, 0.7], (2000, 1))), method, threshold).bouts == ()


def test_the_papers_threshold_needs_mostly_rest():
    mostly_rest = find_bouts(*rest_and_walk(60, 20, 60), "mtms", "median-mad")
    assert_bouts(mostly_rest, [(60, 20)], within_s=4)
    assert find_bouts(*rest_and_walk(5, 200), "mtms", "median-mad").walking_s < 100


@every_method
def test_no_bout_crosses_a_gap(method):
    t_us, xyz_g = rest_and_walk(0, 60)
    found = find_bouts(t_us + 1_000_000 * (t_us >= 30_000_000), xyz_g, method)
    (first, second) = found.bouts
    assert sum(first) <= 30 and second.offset_s >= 31
    assert "a gap" in found.warnings[0]
    trace = json.loads(json.dumps(found.trace(100), allow_nan=False))
    assert [score for _, score in trace].count(None) == 1
    assert len(trace) <= 103


def test_untidy_samples_change_nothing():
    t_us, xyz_g = rest_and_walk(10, 20, 10)
    rows = np.random.default_rng(0).permutation(np.r_[: len(t_us), 500:900])
    xyz_g[700], xyz_g[100] = np.nan, 0
    assert_bouts(find_bouts(t_us[rows], xyz_g[rows]), [(10, 20)], within_s=0.4)


def test_movement_without_rhythm_is_warned_of():
    found = find_bouts(*evenly(simulation.hand_work(np.random.default_rng(0), 120)))
    assert "no steady rhythm" in found.warnings[0]


@pytest.mark.parametrize(
    ("samples", "options", "cause"),
    [
        (([], []), {}, "fewer than two samples"),
        (rest_and_walk(2), {}, "too short"),
        (rest_and_walk(60, rate_hz=5), {}, "too far apart"),
        (rest_and_walk(9), {"method": "elm"}, "must be one of"),
        (rest_and_walk(9), {"method": "mrpm", "alpha": 0.5}, "has no alpha"),
        (rest_and_walk(9), {"method": "mtms", "epsilon": math.nan}, "above 0"),
    ],
)
def test_bad_input_is_named(samples, options, cause):
    with pytest.raises(InputError, match=cause):
        find_bouts(*samples, **options)


def test_pauses_are_closed_before_short_bouts_are_dropped():
    above = np.repeat([1, 0, 1, 0, 1, 0, 1], [10, 29, 10, 30, 29, 30, 30]).astype(bool)
    assert apply_rules(above).tolist() == [[0, 49], [138, 168]]


@given(st.lists(st.integers(1, 60), min_size=1, max_size=20))
def test_no_bout_or_pause_is_under_3_s(lengths):
    edges = apply_rules(np.repeat(np.arange(len(lengths)) % 2 == 0, lengths)).ravel()
    assert (np.diff(edges) >= 30).all()


@given(st.lists(st.integers(0, 5), max_size=30), st.integers(0, 5), st.floats(0.01, 1))
def test_p_values_follow_equation_2(bag, new, theta):
    everything = np.array([*bag, new])
    expected = ((everything > new).sum() + theta * (everything == new).sum()) / len(everything)
    assert martingale.rank_in_bag(np.array([new]), np.array(bag), theta) == pytest.approx(expected)


def test_the_martingale_is_the_mean_of_the_axes_products():
    p = np.random.default_rng(0).uniform(0.1, 0.3, (5, 3))
    expected = np.cumprod(0.8 * p ** (0.8 - 1), axis=0).mean(axis=1)
    assert np.exp(martingale.mrpm(p, 0.8)) == pytest.approx(expected)


def test_the_martingale_neither_overflows_nor_sinks():
    p = np.repeat([1e-300, 1.0], 5000)[:, None] * np.ones(3)
    assert np.exp(martingale.mrpm(p, 0.3)[[4999, -1]]) == pytest.approx([20, 1])


def test_smoothing_against_a_worked_example():
    step = np.array([0.0, 8.0, 8.0])
    assert martingale.mgm(step, 0.5) == pytest.approx([0, 4, 6])
    # Level 4 and trend 1; then level 6.5, trend 1.375, and the season's term of 0.5.
    assert martingale.mtms(step, 0.5) == pytest.approx([0, 5, 8.375])


def test_the_papers_table_3_gives_its_measures():
    table = Confusion(hits=197, misses=22, false_alarms=3, rests=428)
    measures = (table.sensitivity, table.specificity, table.precision, table.g_mean)
    assert measures == pytest.approx((0.9, 0.993, 0.985, 0.945), abs=0.001)


def test_the_swarm_finds_the_highest_of_many_peaks():
    def fitness(place):
        return np.sum(np.cos(6 * (place - [1, -2])) - (place - [1, -2]) ** 2)

    assert swarm(fitness, np.full(2, -5.0), np.full(2, 5.0)) == pytest.approx([1, -2], abs=0.02)


def test_tuning_mends_poor_constants():
    detector, true = Detector(*rest_and_walk(20, 14, 20, 14, 20)), [Bout(20, 14), Bout(54, 14)]
    tuned = tune([(detector, true)], choose_settings("mtms", epsilon=0.9, alpha=0.05))
    assert tuned.g_mean_before < 0.8 and tuned.g_mean > 0.97
    assert_bouts(detector.find(tuned.settings), true, within_s=1)
    with pytest.raises(InputError, match="no rest"):
        tune([(detector, [Bout(0, 100)])], SHIPPED["sd"])


@pytest.mark.parametrize("method", ["mtms", "sd"])
def test_the_papers_g_mean_is_reached_on_people_not_tuned_on(shared_data, method):
    tested = bouts_recordings.hapt(tuning=False)
    found = [find_bouts(*recording.samples, method).bouts for recording in tested]
    assert benchmark.confusion(tested, found).g_mean >= 0.961
