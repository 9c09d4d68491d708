"""Raw counts, free acceleration, Avro, and working columns."""

import io
from contextlib import suppress

import fastavro
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from common.errors import InputError
from tests.recordings.files.writers import (
    START_US,
    G,
    actilife,
    elapsed,
    load,
    stamps,
    table,
    walk,
    workbook,
    zipped,
)

WALK = walk(500)
DAYS = [f"{25569 + t / 86400e6:.10f}" for t in WALK.t_us]


def counts(per_g, zero=0, xyz_g=WALK.xyz_g):
    return np.rint(xyz_g * per_g + zero).astype(int)


@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, 1), (1, -1, -1)])
def test_activpal_counts_in_any_posture(read, signs):
    xyz_g = WALK.xyz_g * signs
    old = table("", DAYS, counts(63, 127, xyz_g))
    header, ten_bits = "sep=;\nTime;Index;X;Y;Z", counts(1019 / 8, 513.5, xyz_g)
    for text in old, table(header, DAYS, range(500), ten_bits, separator=";"):
        _, samples = read(text)
        assert_allclose(samples.xyz_g, xyz_g, atol=0.008)
        assert_array_equal(samples.t_us, WALK.t_us)


def test_activpal_counts_in_another_order_and_with_a_bad_first_row(read):
    ten_bits = counts(1019 / 8, 513.5)[:, ::-1]
    text = table("Z;Y;X;Index;Time", ten_bits, range(500), ["n/a", *DAYS[1:]], separator=";")
    assert_allclose(read(text)[1].xyz_g, WALK.xyz_g[1:], atol=0.004)


def test_bangle_counts(read):
    text = table("Time (ms),X,Y,Z", (WALK.t_us - START_US) // 1000, counts(8192))
    assert_allclose(read(text)[1].xyz_g, WALK.xyz_g, atol=0.0001)


@pytest.mark.parametrize(("per_g", "zero"), [(127, 512), (102, 512), (256, 1024), (410, 2048)])
@pytest.mark.parametrize("signs", [(1, 1, 1), (-1, 1, 1), (1, -1, -1)])
def test_other_counts_with_an_offset_never_pass_for_mg(refusal, per_g, zero, signs):
    text = table("time,x,y,z", stamps(WALK), counts(per_g, zero, WALK.xyz_g * signs))
    assert "with an offset" in refusal(text)


@pytest.mark.parametrize("per_g", [16, 64, 700, 1365, 8192])
def test_the_advice_to_give_the_scale_works(read, refusal, per_g):
    text = table("time,x,y,z", stamps(WALK), counts(per_g))
    assert "--counts-per-g" in refusal(text)
    assert_allclose(read(text, counts_per_g=per_g)[1].xyz_g, WALK.xyz_g, atol=0.51 / per_g)
    assert "Gravity contradicts" in refusal(text, counts_per_g=per_g * 4)


def test_counts_of_1024_a_g_bring_a_warning_and_mg_none(read):
    level_g = WALK.xyz_g / np.linalg.norm(WALK.xyz_g, axis=1).mean() * 1.015
    assert (
        "1/1024" in read(table("t,x,y,z", elapsed(WALK), counts(1024, 0, level_g)))[0].warnings[0]
    )
    assert read(table("t,x,y,z", elapsed(WALK), counts(1000, 0, level_g)))[0].warnings == []


def about(axis, angle):
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[first, first] = matrix[second, second] = np.cos(angle)
    matrix[second, first], matrix[first, second] = np.sin(angle), -np.sin(angle)
    return matrix


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(-180, 180), st.integers(-89, 89), st.integers(-180, 180))
def test_free_acceleration_is_turned_back_and_given_its_gravity(tmp_path_factory, roll, pitch, yaw):
    x, y, z = np.radians([roll, pitch, yaw])
    free = WALK.xyz_g @ (about(2, z) @ about(1, y) @ about(0, x)).T * G - [0, 0, G]
    header = "PacketCounter,SampleTimeFine,Euler_X,Euler_Y,Euler_Z,FreeAcc_X,FreeAcc_Y,FreeAcc_Z"
    angles = np.tile([roll, pitch, yaw], (500, 1))
    text = table(header, range(500), WALK.t_us % 2**32, angles, free)
    assert_allclose(load(tmp_path_factory.getbasetemp(), text)[1].xyz_g, WALK.xyz_g, atol=1e-5)


def test_free_acceleration_with_a_quaternion_or_alone(read, refusal):
    free = WALK.xyz_g @ about(1, 1.0).T * G - [0, 0, G]
    names = "SampleTimeFine,FreeAcc_X,FreeAcc_Y,FreeAcc_Z"
    quaternions = np.tile([np.cos(0.5), 0, np.sin(0.5), 0], (500, 1))
    text = table(f"{names},Quat_W,Quat_X,Quat_Y,Quat_Z", WALK.t_us % 2**32, free, quaternions)
    assert_allclose(read(text)[1].xyz_g, WALK.xyz_g, atol=1e-5)
    assert "Xsens" in refusal(table(names, WALK.t_us % 2**32, free))


def schema_of(value, name="record"):
    if isinstance(value, dict):
        fields = [{"name": key, "type": schema_of(each, key)} for key, each in value.items()]
        return {"type": "record", "name": name, "fields": fields}
    return {list: {"type": "array", "items": "int"}, int: "long", float: "float", str: "string"}[
        type(value)
    ]


def avro(record, codec="null"):
    fastavro.writer(file := io.BytesIO(), schema_of(record), [record], codec, sync_marker=b"=" * 16)
    return file.getvalue()


def embrace(samples, serial="A"):
    scale = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    sensor = {"timestampStart": int(samples.t_us[0]), "samplingFrequency": 25.0, "imuParams": scale}
    sensor |= dict(zip("xyz", counts(2048, 0, samples.xyz_g).T.tolist(), strict=True))
    return avro({"deviceSn": serial, "rawData": {"accelerometer": sensor}})


def test_embraceplus_files_alone_or_in_a_zip(read, refusal):
    halves = {"b.avro": embrace(WALK[250:]), "a.avro": embrace(WALK[:250])}
    for content in embrace(WALK), zipped(halves):
        _, samples = read(content)
        assert_array_equal(samples.t_us, WALK.t_us)
        assert_allclose(samples.xyz_g, WALK.xyz_g, atol=0.0003)
    assert "several watches" in refusal(zipped(halves | {"c.avro": embrace(WALK, "B")}))
    assert "cut short" in refusal(embrace(WALK)[:-100])
    assert "EmbracePlus" in refusal(avro({"name": "something else"}))
    assert "16 MiB" in refusal(avro({"name": "a" * 2**24}, "deflate"))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(4, 1400), st.integers(0, 255))
def test_a_damaged_avro_file_is_read_or_refused(tmp_path_factory, place, value):
    content = bytearray(embrace(WALK[:100]))
    content[place % len(content)] = value
    with suppress(InputError):
        _, samples = load(tmp_path_factory.getbasetemp(), content)
        assert (np.diff(samples.t_us) > 0).all()
        assert np.isfinite(samples.xyz_g).all()


@pytest.mark.parametrize(
    "header", [[["Accelerometer X", "Accelerometer Y", "Accelerometer Z"]], []]
)
def test_working_columns_in_a_workbook(read, header):
    title = [[line] for line in actilife(WALK).splitlines()[:10]]
    rows = [[*xyz, np.linalg.norm(xyz), None, "note"] for xyz in WALK.xyz_g.tolist()]
    assert_array_equal(read(workbook({"Walk": title + header + rows}))[1].xyz_g, WALK.xyz_g)


def test_in_text_only_columns_beyond_an_empty_one_are_working_columns(read, refusal):
    rows = elapsed(WALK), WALK.xyz_g
    assert len(read(table("t,x,y,z", *rows, [",1.02"] * 500))[1]) == 500
    assert "more values" in refusal(table("t,x,y,z", *rows, [5] * 500))


def test_an_actilife_file_of_zeros_mentions_idle_sleep(read):
    sleepy = walk(500)
    sleepy.xyz_g[300:] = 0
    assert "idle sleep" in read(actilife(sleepy))[0].warnings[0]
