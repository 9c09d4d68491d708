import gzip
from argparse import ArgumentParser

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recordings.files import add_reader_arguments, open_recording, reader_options
from tests.recordings.files import writers
from tests.recordings.files.writers import (
    FIXTURES,
    START_US,
    G,
    elapsed,
    stamps,
    table,
    walk,
    zipped,
)

WALK = walk()
FORMS = {  # form, whether it has dates, whether it has a gyroscope, resolution in g
    "plain.csv": ("CSV", True, False, 0),
    "gyroscope.csv": ("CSV", False, True, 0),
    "milli_g.csv": ("CSV", True, False, 0),
    "actilife.csv": ("ActiLife CSV", True, False, 0),
    "geneactiv.csv": ("GENEActiv CSV", True, False, 0),
    "axivity.csv": ("Axivity CSV", True, True, 0),
    "empatica.csv": ("Empatica ACC.csv", True, False, 1 / 128),
    "xsens.txt": ("Xsens text", False, True, 0),
    "sensor_logger.csv": ("Sensor Logger", True, False, 0),
    "sensor_logger.zip": ("Sensor Logger", True, True, 0),
    "phyphox.csv": ("phyphox", False, False, 0),
    "physics_toolbox.csv": ("Physics Toolbox", False, False, 0),
    "workbook.xlsx": ("CSV", True, False, 0),
    "axivity.cwa": ("Axivity .cwa", True, False, 1 / 256),
    "geneactiv.bin": ("GENEActiv .bin", True, False, 1 / 490),
    "actigraph.gt3x": ("ActiGraph .gt3x", True, False, 1 / 400),
}
TEXT_FORMS = [name for name in FORMS if name.endswith((".csv", ".txt"))]


def assert_is_walk(samples, dated=True):
    assert_array_equal(samples.t_us, WALK.t_us - (0 if dated else START_US))
    assert_allclose(samples.xyz_g, WALK.xyz_g, atol=1e-6)


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, lambda data: zipped({"a/b": data})])
@pytest.mark.parametrize("name", FORMS)
def test_every_form_is_recognised_from_its_content(read, name, wrap):
    form, dated, has_gyro, resolution_g = FORMS[name]
    recording, samples = read(wrap((FIXTURES / name).read_bytes()))
    expected = walk(600 if name.endswith(("cwa", "bin", "gt3x")) else 120)
    assert (recording.form, recording.absolute_time) == (form, dated)
    assert (recording.warnings, recording.rejected, recording.duplicates) == ([], 0, 0)
    jitter_us = 31 if name.endswith("cwa") else 0  # its clock ticks 32,768 times a second
    assert np.abs(samples.t_us - expected.t_us + (0 if dated else START_US)).max() <= jitter_us
    assert_allclose(samples.xyz_g, expected.xyz_g, rtol=0, atol=resolution_g + 1e-6)
    if has_gyro:
        assert_allclose(samples.gyro_dps, expected.gyro_dps, atol=1e-4)
    else:
        assert samples.gyro_dps is None


def in_europe(text):
    return text.replace(",", ";").replace(".", ",")


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r").rstrip(),
    "decimal commas": in_europe,
    "capitals": str.upper,
    "lower case": str.lower,
    "title": lambda text: f"Marche de l'été\n\n{text}".encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n\n") + " \n",
    "empty column": lambda text: text.replace("\t", ",").replace("\n", ",\n") + ",,,,\n",
    "spaces": lambda text: text.replace(",", ", "),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("name", TEXT_FORMS)
def test_saving_again_changes_nothing(read, small_blocks, name, change):
    text = (FIXTURES / name).read_text()
    expected = open_recording(FIXTURES / name).read()
    recording, samples = read(RESAVED[change](text))
    assert_array_equal(samples.t_us, expected.t_us)
    assert_array_equal(samples.xyz_g, expected.xyz_g)
    assert (recording.rejected, recording.warnings) == (0, [])


@pytest.mark.parametrize(
    "names",
    [
        "X,Y,Z",
        "acc_x,acc_y,acc_z",
        "ax1,ay1,az1",
        "xAcc,yAcc,zAcc",
        "x-axis (g),y-axis (g),z-axis (g)",
        "accelerometerAccelerationX(G),accelerometerAccelerationY(G),accelerometerAccelerationZ(G)",
        "Accélération X,Accélération Y,Accélération Z",
        "x_g,y_g,z_g",
        "wrist.x,wrist.y,wrist.z",
    ],
)
def test_axes_go_by_many_names_among_other_columns(read, names):
    header = f",Mag X,Mag Y,Mag Z,label,{names},Time zone,Time"
    count = np.arange(len(WALK))
    words = ['"a, b"'] * len(WALK)
    text = table(header, count, WALK.xyz_g * 40, words, WALK.xyz_g, count, stamps(WALK))
    assert_is_walk(read(text)[1])


def test_a_row_of_units_is_heeded(read, refusal):
    header = "t,x,y,z\n[ms],[m/s²],[m/s²],[m/s²]"
    assert_is_walk(read(table(header, elapsed(WALK) * 1000, WALK.xyz_g * G))[1], dated=False)
    assert "contradicts" in refusal(table(header, elapsed(WALK) * 1000, WALK.xyz_g))


def test_other_columns_are_not_taken_for_axes_by_their_place(refusal):
    assert "x, y and z" in refusal(table("time,roll,pitch,heading", stamps(WALK), WALK.xyz_g))
    assert "x, y and z" in refusal(table("time,x,y", stamps(WALK), WALK.xyz_g[:, :2]))


def test_bad_rows_are_counted_and_the_first_is_named(read):
    lines = writers.plain(WALK).splitlines()
    time = lines[3].split(",")[0]
    lines[3:3] = [
        f"{time},n/a,1,0",
        f"{time},inf,1,0",
        f"{time},1,0",
        f"{time},1,0,0,7",
        '"soon,1,0,0',
    ]
    recording, samples = read("\n".join(lines))
    assert_is_walk(samples)
    assert recording.rejected >= 4
    assert "line 4: 'n/a | 1 | 0'" in recording.warnings[0]


def test_unquoted_decimal_commas_between_commas_are_refused(refusal):
    text = table("t,x,y,z", WALK.t_us, WALK.xyz_g).replace(".", ",")
    assert "more values than there are columns" in refusal(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("timestamp,x,y,z\n", "no samples"),
        ('[{"x": 1, "y": 0, "z": 0}]', "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), ".xls"),
        (bytes(range(256)), "not a known kind"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0", mtime=0), "tar archive"),
        ("t,sensor,x,y,z\n0,acc,0,0,1\n0.01,gyro,0,0,0.1\n", "several sensors"),
        (zipped({"a.csv": writers.plain(WALK), "b.csv": writers.plain(WALK)}), "several"),
        (zipped({"a.txt": "notes", "b.txt": "more"}), "Nothing in the archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "file",
)
def test_what_is_no_recording_is_refused_with_the_cause(refusal, content, cause):
    assert cause in refusal(content)


def test_a_workbook_may_have_titles_and_other_sheets(read):
    rows = np.column_stack([elapsed(WALK), WALK.xyz_g]).tolist()
    sheets = {"Notes": [["Simulated"]], "Data": [["A walk"], [], ["T", "X", "Y", "Z"], [], *rows]}
    assert_is_walk(read(writers.workbook(sheets))[1], dated=False)


def test_command_options_become_keywords():
    add_reader_arguments(parser := ArgumentParser())
    assert reader_options(vars(parser.parse_args([]))) == {}
    given = vars(parser.parse_args(["--rate", "50", "--date-order", "dmy", "--unit", "mg"]))
    assert reader_options(given) == {"rate_hz": 50, "date_order": "dmy", "unit": "mg"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Europe"}, "time zone"),
        ({"timezone": "../x"}, "time zone"),
        ({"unit": "furlongs"}, "unit"),
        ({"date_order": "ydm"}, "date order"),
        ({"rate_hz": 0}, "rate"),
        ({"rate_hz": float("nan")}, "rate"),
        ({"start": "noon"}, "--start"),
        ({"start": "1970-01-01"}, "--start"),
    ],
)
def test_bad_options_are_named(refusal, options, cause):
    assert cause in refusal((FIXTURES / "gyroscope.csv").read_bytes(), **options)
