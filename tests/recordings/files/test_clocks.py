"""Packets, a sensor's own clock beside a logger's, and counts from other origins."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from analytics.gait.spacing import even_times
from recordings.samples import Samples
from tests.recordings.files.writers import (
    START,
    START_US,
    G,
    actilife,
    elapsed,
    load,
    moment,
    stamps,
    table,
    walk,
)

WALK = walk(1500)
ROWS = np.arange(len(WALK))
YEAR_2000_US = 946_684_800 * 10**6
seeded = settings(max_examples=25, derandomize=True, deadline=None)


def by_packet(size):
    return WALK.t_us[ROWS // size * size + size - 1] + 7000


def written(t_us):
    return stamps(Samples(t_us, WALK.xyz_g))


def assert_walk(samples, start_us=START_US):
    assert_array_equal(samples.xyz_g, WALK.xyz_g)
    found_us = even_times(samples.t_us, samples.xyz_g)
    assert_allclose(found_us - start_us, WALK.t_us - START_US, atol=10_000)


@pytest.mark.parametrize("size", [2, 3, 25])
@pytest.mark.parametrize("spell", [written, lambda t_us: t_us // 1000])
def test_packets_are_read_with_or_without_a_rate(read, small_blocks, size, spell):
    text = table("timestamp,x,y,z", spell(by_packet(size)), WALK.xyz_g)
    for options in {}, {"rate_hz": 25}:
        recording, samples = read(text, **options)
        assert_walk(samples)
        assert (recording.absolute_time, recording.warnings) == (True, [])


@pytest.mark.parametrize("size", [2, 10])
@pytest.mark.parametrize("per_ms", [0.001, 1, 10**6])
def test_packets_timed_by_a_count_without_a_unit(read, size, per_ms):
    counts = [f"{(t - START_US) / 1000 * per_ms:.3f}" for t in by_packet(size)]
    assert_walk(read(table("timestamp,x,y,z", counts, WALK.xyz_g))[1], start_us=0)


@pytest.mark.parametrize(
    "rows",
    [ROWS[::-1], np.r_[0:1000, 500:1500], np.r_[0:1000, 995:1500]],
    ids=["newest first", "a batch again", "a packet again at once"],
)
def test_packets_in_any_order_count_once(read, rows):
    assert_walk(read(table("time,x,y,z", by_packet(5)[rows], WALK.xyz_g[rows]))[1])


def test_a_still_sensors_packets_are_not_taken_for_copies(read, small_blocks):
    xyz_g = WALK.xyz_g[ROWS.clip(max=200)]
    assert len(read(table("time,x,y,z", by_packet(5), xyz_g))[1]) == len(WALK)


def test_a_late_row_that_shares_the_next_ones_time_is_kept(read):
    t_us = WALK.t_us + 40_000 * (ROWS % 300 == 7)
    assert_array_equal(read(table("time,x,y,z", t_us, WALK.xyz_g))[1].xyz_g, WALK.xyz_g)


def test_a_second_value_with_no_room_for_it_is_left_out(read):
    rows = np.sort(np.r_[ROWS, 300, 700])
    xyz_g = WALK.xyz_g[rows] + 0.1 * (np.diff(rows, prepend=-1) == 0)[:, None]
    recording, samples = read(table("time,x,y,z", WALK.t_us[rows], xyz_g))
    assert_walk(samples)
    assert "2 rows" in recording.warnings[0]


def test_two_sensors_are_not_taken_for_packets(refusal):
    xyz_g = np.stack([WALK.xyz_g, WALK.xyz_g[:, ::-1]], axis=1).reshape(-1, 3)
    assert "several sensors" in refusal(table("time,x,y,z", np.repeat(WALK.t_us, 2), xyz_g))


def test_whole_seconds_date_the_rows_of_a_given_rate(read):
    late = walk(500, start_us=START_US + 5_400_000)
    text = table("time,x,y,z", stamps(late, "%Y-%m-%d %H:%M:%S"), late.xyz_g)
    assert_array_equal(read(text, rate_hz=25)[1].t_us, late.t_us)


def logged(logged_us, since_boot_s):
    header = "loggingTime(txt),accelerometerTimestamp_sinceReboot(s),x,y,z"
    return table(header, written(logged_us), [f"{s:.6f}" for s in since_boot_s], WALK.xyz_g)


@pytest.mark.slow
@seeded
@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(1, 250)), min_size=1, max_size=3))
def test_the_sensors_clock_spaces_and_the_loggers_dates(tmp_path_factory, stalls):
    logged_us = WALK.t_us.copy()
    for first, rows in stalls:
        logged_us[first : first + rows] = WALK.t_us[first + rows]
    text = logged(np.maximum.accumulate(logged_us), elapsed(WALK) + 5210.25)
    assert_array_equal(load(tmp_path_factory.getbasetemp(), text)[1].t_us, WALK.t_us)


@pytest.mark.parametrize(("pause_s", "restart_s"), [(5, 0), (3600, 0), (90, 5000)])
def test_a_count_that_pauses_or_begins_again_leaves_a_gap(read, pause_s, restart_s):
    t_us = WALK.t_us + (ROWS >= 500) * pause_s * 10**6
    logged_us = t_us + 20_000 * (ROWS % 3)
    since_boot_s = elapsed(WALK) + 5000 - (ROWS >= 500) * restart_s
    assert_array_equal(read(logged(logged_us, since_boot_s))[1].t_us, t_us)


def test_a_count_at_another_pace_is_not_used(read):
    assert_array_equal(read(logged(WALK.t_us, elapsed(WALK) * 1.28))[1].t_us, WALK.t_us)


def test_nanoseconds_since_2000(read):
    t_ns = (WALK.t_us - YEAR_2000_US) * 1000
    header = "TIMESTAMP X(mg) Y(mg) Z(mg)"
    recording, samples = read(table(header, t_ns, WALK.xyz_g * 1000, separator=" "))
    assert_array_equal(samples.t_us, WALK.t_us)
    assert "since 2000" in recording.warnings[0]


def test_a_count_from_2000_spaces_rows_that_a_phone_stamped_by_the_packet(read):
    header = "Phone timestamp,sensor timestamp [ns],x,y,z"
    t_ns = (WALK.t_us - YEAR_2000_US) * 1000
    _, samples = read(table(header, written(by_packet(25)), t_ns, WALK.xyz_g))
    assert_array_equal(samples.t_us, WALK.t_us + 7000)


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(1, 60 * 24), st.sampled_from([1, 10**3, 10**6]), st.sampled_from([20, 25, 50]))
def test_any_uptime_in_any_unit(tmp_path_factory, hours, per_ms, rate_hz):
    short = walk(200, rate_hz)
    counts = (hours * 3_600_000 + (short.t_us - START_US) // 1000) * per_ms
    text = table("timestamp,x,y,z", counts, short.xyz_g)
    recording, samples = load(tmp_path_factory.getbasetemp(), text, start=START)
    assert_array_equal(samples.t_us, short.t_us)
    assert "was read as" in recording.warnings[0]


def test_times_that_pad_nothing(read):
    early = walk(start_us=START_US - 25 * 60 * 10**6 - 2_000_000)
    times = [
        f"{m.year}-{m.month}-{m.day} {m.hour}:{m.minute}:{m.second}:{m.microsecond // 1000}"
        for m in map(moment, early.t_us)
    ]
    assert_array_equal(read(table("Chip Time(),x,y,z", times, early.xyz_g))[1].t_us, early.t_us)


def dot(start):
    header = f"sep=,\nDeviceTag:,T-1\n{start}\n\nPacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z"
    return table(header, ROWS, WALK.t_us % 2**32, WALK.xyz_g * G)


@pytest.mark.parametrize(
    "start",
    [
        "StartTime:,2026-03-17 18:30:00.000 +0900",
        "StartTime:,2026-03-17_10:30:00",
        "StartTime:,2026-03-17 10:30:00 CET",
        "Start date,17/03/2026\nStart time,10:30:00",
        "# Recording started: 2026-03-17T09:30:00Z",
    ],
)
def test_a_start_in_the_header(read, start):
    recording, samples = read(dot(start), timezone="Europe/Rome")
    assert recording.absolute_time
    assert_array_equal(samples.t_us, WALK.t_us)
    assert read(dot(start), start="2026-03-17T09:31Z")[1].t_us[0] == START_US + 60 * 10**6


@pytest.mark.parametrize("start", ["1970-01-01 00:00:05", "03/04/2026 10:30:00"])
def test_a_doubtful_start_is_not_used(read, start):
    recording, _ = read(dot(f"StartTime:,{start}"))
    assert not recording.absolute_time
    assert "not used" in recording.warnings[0]


def test_a_rate_that_the_header_overrules_is_not_passed_over_in_silence(read):
    assert "--rate was not used" in read(actilife(WALK), rate_hz=30)[0].warnings[0]


def test_bursts_timed_by_a_long_uptime(read):
    t_ns = (by_packet(4) + ROWS % 4 * 50 - START_US + 13 * 86_400 * 10**6) * 1000
    recording, samples = read(table("timestamp,x,y,z", t_ns, WALK.xyz_g))
    assert not recording.absolute_time
    assert_walk(samples, start_us=0)
