"""Times of arrival, in bursts or one for a packet. All the signals are simulated."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from analytics.gait import analyse, simulation
from analytics.gait.spacing import even_times, evenly_spaced
from analytics.gait.walktests.smoothness.trace import make_trace
from analytics.gait.walktests.stretches import split_at_gaps

START_US = 1_773_739_800 * 10**6
seeded = settings(max_examples=25, derandomize=True, deadline=None)
SEEDS, RATES = st.integers(0, 10**6), st.sampled_from([12.5, 25, 51.2, 100])


def walk(rng, seconds, rate_hz=25):
    xyz_g = simulation.walking(rng, seconds, rate_hz=rate_hz)
    return START_US + np.rint(np.arange(len(xyz_g)) * 1e6 / rate_hz).astype(np.int64), xyz_g


def arrivals(rng, t_us, sizes=(2, 6), jitter_us=15_000, apart_us=300):
    ends = np.unique(np.minimum(np.cumsum(rng.choice(sizes, len(t_us))), len(t_us)))
    counts = np.diff(ends, prepend=0)
    burst_us = np.sort(t_us[ends - 1] + rng.integers(0, jitter_us, len(ends)))
    place = np.arange(len(t_us)) - np.repeat(ends - counts, counts)
    return np.repeat(burst_us, counts) + place * apart_us


def spaced(t_us, xyz_g, cuts=()):
    chunks = [(t_us[a:b], xyz_g[a:b]) for a, b in pairwise([0, *sorted(cuts), len(t_us)])]
    times, values = map(np.concatenate, zip(*evenly_spaced(chunks), strict=True))
    assert_array_equal(values, xyz_g)
    return times


def error_ms(found_us, true_us):
    return np.abs(found_us - true_us - np.median(found_us - true_us)) / 1000


@pytest.mark.slow
@pytest.mark.parametrize("apart_us", [0, 1000])
@pytest.mark.parametrize("sizes", [(2, 3, 4, 5, 6), (3,), (25,)])
def test_bursts_give_the_same_walk_as_even_times(sizes, apart_us):
    rng = np.random.default_rng(0)
    t_us, xyz_g = walk(rng, 125)
    even, late = analyse(t_us, xyz_g), analyse(arrivals(rng, t_us, sizes, 40_000, apart_us), xyz_g)
    assert (late.samples, late.warnings) == (even.samples, ())
    assert late.rate_hz == pytest.approx(25, abs=0.02)
    assert late.start_us == pytest.approx(START_US, abs=50_000)
    assert late.steps == pytest.approx(even.steps, abs=1)
    assert late.walks[0].entropy == pytest.approx(even.walks[0].entropy, rel=0.02)


@seeded
@given(SEEDS, RATES, st.integers(3, 40), st.sampled_from([0, 1, 100]), st.data())
def test_the_true_times_come_back_whatever_the_chunks(seed, rate_hz, size, apart_us, data):
    rng = np.random.default_rng(seed)
    t_us, xyz_g = walk(rng, 9000 / rate_hz, rate_hz)
    arrived_us = arrivals(rng, t_us, (size, size + 2), apart_us=apart_us)
    found_us = spaced(arrived_us, xyz_g)
    assert (np.diff(found_us) > 0).all()
    assert np.percentile(error_ms(found_us, t_us), 99) < 6
    cuts = data.draw(st.lists(st.integers(0, len(t_us)), max_size=8))
    assert_array_equal(spaced(arrived_us, xyz_g, cuts), found_us)


@seeded
@given(SEEDS, RATES, st.floats(0.6, 5000))
def test_a_real_gap_and_lost_packets_stay(seed, rate_hz, gap_s):
    rng = np.random.default_rng(seed)
    t_us, xyz_g = walk(rng, 5000 / rate_hz, rate_hz)
    t_us[2500:] += round(gap_s * 1e6)
    kept = np.repeat(rng.random(500) > 0.05, 10)
    found_us = spaced(arrivals(rng, t_us, (10,))[kept], xyz_g[kept])
    assert error_ms(found_us, t_us[kept]).max() < 25


@seeded
@given(SEEDS, st.sampled_from([10, 25, 80, 100, 200, 400]), st.floats(0, 0.3), st.booleans())
def test_jitter_lost_samples_and_lost_batches_are_left_alone(seed, rate_hz, jitter, poor):
    rng = np.random.default_rng(seed)
    t_us, xyz_g = walk(rng, 60, rate_hz)
    t_us += np.rint(rng.uniform(-jitter, jitter, len(t_us)) * 1e6 / rate_hz).astype(int)
    kept = (rng.random(len(t_us)) > 0.03) & np.repeat(rng.random(60) > 0.8 * poor, rate_hz)
    assert_array_equal(even_times(t_us[kept], xyz_g[kept]), t_us[kept])


def test_a_backlog_after_a_stall_is_no_gap():
    t_us, xyz_g = walk(np.random.default_rng(0), 200)
    arrived_us = t_us.copy()
    arrived_us[2030:2060] = t_us[2060] - 200 * np.arange(30, 0, -1)
    assert error_ms(spaced(arrived_us, xyz_g), t_us).max() < 1


def test_a_change_of_rate():
    rng = np.random.default_rng(0)
    (slow_us, slow_g), (fast_us, fast_g) = walk(rng, 120, 25), walk(rng, 60, 50)
    t_us, xyz_g = np.r_[slow_us, fast_us + 120 * 10**6], np.r_[slow_g, fast_g]
    assert np.percentile(error_ms(spaced(arrivals(rng, t_us, (5,)), xyz_g), t_us), 95) < 10


@pytest.mark.parametrize("apart_us", [0, 300])
def test_a_batch_sent_twice_still_counts_once(apart_us):
    rng = np.random.default_rng(0)
    t_us, xyz_g = walk(rng, 60)
    arrived_us, rows = arrivals(rng, t_us, (5,), apart_us=apart_us), np.r_[0:1000, 500:1500]
    found_us = even_times(arrived_us[rows], xyz_g[rows])
    assert len(np.unique(found_us)) == 1500
    assert error_ms(found_us, t_us[rows]).max() < 5


def test_walk_tests_see_even_times():
    rng = np.random.default_rng(0)
    t_us, xyz_g = walk(rng, 30, 100)
    arrived_us = arrivals(rng, t_us, (100,), 2000, apart_us=0)
    (stretch,) = split_at_gaps(arrived_us, xyz_g, shortest_s=10)
    assert stretch.rate_hz == pytest.approx(100, abs=0.1)
    trace = make_trace(arrived_us, xyz_g)
    assert trace.source_rate_hz == pytest.approx(100, abs=0.1)
    assert not trace.lost.any()


@pytest.mark.slow
def test_the_papers_recording_is_left_alone(shared_data):
    table = pd.read_csv(shared_data / "canonico" / "patient_59_days.csv.gz")
    t_us = table["timestamp"].to_numpy().astype("M8[us]").astype(np.int64)
    assert_array_equal(spaced(t_us, table[["x", "y", "z"]].to_numpy()), t_us)


def test_a_days_first_burst_stays_in_its_day():
    rng = np.random.default_rng(0)
    t_us, xyz_g = walk(rng, 200)
    found_us = spaced(arrivals(rng, t_us - 600_000, (25,)), xyz_g, cuts=[4000])
    assert found_us[0] == START_US
    assert error_ms(found_us, t_us).max() < 6
