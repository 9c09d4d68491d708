import time
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from recordings.samples import Samples
from tests.recordings.files.writers import START_US, elapsed, moment, plain, stamps, table, walk

WALK = walk()
SECOND_US = 10**6
HOUR_US = 3600 * SECOND_US
ROME = ZoneInfo("Europe/Rome")


def timed(times, samples=WALK, name="timestamp"):
    return table(f"{name};x;y;z", times, samples.xyz_g, separator=";")


def us(*fields):
    return int(datetime(*fields, tzinfo=UTC).timestamp()) * SECOND_US


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: f"{t // SECOND_US}.{t % SECOND_US:06}",
        lambda t: f"{t // 1000},{t % 1000:03}",
        str,
        lambda t: f"{t}999",  # a float would round this up
        lambda t: f"{t}999.0",
        lambda t: f"{t * 1000 + 999:,}",
        lambda t: f"{t / 1e6:.18e}",
        lambda t: moment(t).isoformat().replace("+00:00", "Z"),
        lambda t: moment(t, ROME).isoformat(),
        lambda t: moment(t, timezone(-timedelta(hours=3.5))).strftime("%Y-%m-%d %H:%M:%S.%f999 %z"),
        lambda t: moment(t).strftime("%Y%m%dT%H%M%S.%fZ"),
    ],
)
def test_instants_are_exact_whatever_the_zone_option(read, spell):
    t_us = WALK.t_us + np.arange(len(WALK)) * 7
    _, samples = read(timed([spell(int(t)) for t in t_us]), timezone="Asia/Tokyo")
    assert_array_equal(samples.t_us, t_us)
    assert_array_equal(samples.xyz_g, WALK.xyz_g)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S:{ms}",
        "%Y/%m/%d %H:%M:%S,{ms}",
        "%d/%m/%Y %H:%M:%S.{ms}",
        "%m/%d/%y %I:%M:%S.{ms}\u202f%p",
        "%d.%m.%Y %H:%M:%S.{ms}",
        "%d-%b-%Y %H:%M:%S.{ms}",
        "%a, %B %d, %Y %H:%M:%S.{ms}",
    ],
)
def test_local_times_take_the_zone(read, form):
    afternoon = walk(start_us=START_US + 5 * HOUR_US)
    _, samples = read(timed(stamps(afternoon, form, ROME)), timezone="Europe/Rome")
    assert_array_equal(samples.t_us, afternoon.t_us)


def test_date_and_time_in_two_columns(read):
    times = stamps(WALK, "%d/%m/%Y;%H:%M:%S.{ms}")
    assert_array_equal(read(timed(times, name="Date;Time"))[1].t_us, WALK.t_us)


def test_a_spreadsheets_day_numbers(read):
    days = [f"{25569 + t / 86400e6:.10f}" for t in WALK.t_us]
    assert_array_equal(read(timed(days), timezone="Europe/Rome")[1].t_us, WALK.t_us - HOUR_US)


def test_day_or_month_first_is_asked_when_nothing_settles_it(read, refusal):
    text = timed(stamps(WALK, "03/04/2026 %H:%M:%S.{ms}"))
    assert "03/04/2026" in refusal(text)
    assert "--date-order" in refusal(text)
    assert read(text, date_order="dmy")[1].t_us[0] == us(2026, 4, 3, 9, 30)
    assert read(text, date_order="mdy")[1].t_us[0] == us(2026, 3, 4, 9, 30)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("later_us", [us(2026, 4, 3, 23, 59, 58), us(2026, 4, 13)])
def test_a_later_row_or_midnight_settles_the_order(read, small_blocks, form, later_us):
    both = Samples.join([walk(start_us=us(2026, 4, 3, 12)), walk(start_us=later_us)])
    assert_array_equal(read(timed(stamps(both, form + " %H:%M:%S.{ms}"), both))[1].t_us, both.t_us)


def test_the_repeated_hour_loses_and_doubles_nothing(read, small_blocks):
    change_us = us(2026, 10, 25, 1)
    offsets_s = (-3602, -1800, -2, 1800, 3598)
    night = Samples.join([walk(start_us=change_us + s * SECOND_US) for s in offsets_s])
    recording, samples = read(timed(stamps(night, zone=ROME), night), timezone="Europe/Rome")
    assert_array_equal(samples.t_us, night.t_us)
    assert recording.warnings == []


def test_the_missing_hour_is_no_gap(read):
    night = walk(start_us=us(2026, 3, 29, 0, 59, 58))
    _, samples = read(timed(stamps(night, zone=ROME)), timezone="Europe/Rome")
    assert_array_equal(samples.t_us, night.t_us)


def test_a_clock_that_runs_on_through_the_missing_hour_loses_nothing(read, small_blocks):
    night = Samples.join([walk(start_us=us(2026, 3, 29, hour, 59, 58)) for hour in (0, 1, 2)])
    winter = timezone(timedelta(hours=1))
    recording, samples = read(timed(stamps(night, zone=winter), night), timezone="Europe/Rome")
    assert_array_equal(samples.t_us, night.t_us)
    assert "did not change" in recording.warnings[0]


def test_times_cut_to_milliseconds_are_kept_as_they_are(read):
    fast = walk(801, rate_hz=80)
    t_us = read(plain(fast))[1].t_us
    assert set(np.diff(t_us)) == {12_000, 13_000}
    assert 800 * SECOND_US / np.ptp(t_us) == 80


def test_ten_hertz_with_jitter_lost_samples_and_long_gaps_is_read(read):
    random = np.random.default_rng(1)
    parts = [walk(200, 10, START_US + hours * HOUR_US) for hours in (0, 36, 24 * 31)]
    whole = Samples.join(parts)[random.random(600) > 0.1]
    t_us = whole.t_us + random.integers(-20_000, 20_000, len(whole))
    assert_array_equal(read(timed(t_us, whole))[1].t_us, t_us)


@pytest.mark.parametrize("spell", [stamps, lambda samples: samples.t_us // 1000])
def test_1970_and_the_future_are_set_aside_and_counted(read, spell):
    t_us = WALK.t_us.copy()
    t_us[0], t_us[50] = 0, int(time.time()) * SECOND_US + 48 * HOUR_US
    recording, samples = read(timed(spell(Samples(t_us, WALK.xyz_g))))
    assert_array_equal(samples.t_us, np.delete(t_us, [0, 50]))
    assert recording.rejected == len(recording.warnings) == 2


@pytest.mark.parametrize(
    "ruined",
    [
        [f"{t * 1000:.14E}".replace(".", ",").replace("+", "+0") for t in WALK.t_us + 10],
        [f"{t / 1000:.5E}" for t in WALK.t_us],
        [time[:7] for time in stamps(WALK, "%M:%S.{ms}")],
    ],
)
def test_ruined_times_give_way_to_another_column_or_a_message(read, refusal, ruined):
    assert "spreadsheet" in refusal(timed(ruined))
    both = [f"{time};{s}" for time, s in zip(ruined, elapsed(WALK), strict=True)]
    recording, samples = read(timed(both, name="time;seconds_elapsed"))
    assert set(np.diff(samples.t_us)) == {40_000}
    assert "seconds_elapsed" in recording.warnings[0]
    assert samples.t_us[0] == (START_US + 10 if len(ruined[0]) > 20 else 0)
    assert set(np.diff(read(timed(ruined), rate_hz=25)[1].t_us)) == {40_000}


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M"])
def test_times_without_fractions_are_not_taken_for_repeats(refusal, form):
    assert "fractions of a second" in refusal(timed(stamps(WALK, form)))


@pytest.mark.parametrize(
    ("name", "per_second"), [("t", 1), ("Time [ms]", 1e3), ("time_us", 1e6), ("timestamp", 1e9)]
)
def test_elapsed_time_counts_from_zero_or_from_the_start_given(read, name, per_second):
    text = timed([f"{s * per_second:.2f}" for s in elapsed(WALK) + 5000], name=name)
    recording, samples = read(text)
    assert not recording.absolute_time
    assert_array_equal(samples.t_us, WALK.t_us - START_US)
    recording, samples = read(text, start="2026-03-17 10:30", timezone="Europe/Rome")
    assert recording.absolute_time
    assert_array_equal(samples.t_us, WALK.t_us)


def test_rows_without_times_need_a_rate(read, refusal):
    text = table("x,y,z", WALK.xyz_g)
    assert "--rate" in refusal(text)
    assert_array_equal(read(text, rate_hz=25, start="2026-03-17T09:30Z")[1].t_us, WALK.t_us)


def test_a_clock_that_is_set_only_after_the_first_page_of_rows(read):
    long = walk(2000)
    t_ms = np.where(np.arange(2000) < 700, long.t_us - START_US, long.t_us) // 1000
    recording, samples = read(table("timestamp,x,y,z", t_ms, long.xyz_g))
    assert_array_equal(samples.t_us, long.t_us[700:])
    assert recording.rejected == 700


@pytest.mark.parametrize(
    ("form", "dated"), [("%Y-%m-%d %H:%M:%S", True), ("%Y-%m-%d", False), ("03/04/%Y %X", False)]
)
def test_dates_in_whole_seconds_give_the_start_of_a_count(read, form, dated):
    late = walk(start_us=START_US + 360_000)
    counts = ["n/a", *elapsed(late)[1:]]
    recording, samples = read(table("date,t,x,y,z", stamps(late, form), counts, late.xyz_g))
    assert recording.absolute_time == dated
    assert_array_equal(samples.t_us, late.t_us[1:] - (0 if dated else late.t_us[1]))
