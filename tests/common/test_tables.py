import gzip
import io
import subprocess
import sys
import zipfile
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from common.errors import InputError
from common.tables import local_dates, numbers, read_table, safe_cell, times, write_table
from tests.recordings.files.writers import workbook, zipped
from tests.support import ROOT

NAMES = ["patient", "start", "change_percent"]
TEXT = (
    "patient,start,change_percent\n"
    "Zoë,2026-03-17T23:30:00-05:00,-14.5\n"
    "007,2026-03-18 10:00:00,2.694\n"
)


def table_of(folder, content, required=NAMES, optional=()):
    path = folder / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, required, optional)


def column(folder, *cells):
    rows = "".join(f"p\t{cell}\n" for cell in cells)
    return table_of(folder, f"patient\tvalue\n{rows}", ["patient", "value"]), "value"


def us(*fields):
    return int(datetime(*fields, tzinfo=UTC).timestamp()) * 10**6


SAVED = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "code page": TEXT.encode("cp1252"),
    "decomposed accents": TEXT.replace("ë", "e\u0308"),
    "UTF-16": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "names as words": TEXT.replace("patient,start,change_percent", " PATIENT ,Start,Change (%)"),
    "titles and empty rows": "Walks, by patient\n\n" + TEXT.replace("\n", "\n\n,,\n"),
    "units and totals": TEXT.replace("percent\n", "percent\n,(ISO),[%]\n") + "Total,,-11.8\n",
    "quotes": "\n".join('"' + line.replace(",", '", "') + '"' for line in TEXT.splitlines()),
    "header repeated": TEXT.replace("007", "patient,start,change_percent\n007"),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"__MACOSX/._a": "x", "notes.txt": "Simulated", "a": TEXT}),
    "workbook": workbook({"Notes": [["x"]], "Data": [row.split(",") for row in TEXT.splitlines()]}),
}


@pytest.mark.parametrize("form", SAVED)
def test_how_a_table_is_saved_changes_nothing(tmp_path, form):
    table = table_of(tmp_path, SAVED[form], NAMES[:2], [NAMES[2], "absent"])
    assert list(table.columns) == NAMES
    assert list(table["patient"]) == ["Zoë", "007"]
    assert list(numbers(table, "change_percent")) == [-14.5, 2.694]
    assert list(times(table, "start", "Europe/Rome")) == [
        us(2026, 3, 18, 4, 30),
        us(2026, 3, 18, 9),
    ]
    assert local_dates(table, "start").tolist() == [date(2026, 3, 17), date(2026, 3, 18)]


@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
def test_the_index_is_the_line_in_the_file(tmp_path, monkeypatch, block_bytes):
    monkeypatch.setattr("common.tables.archives.BLOCK_BYTES", block_bytes)
    table = table_of(tmp_path, 'Title\r\na,b\r\n\r\n1,"two\r\nlines"\r\n2\r\n3,x\r\n', ["a", "b"])
    assert table["b"].to_dict() == {4: "two\nlines", 6: "", 7: "x"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.replace("start", "begin"), "no column start"),
        (TEXT.replace("percent", "percent,START"), "more than one column called start"),
        (TEXT.replace("2.694", "2,694"), "Line 3 has more values"),
        (TEXT.replace("007", '"007'), "Line 3 opens a quotation mark"),
        (TEXT.replace("Zoë", "Зоя").encode("cp1251"), "Line 2: the patient is in an unknown"),
        (gzip.compress(TEXT.encode())[:-12], "cut short"),
        (zipped({"a": TEXT, "b": TEXT}), "several"),
        ("", "empty"),
    ],
)
def test_faults_are_named(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        table_of(tmp_path, content)


def test_a_header_alone_is_an_empty_table(tmp_path):
    table = table_of(tmp_path, ",".join(NAMES))
    assert len(numbers(table, "change_percent")) == len(times(table, "start")) == 0


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["−3.5", "12 %", "(2)", "4-", "+1e2", "１２"], [-3.5, 12, -2, -4, 100, 12]),
        (["", "n/a", "NaN", "1"], [np.nan, np.nan, np.nan, 1]),
        (["1,230", "0,5"], [1.23, 0.5]),
        (["1,230", "0.5"], [1230, 0.5]),
        (["1.230", "1.234,5", "1\xa0234,5"], [1230, 1234.5, 1234.5]),
    ],
)
def test_numbers(tmp_path, cells, values):
    assert_array_equal(numbers(*column(tmp_path, *cells)), values)


@pytest.mark.parametrize("cell", ["about 3", "#DIV/0!", "inf", "1.2.3", "1,230"])
def test_a_doubtful_number_is_refused_by_line_and_value(tmp_path, cell):
    with pytest.raises(InputError, match=f"Line 3: value '{cell}'"):
        numbers(*column(tmp_path, "1", cell))


@pytest.mark.parametrize("cell", ["1773790200", "1773790200000000000", "46099.0208333333"])
def test_times_as_numbers(tmp_path, cell):
    table = column(tmp_path, cell)
    assert times(*table, "Europe/Rome").tolist() == [us(2026, 3, 17, 23, 30)]
    assert local_dates(*table, "Europe/Rome").tolist() == [date(2026, 3, 18)]


def test_the_order_of_day_and_month(tmp_path):
    assert times(*column(tmp_path, "03/04/2026", "03/13/2026"))[0] == us(2026, 3, 4)
    assert times(*column(tmp_path, "03/04/2026"), date_order="dmy")[0] == us(2026, 4, 3)
    with pytest.raises(InputError, match="--date-order"):
        times(*column(tmp_path, "03/04/2026"))


@pytest.mark.parametrize("cell", ["", "2026-02-29", "2026-03-17 24:30", "31:57.5", "1.77379E+12"])
def test_a_bad_time_is_refused_by_line(tmp_path, cell):
    with pytest.raises(InputError, match="Line 2: value"):
        times(*column(tmp_path, cell))


@given(st.lists(st.tuples(st.integers(0, 4 * 10**15), st.integers(-839, 839)), max_size=20))
def test_iso_times_agree_with_the_standard_library(tmp_path_factory, pairs):
    epoch = datetime.fromtimestamp(0, UTC)
    moments = [
        (epoch + timedelta(microseconds=t)).astimezone(timezone(timedelta(minutes=offset)))
        for t, offset in pairs
    ]
    table = column(tmp_path_factory.getbasetemp(), *(moment.isoformat() for moment in moments))
    assert times(*table).tolist() == [t for t, _ in pairs]
    assert local_dates(*table).tolist() == [moment.date() for moment in moments]


@given(st.lists(st.sampled_from([*'",;\n\r\0 .-1e:/é', "\udcff", "2026-03-17"]), max_size=40))
def test_any_body_is_read_or_refused(tmp_path_factory, pieces):
    content = ("a,b\n" + "".join(pieces)).encode(errors="surrogateescape")
    for convert in numbers, times:
        with suppress(InputError):
            table = table_of(tmp_path_factory.getbasetemp(), content, ["a", "b"])
            assert len(convert(table, "b")) == len(table)


def test_text_cannot_become_a_formula_and_numbers_stay_numbers():
    for text in ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", " =1"]:
        assert safe_cell(text) == f"'{text}"
    values = [-1.5, np.int64(-2), "-3.5", None, float("nan"), date(2026, 3, 17), "O'Neil"]
    assert list(map(safe_cell, values)) == [-1.5, -2, "-3.5", "", "", "2026-03-17", "O'Neil"]


@given(st.lists(st.text("=+-@'\",;a1 \n").map(str.strip), min_size=1), st.floats(-1e9, 1e9))
def test_what_is_written_is_read_back(tmp_path_factory, texts, number):
    write_table(file := io.StringIO(newline=""), ["a", "b"], [(text, number) for text in texts])
    table = table_of(tmp_path_factory.getbasetemp(), file.getvalue(), ["a", "b"])
    assert list(table["a"]) == texts
    assert set(numbers(table, "b")) == {number}


def test_writing_does_not_load_pandas():
    code = "import sys; from common.tables import write_table; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_statistics_below_a_mean_are_left_out_but_initials_are_not(tmp_path):
    rows = ["SD", "P2", "Mean", "", "SD", "Median", "P3", "Max"]
    text = "patient,start,change_percent\n" + "".join(f"{row},,{len(row) or ''}\n" for row in rows)
    assert list(table_of(tmp_path, text)["patient"]) == ["SD", "P2", "P3", "Max"]


LONG = "patient,start,change_percent\n" + f"{'p' * 500},2026-03-17,1\n" * 12_000


@pytest.mark.parametrize(
    "pack",
    [
        lambda: gzip.compress(LONG.encode()),
        lambda: zipped({"a": LONG}),
        lambda: zipped({"a.gz": gzip.compress(LONG.encode())}),
        lambda: workbook({"Data": [NAMES, *[["p" * 30_000, "2026-03-17", 1]] * 300]}),
    ],
    ids=["gzip", "zip", "gzip in zip", "workbook"],
)
def test_a_table_that_unpacks_to_far_more_than_its_size_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match=r"unpacks to more than .*\d MiB"):
        table_of(tmp_path, pack())


def test_a_workbook_of_endless_styles_is_refused(tmp_path):
    with zipfile.ZipFile(io.BytesIO(SAVED["workbook"])) as book:
        files = {name: book.read(name) for name in book.namelist()}
    files["xl/styles.xml"] = b"<styleSheet><cellXfs>%b</cellXfs></styleSheet>" % (
        b"<xf/>" * 200_000
    )
    with pytest.raises(InputError, match="too many styles"):
        table_of(tmp_path, zipped(files))
