"""Files with several clocks, or several recordings, where the wrong reading looks sound."""

from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from common.errors import InputError
from recordings.files import open_recording
from recordings.samples import Samples
from tests.recordings.files.writers import (
    START,
    START_US,
    G,
    elapsed,
    plain,
    stamps,
    table,
    walk,
    zipped,
)

WALK = walk(600)
ROME = ZoneInfo("Europe/Rome")
IN_UTC, IN_ROME = stamps(WALK), stamps(WALK, zone=ROME)
BY_BATCH_MS = WALK.t_us[np.arange(600) // 25 * 25] // 1000 + 123
YEAR_2000_US = 946_684_800 * 10**6


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("upload_time", WALK.t_us + 61_000_000),
        ("serverTimestamp", WALK.t_us // 1000 + 900),
        ("packet_time", BY_BATCH_MS),
        ("session_start_time", ["2026-03-17T09:29:58.123Z"] * 600),
    ],
)
def test_the_samples_own_time_is_chosen(read, name, column):
    _, samples = read(table(f"{name},time,x,y,z", column, IN_UTC, WALK.xyz_g))
    assert_array_equal(samples.t_us, WALK.t_us)


def test_a_sensor_that_counts_from_another_year_gives_way_to_the_written_date(read):
    since_2000_ns = (WALK.t_us - YEAR_2000_US) * 1000
    header = "Phone timestamp,sensor timestamp [ns],x,y,z"
    recording, samples = read(table(header, IN_UTC, since_2000_ns, WALK.xyz_g))
    assert_array_equal(samples.t_us, WALK.t_us)
    assert "'Phone timestamp' was used" in recording.warnings[0]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%y-%m-%d"])
def test_unix_time_stands_where_the_written_date_agrees_in_any_order(read, form):
    early = walk(start_us=START_US - 13 * 86_400 * 10**6)
    written = stamps(early, form + " %H:%M:%S.{ms}", ROME)
    recording, samples = read(table("date,epoch,x,y,z", written, early.t_us, early.xyz_g))
    assert_array_equal(samples.t_us, early.t_us)
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("time (+01:00)", IN_ROME),
        ("Time (UTC+1)", IN_ROME),
        ("Date Time GMT+01:00", IN_ROME),
        ("Time (GMT)", IN_UTC),
        ("timestampUtc", IN_UTC),
        ("time", stamps(WALK, "%Y-%m-%dT%H:%M:%S.{ms}%z[Europe/Rome]", ROME)),
        ("time", stamps(WALK, "%Y%m%d %H:%M:%S.{ms}Z")),
    ],
)
def test_a_zone_in_the_header_or_the_cell_comes_before_the_option(read, name, column):
    _, samples = read(table(f"{name},x,y,z", column, WALK.xyz_g), timezone="Asia/Tokyo")
    assert_array_equal(samples.t_us, WALK.t_us)


def test_a_column_of_zones_is_not_passed_over_in_silence(read):
    recording, _ = read(table("time,utc_offset,x,y,z", IN_ROME, ["+01:00"] * 600, WALK.xyz_g))
    assert "'utc_offset' was not used: times were read as UTC" in recording.warnings[0]


@pytest.mark.parametrize(
    "times",
    [WALK.t_us // 10**6, WALK.t_us // 1000 + (WALK.t_us - START_US) // 1000 * 374],
    ids=["whole seconds", "a count that passes for one row every 15 s"],
)
def test_the_advice_to_give_a_rate_works(read, refusal, times):
    text = table("timestamp,x,y,z", times, WALK.xyz_g)
    assert "give --rate" in refusal(text)
    assert_array_equal(read(text, rate_hz=25, start=START)[1].t_us, WALK.t_us)


@pytest.mark.parametrize("name", ["patient", "Participant ID", "subject_id", "deviceId", "sensor"])
def test_rows_of_several_people_or_devices_are_refused(read, refusal, small_blocks, name):
    def text(labels):
        return table(f"{name},timestamp,x,y,z", labels, IN_UTC, WALK.xyz_g)

    assert "several" in refusal(text(["A"] * 599 + ["B"]))
    assert len(read(text(["A", " A"] + [""] * 598) * 2)[1]) == 600


def sensor_logger(xyz_g):
    return table("time,seconds_elapsed,z,y,x", WALK.t_us * 1000, elapsed(WALK), xyz_g[:, ::-1] * G)


def test_gravity_alone_does_not_pass_for_a_day_without_walking_once_renamed(tmp_path):
    for name in "P1 Gravity March.csv", "with gravity.csv":
        (tmp_path / name).write_text(sensor_logger(WALK.xyz_g))
    with pytest.raises(InputError, match="gravity alone"):
        open_recording(tmp_path / "P1 Gravity March.csv")
    assert len(open_recording(tmp_path / "with gravity.csv").read()) == 600


def test_the_uncalibrated_accelerometer_serves_where_gravity_was_not_recorded(read):
    files = {
        "Accelerometer.csv": sensor_logger(WALK.xyz_g - WALK.xyz_g.mean(0)),
        "AccelerometerUncalibrated.csv": sensor_logger(WALK.xyz_g),
    }
    np.testing.assert_allclose(read(zipped(files))[1].xyz_g, WALK.xyz_g, atol=1e-5)


def test_two_trials_whose_times_start_afresh_are_not_woven_together(refusal):
    times_s = np.r_[elapsed(WALK), elapsed(WALK) + 0.013]
    assert "several recordings" in refusal(table("t,x,y,z", times_s, np.tile(WALK.xyz_g, (2, 1))))


def test_a_clock_that_was_set_back_brings_a_warning(read):
    after = walk(600, start_us=WALK.t_us[-100] + 13_000)
    recording, samples = read(plain(Samples.join([WALK, after])))
    assert len(samples) == 1200
    assert "set back" in recording.warnings[0]


def test_lost_rows_that_come_again_later_are_no_second_recording(read):
    rows = np.r_[np.flatnonzero(np.arange(600) % 5), 0:600]
    recording, samples = read(plain(WALK[rows]))
    assert (len(samples), recording.warnings) == (600, [])
