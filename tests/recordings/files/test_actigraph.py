"""Idle sleep, and the calibration of .agdc files."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from analytics.gait import analyse
from recordings.files import spool
from recordings.samples import Samples
from tests.recordings.files.writers import START_US, gt3x_files, gt3x_record, load, walk, zipped

START_S = START_US // 10**6
INFO = gt3x_files(walk())["info.txt"]


def moving(first_s, seconds=10, kind=26):
    return gt3x_files(walk(25 * seconds, start_us=START_US + first_s * 10**6), kind)["log.bin"]


def asleep(second):
    return gt3x_record(3, START_S + second, b"\x08")


def awake(second):
    return gt3x_record(3, START_S + second, b"\x09")


def battery(*seconds):
    return b"".join(gt3x_record(2, START_S + second, b"\x10\x10") for second in seconds)


def usb(second):
    return gt3x_record(26, START_S + second, b"Z")


def gt3x(*records):
    return zipped({"log.bin": b"".join(records), "info.txt": INFO})


def spans_s(samples):
    t_s = (samples.t_us - START_US) / 1e6
    runs = np.split(t_s, np.flatnonzero(np.diff(samples.t_us) != 40_000) + 1)
    return [(run[0], round(run[-1])) for run in runs]


@pytest.mark.parametrize("kind", [0, 26, 27])
def test_idle_sleep_is_the_last_sample_repeated(read, small_blocks, kind):
    recording, samples = read(
        gt3x(moving(0, 10, kind), asleep(11), awake(70), moving(70, 10, kind))
    )
    assert spans_s(samples) == [(0, 80)]
    assert (samples.xyz_g[250:1750] == samples.xyz_g[249]).all()
    assert (recording.duplicates, recording.warnings) == (0, [])


@pytest.mark.parametrize(
    ("between", "first_span_s"),
    [
        ([], 10),
        ([awake(5000)], 10),
        ([asleep(900), awake(5000)], 10),
        ([asleep(10), awake(100), battery(160)], 100),
        ([asleep(10), battery(60, 120, 4900)], 120),
        ([asleep(10), usb(100), awake(5000)], 100),
        ([asleep(10), battery(60), awake(90)[:-1], b"\0", asleep(400), awake(5000)], 60),
    ],
    ids=["no events", "no sleep", "late", "awake", "flat battery", "charging", "damage"],
)
def test_a_real_gap_stays_a_gap(read, between, first_span_s):
    _, samples = read(gt3x(moving(0), *between, moving(5000)))
    assert spans_s(samples) == [(0, first_span_s), (5000, 5010)]


def test_a_last_sleep_lasts_while_the_device_logs(read):
    assert spans_s(read(gt3x(moving(0), asleep(10), battery(60, 120)))[1]) == [(0, 120)]


@pytest.mark.slow
def test_a_year_in_a_drawer_yields_a_day_in_bounded_chunks(read):
    recording, samples = read(gt3x(moving(0), asleep(10), awake(365 * 86_400)))
    assert spans_s(samples) == [(0, 86_410)]
    assert "beyond a day" in recording.warnings[0]
    assert max(map(len, recording.chunks())) <= 2 * spool.CHUNK_SAMPLES


@pytest.mark.slow
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 4), st.integers(1, 90), st.booleans()), min_size=1))
def test_any_history_of_sleeps_and_gaps(tmp_path_factory, history):
    records, expected_s, now = [], [], 0
    for moved_s, paused_s, slept in history:
        woke = now + moved_s + paused_s
        records += [moving(now, moved_s), *([asleep(now + moved_s), awake(woke)] * slept)]
        expected_s += range(now, woke if slept else now + moved_s)
        now = woke
    recording, samples = load(tmp_path_factory.mktemp("log"), gt3x(*records, moving(now, 1)))
    assert_array_equal(samples.t_us // 10**6 - START_S, np.repeat([*expected_s, now], 25))
    assert recording.duplicates == 0


@pytest.mark.slow
def test_hours_of_mostly_idle_sleep_are_worn(read):
    spells = [moving(s, 40) + asleep(s + 40) + awake(s + 600) for s in range(0, 7200, 600)]
    _, samples = read(gt3x(*spells))
    assert analyse(samples.t_us, samples.xyz_g).wear_s == pytest.approx(7200, abs=1)


OFFSETS, SENSITIVITIES = np.array([30, -20, 80]), np.array([24_700, 26_100, 25_300])
CALIBRATION = {"calibrationMethod": 2, "isCalibrated": False}
CALIBRATION |= {f"offset{axis}_25": int(n) for axis, n in zip("XYZ", OFFSETS, strict=True)}
CALIBRATION |= {f"sensitivity{a}{a}_25": int(n) for a, n in zip("XYZ", SENSITIVITIES, strict=True)}
CALIBRATION |= {f"sensitivity{axes}_25": 0 for axes in ("XY", "XZ", "YZ")}
WALK = walk(500)


def agdc(calibration):
    files = gt3x_files(Samples(WALK.t_us, (WALK.xyz_g * SENSITIVITIES / 100 + OFFSETS) / 256))
    files["info.txt"] += "Acceleration Scale: 1\n"
    return zipped(files | ({"calibration.json": json.dumps(calibration)} if calibration else {}))


def test_an_agdc_files_calibration_is_applied(read):
    assert_allclose(read(agdc(CALIBRATION))[1].xyz_g, WALK.xyz_g, atol=0.0021)


def test_sensitivity_between_axes(read):
    plain, skewed = (read(agdc(CALIBRATION | {"sensitivityXZ_25": n}))[1] for n in (0, -500))
    assert_allclose(skewed.xyz_g - plain.xyz_g, WALK.xyz_g[:, ::-1] * [0.0205, 0, 0.02], atol=0.001)


@pytest.mark.parametrize(
    "calibration",
    [None, [1], {"isCalibrated": False}, CALIBRATION | {"sensitivityXX_25": 0}],
)
def test_counts_without_a_usable_calibration_are_refused(refusal, calibration):
    assert "calibration" in refusal(agdc(calibration))
