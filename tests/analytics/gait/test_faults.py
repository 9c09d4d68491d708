"""What real devices do to times and signals."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from analytics.gait import analyse, simulation
from analytics.gait.training.recordings import evenly_sampled
from benchmarks.datasets import evenly
from common.errors import InputError

HOUR_US = 3600 * 10**6


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def walk(rng):
    return evenly(simulation.walking(rng, 120))


@pytest.mark.parametrize("rate_hz", [10, 12.5, 20, 25, 32, 50, 100, 400])
def test_any_rate_with_jitter_and_lost_samples(rng, rate_hz):
    fine_us, fine_g = evenly(simulation.walking(rng, 121, rate_hz=100), 100)
    count = int(120.5 * rate_hz)
    t_us = ((np.arange(count) + rng.uniform(0, 0.4, count)) * 1e6 / rate_hz).astype(np.int64)
    t_us = t_us[rng.random(count) > 0.01]
    analysis = analyse(t_us, CubicSpline(fine_us, fine_g)(t_us))
    (found,), (reference,) = analysis.walks, analyse(fine_us, fine_g).walks
    tolerance = 0.1 if rate_hz < 20 else 0.02
    assert analysis.rate_hz == pytest.approx(rate_hz, rel=0.02)
    assert found.duration_s == 120
    assert found.cadence_spm == pytest.approx(reference.cadence_spm, abs=0.1)
    assert found.intensity_g == pytest.approx(reference.intensity_g, rel=tolerance)
    assert found.entropy == pytest.approx(reference.entropy, rel=tolerance)


def test_80_hz_with_times_cut_to_milliseconds(rng):
    t_us, xyz_g = evenly(simulation.walking(rng, 60, rate_hz=80), 80)
    assert analyse(t_us // 1000 * 1000, xyz_g).rate_hz == pytest.approx(80, abs=0.01)


def test_lost_samples_do_not_lower_the_rate_and_bursts_do_not_raise_it(rng):
    t_us, xyz_g = evenly(simulation.walking(rng, 300, rate_hz=80), 80)
    kept = rng.random(len(t_us)) > 0.1
    assert analyse(t_us[kept] // 1000 * 1000, xyz_g[kept]).rate_hz == pytest.approx(80, abs=0.1)
    row = np.arange(len(t_us))
    for burst in (2, 3, 10):  # stamped on arrival
        in_bursts_us = t_us[row // burst * burst] + row % burst * 1000
        assert analyse(in_bursts_us, xyz_g).rate_hz == pytest.approx(80, abs=0.1)
    jittered_us = t_us + rng.integers(0, 12_000, len(t_us))
    assert analyse(jittered_us, xyz_g).rate_hz == pytest.approx(80, abs=0.3)


def test_too_slow_a_rate_is_not_analysed(rng):
    analysis = analyse(*evenly(simulation.walking(rng, 120, rate_hz=5), 5))
    assert (analysis.windows, analysis.coverage_s) == ((), 0)
    assert "below 10 Hz" in analysis.warnings[0]


@pytest.mark.parametrize("rate_hz", [50, 80, 100])
def test_vibration_does_not_fold_into_the_step_band(rate_hz):
    t_s = np.arange(60 * rate_hz) / rate_hz
    folds_to_2_hz = np.outer(np.sin(2 * np.pi * 23 * t_s), (0, 0, 0.3)) + np.array([0, 0, 1])
    (even,) = evenly_sampled(*evenly(folds_to_2_hz, rate_hz))
    assert even[25:-25, 2].std() < 0.003


def test_repeated_backward_and_shuffled_times_count_once(rng, walk):
    t_us, xyz_g = walk
    rows = rng.permutation(np.concatenate([np.arange(len(t_us)), np.arange(500, 1500)]))
    messy = analyse(t_us[rows], xyz_g[rows])
    assert (messy.samples, messy.walks) == (len(t_us), analyse(*walk).walks)
    assert messy.warnings == ("1,000 samples repeated an earlier time and were left out.",)


@pytest.mark.parametrize("wrong", [np.nan, np.inf, -np.inf, 1e30])
def test_values_that_are_not_readings_are_left_out(walk, wrong):
    t_us, xyz_g = walk
    xyz_g[5::100, 1] = wrong
    analysis = analyse(t_us, xyz_g)
    assert analysis.samples == len(t_us) - 30
    assert [found.duration_s for found in analysis.walks] == [120]
    assert np.isfinite(analysis.mean_g).all()


def test_an_hour_of_zeros_is_missing(walk):
    analysis = analyse(*evenly(np.vstack([walk[1], np.zeros((90_000, 3)), walk[1]])))
    assert [found.offset_s for found in analysis.walks] == [0, 3720]
    assert len(analysis.windows) == 8
    assert analysis.coverage_s == pytest.approx(240, abs=0.1)


@pytest.mark.parametrize("gap_us", [500_001, 36 * HOUR_US, 50 * 365 * 24 * HOUR_US])
def test_no_window_spans_a_gap_and_no_gap_is_filled(walk, gap_us):
    t_us, xyz_g = walk
    t_us[1125:] += gap_us - 40_000
    analyse(t_us, xyz_g)  # compiles
    tracemalloc.start()
    analysis = analyse(t_us, xyz_g)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    walks = [(found.start_us, found.duration_s) for found in analysis.walks]
    assert walks == [(0, 30), (t_us[1125], 60)]
    assert analysis.walking_s == pytest.approx(120, abs=1)
    assert peak_bytes < 40e6


def test_half_a_second_is_not_a_gap(walk):
    t_us, xyz_g = walk
    t_us[1125:] += 460_000
    assert [found.duration_s for found in analyse(t_us, xyz_g).walks] == [120]


@pytest.mark.parametrize(("span_us", "windows"), [(29_499_999, 0), (29_500_000, 1)])
def test_a_window_needs_29_5_s(walk, span_us, windows):
    analysis = analyse(np.linspace(0, span_us, 738).round().astype(np.int64), walk[1][:738])
    assert len(analysis.windows) == len(analysis.walks) == windows
    assert analysis.steps == pytest.approx(52, abs=2)


def test_one_minute_an_hour_is_poor_coverage_and_its_walks_count(walk):
    t_us = np.concatenate([walk[0][:1500] + hour * HOUR_US for hour in range(5)])
    analysis = analyse(t_us, np.tile(walk[1][:1500], (5, 1)))
    assert [found.duration_s for found in analysis.walks] == [60] * 5
    assert analysis.coverage_s == pytest.approx(300, abs=1)


def test_scraps_show_their_bouts_but_no_lack_of_walking(rng, walk):
    t_us, xyz_g = walk
    arrived = t_us // 2_000_000 % 4 > 0
    analysis = analyse(t_us[arrived], xyz_g[arrived])
    assert len(analysis.bouts) == 15
    assert analysis.wear_s == pytest.approx(analysis.walking_s, abs=0.1)
    assert analyse(t_us[arrived], simulation.sitting(rng, 120)[arrived]).wear_s == 0


def postures(rng, count):
    directions = rng.normal(size=(count, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.repeat(directions, 750, axis=0) + rng.normal(0, 0.003, (750 * count, 3))


def test_an_uncalibrated_sensor_is_corrected_from_its_still_periods(rng, walk):
    t_us, true_g = evenly(np.vstack([postures(rng, 20), walk[1]]))
    read_g = true_g * (1.1, 1.07, 0.92) + (0.06, -0.04, 0.08)
    true, read = analyse(t_us, true_g), analyse(t_us, read_g)
    assert read.calibration_error_g > 0.04 > 0.002 > true.calibration_error_g
    assert read.walks[0].intensity_g == pytest.approx(true.walks[0].intensity_g, rel=0.005)
    assert read.warnings == ()


def test_too_few_postures_correct_nothing_and_say_so(rng, walk):
    t_us, true_g = evenly(np.vstack([postures(rng, 2), walk[1]]))
    true, read = analyse(t_us, true_g), analyse(t_us, 1.1 * true_g)
    assert read.walks[0].intensity_g == pytest.approx(1.1 * true.walks[0].intensity_g, rel=1e-3)
    assert "not enough to correct it" in read.warnings[0]


def test_clipping_is_counted(walk):
    t_us, xyz_g = walk
    assert analyse(t_us, 1.9 * xyz_g).clipped_share == 0
    clipped_g = (1.9 * xyz_g).clip(-2, 2)
    analysis = analyse(t_us, clipped_g)
    assert analysis.clipped_share == pytest.approx((np.abs(clipped_g) == 2).any(axis=1).mean())
    assert "end of the sensor's range" in analysis.warnings[0]


@pytest.mark.parametrize("scale", [9.81, 1000, 0.1])
def test_values_that_cannot_be_g_are_warned_of(walk, scale):
    assert "not 1 g" in analyse(walk[0], scale * walk[1]).warnings[0]


def test_other_layouts_and_precisions_agree(walk):
    t_us, xyz_g = walk
    assert analyse(t_us, np.asfortranarray(xyz_g)).walks == analyse(t_us, xyz_g).walks
    assert analyse(t_us, xyz_g.astype(np.float32)).walks == analyse(t_us, xyz_g).walks


def test_wrong_shapes_and_times_are_refused(walk):
    t_us, xyz_g = walk
    with pytest.raises(InputError, match=r"\(n, 3\)"):
        analyse(t_us, xyz_g.T)
    with pytest.raises(InputError, match="whole microseconds"):
        analyse(t_us / 1e6, xyz_g)


@given(
    seed=st.integers(0, 2**32),
    pieces=st.lists(
        st.tuples(
            st.sampled_from([0, 1, 900, 40_000, 110_000, 499_999, 500_001, -40_000, 10**12]),
            st.integers(1, 1500),
            st.sampled_from([0, 1e-6, 0.01, 0.2, 30]),
        ),
        min_size=1,
        max_size=6,
    ),
)
def test_whatever_arrives_the_results_are_finite_and_add_up(seed, pieces):
    rng = np.random.default_rng(seed)
    t_us = np.cumsum(np.concatenate([np.full(count, step_us) for step_us, count, _ in pieces]))
    parts = [simulation.walking(rng, count / 25, intensity_g=size) for _, count, size in pieces]
    analysis = analyse(t_us, np.vstack(parts))
    assert analysis.samples == len(np.unique(t_us))
    assert 0 <= analysis.walking_s <= analysis.wear_s + 1 <= analysis.coverage_s + 1
    assert sum(found.steps for found in analysis.walks) <= analysis.steps + len(analysis.walks)
    assert all(np.isfinite(list(vars(found).values())).all() for found in analysis.walks)
