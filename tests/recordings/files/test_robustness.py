"""No bytes may make a reader crash, hang or fill the memory."""

import gzip
import random
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from tests.recordings.files.writers import FIXTURES, gt3x_files, load, plain, walk, zipped

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PIECES = [b'"', b",", b"\n", b"\r", b"\0", b"\xff", b"-", b"1e999", b"9" * 30, b"nan", b":", b"\t"]
HEADERS = ["timestamp,x,y,z", "t;x;y;z;gx;gy;gz", "PacketCounter,Acc_X,Acc_Y,Acc_Z", "x,y,z", ""]
CELLS = st.sampled_from(
    [
        "",
        "0",
        "1",
        "-1",
        "0,5",
        "1e18",
        "1e308",
        "inf",
        '"',
        "31:57.5",
        "9:30:00",
        "1773739800",
        "2026-03-17 09:30:00.5",
        "03/04/2026",
        "0000-00-00",
        "9999-12-31",
        "٣",
        "1" * 25,
    ]
)


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 3, 30])):
        at = int(len(data) * chance.random() ** 3)  # mostly near the header
        piece = chance.choice([*PIECES, b"", chance.randbytes(1), chance.randbytes(4)])
        data[at : at + chance.choice([len(piece), len(piece), 0, 40])] = piece
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.2 else data)


def assert_read_or_refused(folder, data, **options):
    with suppress(InputError):
        _, samples = load(folder, data, **options)
        assert (np.diff(samples.t_us) > 0).all()
        assert np.isfinite(samples.xyz_g).all()


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.*")), ids=lambda path: path.name)
def test_damaged_files(tmp_path, path):
    chance = random.Random(path.name)
    for _ in range(20):
        assert_read_or_refused(tmp_path, mutated(path.read_bytes(), chance), timezone="Europe/Rome")


def test_damage_inside_a_sound_archive(tmp_path):
    chance = random.Random(0)
    for name in ["actigraph.gt3x", "sensor_logger.zip", "workbook.xlsx"] * 15:
        with zipfile.ZipFile(FIXTURES / name) as archive:
            files = {entry: archive.read(entry) for entry in archive.namelist()}
        entry = chance.choice(sorted(files))
        assert_read_or_refused(tmp_path, zipped(files | {entry: mutated(files[entry], chance)}))


@given(
    st.sampled_from(
        [b"", b"MD\xfc\x03", b"Device Identity\n", b"\x1f\x8b", b"PK\3\4", b"\xff\xfe"]
    ),
    st.binary(max_size=600),
)
def test_any_bytes(tmp_path_factory, start, rest):
    assert_read_or_refused(tmp_path_factory.getbasetemp(), start + rest)


@given(st.sampled_from(HEADERS), st.lists(st.lists(CELLS, min_size=3, max_size=7), max_size=6))
def test_any_cells(tmp_path_factory, header, rows):
    text = "\n".join([header, *((";" if ";" in header else ",").join(row) for row in rows)])
    assert_read_or_refused(tmp_path_factory.getbasetemp(), text, timezone="America/New_York")


def bomb(start, filling, mebibytes):
    """Joined gzip files, so that making it costs nothing."""
    return gzip.compress(start) + gzip.compress(filling * ((1 << 20) // len(filling))) * mebibytes


@pytest.mark.parametrize(
    ("start", "filling", "cause"),
    [
        (b"", b"\0", "longer than"),
        (b"timestamp,x,y,z\n", b"7", "longer than"),
        (plain(walk()).encode(), b"\n", "unpacks to more"),
        (plain(walk()).encode(), b",,,\n", "are empty"),
        (b"MD\xfc\x03", b"\0", "unpacks to more"),
        (b"PK\3\4", b"\0", "unpacks to more"),
    ],
    ids=["zeros", "endless line", "empty lines", "empty cells", "cwa", "zip"],
)
def test_bombs_are_refused_in_bounded_memory(refusal, monkeypatch, start, filling, cause):
    monkeypatch.setattr("common.tables.containers.ALWAYS_ALLOWED_BYTES", 1 << 20)
    data = bomb(start, filling, 300)
    tracemalloc.start()
    try:
        assert cause in refusal(data)
        assert tracemalloc.get_traced_memory()[1] < 60 << 20
    finally:
        tracemalloc.stop()


def test_archives_past_the_limits(refusal, monkeypatch):
    text = plain(walk())
    nested = text.encode()
    for _ in range(5):
        nested = zipped({"inner": nested})
    assert "nested" in refusal(nested)
    assert "more than 100 files" in refusal(zipped({f"{n}.txt": "a" for n in range(101)}))
    assert "too many files" in refusal(zipped({f"{n:0600}.jpg": "" for n in range(2000)}))
    assert "compression" in refusal(zipped({"walk.csv": text}, zipfile.ZIP_BZIP2))
    assert "workbook" in refusal(zipped({"xl/workbook.xml": bytes(33 << 20)}))
    sheet = {"xl/workbook.xml": "", "xl/worksheets/sheet1.xml": b"<row><c><v>" + b"1" * (4 << 20)}
    assert "row of several megabytes" in refusal(zipped(sheet))
    monkeypatch.setattr("common.tables.containers.MAX_UNPACKED_BYTES", 1000)
    assert "unpacks to more" in refusal(zipped(gt3x_files(walk(600))))


def test_a_wrong_checksum_refuses_the_whole_archive(refusal):
    data = zipped({"walk.csv": plain(walk())}, zipfile.ZIP_STORED)
    assert "damaged" in refusal(data.replace(b"-0.", b"-1.", 1))
