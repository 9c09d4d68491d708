"""The traps of each device's and app's own export."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recordings.samples import Samples
from tests.recordings.files import writers
from tests.recordings.files.writers import START_US, G, elapsed, stamps, table, walk, zipped

WALK = walk()
LINEAR = (WALK.xyz_g - WALK.xyz_g.mean(0)) * G
HOUR_US = 3600 * 10**6


@pytest.mark.parametrize(
    ("date", "day"),
    [("M/d/yyyy", "3/4/2026"), ("dd/MM/yyyy", "04/03/2026"), ("yyyy-MM-dd", "2026-03-04")],
)
def test_actilife_dates_follow_the_format_in_the_header(read, date, day):
    _, samples = read(writers.actilife(WALK, date=date, day=day), timezone="Europe/Rome")
    assert_array_equal(samples.t_us, WALK.t_us - 13 * 24 * HOUR_US - HOUR_US)


@pytest.mark.parametrize(
    "body",
    [
        table("", WALK.xyz_g),
        table("", [[f'"{v}"'.replace(".", ",") for v in row] for row in WALK.xyz_g]),
        table("", stamps(WALK, "%m/%d/%Y %H:%M:%S.{ms}"), WALK.xyz_g),
        table("Axis1,Axis2,Axis3", WALK.xyz_g[:, [1, 0, 2]]),
        table(
            "Timestamp,Accelerometer X,Accelerometer Y,Accelerometer Z",
            stamps(WALK, "%M:%S.0"),
            WALK.xyz_g,
        ),
    ],
    ids=["no names", "decimal commas", "times", "numbered axes", "ruined times"],
)
def test_actilife_layouts(read, body):
    _, samples = read(writers.actilife(WALK, body=body))
    assert_array_equal(samples.t_us, WALK.t_us)
    assert_array_equal(samples.xyz_g, WALK.xyz_g)


def test_actilife_zeros_and_damaged_rows_keep_their_place_in_time(read):
    xyz_g = WALK.xyz_g.copy()
    xyz_g[:50], xyz_g[70] = 0, np.nan
    recording, samples = read(writers.actilife(Samples(WALK.t_us, xyz_g)))
    assert_array_equal(samples.t_us, np.delete(WALK.t_us, [*range(50), 70]))
    assert recording.rejected == 51


def test_actilife_counts_are_refused(refusal):
    counts = table("", np.arange(40).reshape(10, 4))
    assert "activity counts" in refusal(writers.actilife(WALK, epoch="00:01:00", body=counts))


def test_geneactiv_and_empatica_carry_their_own_zone(read):
    for text in writers.geneactiv_csv(WALK), writers.empatica(WALK):
        assert read(text, timezone="Asia/Tokyo")[1].t_us[0] == START_US


def test_empatica_in_its_zip_and_with_a_written_start(read):
    text = writers.empatica(WALK).replace(f"{START_US / 1e6:.6f}", "2026-03-17 09:30:00")
    files = {"EDA.csv": "1773739800.0\n4.0\n0.1\n", "ACC.csv": text, "info.txt": "x, y, and z axis"}
    assert_array_equal(read(zipped(files))[1].t_us, WALK.t_us)


def test_axivity_seconds_are_on_the_device_clock(read):
    text = table("", [f"{t / 1e6:.4f}" for t in WALK.t_us], WALK.xyz_g)
    recording, samples = read(text, timezone="Europe/Rome")
    assert_array_equal(samples.t_us, WALK.t_us - HOUR_US)
    assert "--timezone UTC" in recording.warnings[0]


def test_light_battery_and_temperature_are_not_a_gyroscope(read):
    text = table("", stamps(WALK), WALK.xyz_g, np.tile([212, 4.1, 29.5], (len(WALK), 1)))
    assert read(text)[1].gyro_dps is None


def test_xsens_lost_packets_stay_lost_across_the_wrap(read):
    kept = WALK[np.r_[0:34, 39:120]]
    assert_array_equal(read(writers.xsens(kept))[1].t_us, kept.t_us - START_US)


def test_xsens_counter_with_thousands_points(read):
    text = writers.xsens(WALK).replace(".", ",").replace("\n655", "\n65.5")
    assert_array_equal(read(text)[1].t_us, WALK.t_us - START_US)


def test_xsens_without_a_rate_is_100_hz_with_a_warning(read):
    text = writers.xsens(WALK, comment="// Coordinate system: ENU")
    recording, samples = read(text)
    assert set(np.diff(samples.t_us)) == {10_000}
    assert "100 Hz" in recording.warnings[0]
    recording, samples = read(text, rate_hz=40)
    assert (set(np.diff(samples.t_us)), recording.warnings) == ({25_000}, [])


def test_xsens_without_a_packet_counter(read):
    header = "// Update Rate: 25.0Hz\nAcc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
    _, samples = read(table(header, WALK.xyz_g * G, np.radians(WALK.gyro_dps)))
    assert_array_equal(samples.t_us, WALK.t_us - START_US)
    assert_allclose(samples.gyro_dps, WALK.gyro_dps, atol=1e-4)


def test_xsens_dot_counts_microseconds_and_degrees(read):
    header = "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
    fine = (WALK.t_us - START_US - 10**6) % 2**32
    _, samples = read(table(header, range(len(WALK)), fine, WALK.xyz_g * G, WALK.gyro_dps))
    assert_array_equal(samples.t_us, WALK.t_us - START_US)
    assert_allclose(samples.gyro_dps, WALK.gyro_dps)


def test_sensor_logger_prefers_the_total(read):
    total = writers.sensor_logger(WALK, -WALK.xyz_g * G)
    files = writers.sensor_logger_files(WALK) | {"TotalAcceleration.csv": total}
    assert_allclose(read(zipped(files))[1].xyz_g, -WALK.xyz_g, atol=1e-6)


def test_sensor_logger_gravity_is_matched_by_time(read, small_blocks):
    turning = np.outer(elapsed(WALK), [0.2, 0, -0.1]) + WALK.xyz_g.mean(0) * G
    files = {
        "Accelerometer.csv": writers.sensor_logger(WALK, WALK.xyz_g * G - turning),
        "Gravity.csv": writers.sensor_logger(WALK[:101:2], turning[:101:2]),
    }
    recording, samples = read(zipped(files))
    assert_allclose(samples.xyz_g[:101], WALK.xyz_g[:101], atol=1e-6)
    assert recording.rejected == len(WALK) - len(samples) == 13  # those past the end of gravity


def test_sensor_logger_watch_is_read_before_the_phone(read):
    sensors = ("rotationRate", "gravity", "acceleration")
    header = "time,seconds_elapsed," + ",".join(s + axis for s in sensors for axis in "XYZ")
    gravity = WALK.xyz_g - LINEAR / G
    columns = WALK.t_us * 1000, elapsed(WALK), np.radians(WALK.gyro_dps), -gravity, -LINEAR / G
    files = writers.sensor_logger_files(WALK) | {"WristMotion.csv": table(header, *columns)}
    recording, samples = read(zipped(files))
    assert_allclose(samples.xyz_g, -WALK.xyz_g, atol=1e-6)
    assert_allclose(samples.gyro_dps, WALK.gyro_dps, atol=1e-4)
    assert "watch" in recording.warnings[0]


def test_gravity_is_not_added_twice(read):
    files = {
        "WatchAccelerometer.csv": writers.sensor_logger(WALK, WALK.xyz_g * G),
        "WatchGravity.csv": writers.sensor_logger_files(WALK)["Gravity.csv"],
    }
    assert_allclose(read(zipped(files))[1].xyz_g, WALK.xyz_g, atol=1e-6)


def test_gravity_alone_is_not_acceleration(refusal):
    gravity = writers.sensor_logger_files(WALK)["Gravity.csv"]
    assert "gravity alone" in refusal(zipped({"Gravity.csv": gravity}))


@pytest.mark.parametrize(
    ("content", "export"),
    [
        (writers.sensor_logger(WALK, LINEAR), "TotalAcceleration.csv"),
        (writers.phyphox(WALK, LINEAR, "Linear Acceleration"), "Acceleration with g"),
        (table("time,ax,ay,az", elapsed(WALK), LINEAR), "g-Force"),
    ],
    ids=["Sensor Logger", "phyphox", "Physics Toolbox"],
)
def test_without_gravity_the_right_export_is_named(refusal, content, export):
    assert export in refusal(content)


def test_phyphox_zip_has_dates_pauses_and_a_gyroscope(read):
    events = (
        '"event";"experiment time";"system time";"system time text"\n'
        '"START";0,0E0;1773739800,000;""\n"PAUSE";1,99E0;1773739801,990;""\n'
        '"START";1,99E0;1773739861,990;""\n'
    )
    gyro = np.radians(WALK.gyro_dps)
    files = {
        "Linear Acceleration.csv": writers.phyphox(WALK, LINEAR, "Linear Acceleration"),
        "Accelerometer.csv": writers.phyphox(WALK, WALK.xyz_g * G, separator=";").replace(".", ","),
        "Gyroscope.csv": writers.phyphox(WALK, gyro, "Gyroscope", "rad/s"),
        "Magnetometer.csv": writers.phyphox(WALK, WALK.xyz_g * 40, "", "µT"),
        "meta/time.csv": events,
    }
    recording, samples = read(zipped(files))
    assert recording.absolute_time
    assert_array_equal(samples.t_us, WALK.t_us + 60 * 10**6 * (elapsed(WALK) > 1.99))
    assert_allclose(samples.xyz_g, WALK.xyz_g, atol=1e-6)
    assert_allclose(samples.gyro_dps, WALK.gyro_dps, atol=1e-4)


def test_physics_toolbox_clock_times_pass_midnight_and_a_row_may_have_none(read):
    late = walk(start_us=START_US + 14 * HOUR_US + HOUR_US // 2 - 10**6)
    times = stamps(late, "%H:%M:%S:{ms}")
    times[7] = ""
    recording, samples = read(table("time,gFx,gFy,gFz,", times, late.xyz_g, [""] * len(late)))
    assert_array_equal(samples.t_us, np.delete(WALK.t_us - START_US, 7))
    assert recording.rejected == 1
    assert "line 9: it has no time" in recording.warnings[0]


def test_an_empatica_start_that_a_spreadsheet_ruined_is_not_believed(read):
    ruined = writers.empatica(WALK).replace(f"{START_US / 1e6:.6f}", "1.77E+09")
    recording, _ = read(ruined)
    assert not recording.absolute_time
    assert "ruined the start" in recording.warnings[0]
    assert_array_equal(read(ruined, start="2026-03-17T09:30")[1].t_us, WALK.t_us)


@pytest.mark.parametrize("kept", [0.999, 0.97])
def test_a_sensor_logger_zip_without_its_end(read, kept):
    whole = zipped(writers.sensor_logger_files(WALK))
    recording, samples = read(whole[: int(kept * len(whole))])
    assert_allclose(samples.xyz_g, WALK.xyz_g, atol=1e-5)
    assert "cut short" in recording.warnings[0]
