"""The sheets of an .xlsx workbook as CSV, so that they are read like any other text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any

from common.errors import InputError
from common.tables.archives import Entry, check_readable, entries

MAX_SHEET_BYTES = 1 << 30
MAX_HELD_BYTES = 32 << 20  # shared text and styles, which openpyxl keeps in memory
MAX_ROWS = 1 << 20  # a spreadsheet's own limit
_MAX_ROW_BYTES = 2 << 20
_MAX_COLUMNS = 500
_ROWS_A_BLOCK = 1024


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = archive.namelist()
    if "content.xml" in names and "mimetype" in names:
        raise InputError("This is an OpenDocument file. Save it as .xlsx or CSV.")
    return "xl/workbook.xml" in names


def sheets(file: IO[bytes], archive: zipfile.ZipFile, limit_bytes: int) -> list[Entry]:
    import openpyxl  # slow to import, and seldom needed

    _check_sizes(archive, limit_bytes)
    with _explained():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        return [(sheet.title, partial(_as_csv, sheet)) for sheet in book.worksheets]


def _check_sizes(archive: zipfile.ZipFile, limit_bytes: int) -> None:
    streamed = held = 0
    for info in archive.infolist():
        check_readable(info.flag_bits, info.compress_type)
        if info.filename.startswith("xl/worksheets/sheet"):
            streamed += info.file_size
        else:
            held += info.file_size
    if held > MAX_HELD_BYTES or streamed > min(limit_bytes, MAX_SHEET_BYTES):
        raise InputError("The workbook unpacks to more than the limit. Save the sheet as CSV.")
    for name, blocks in entries(archive):
        if name.startswith("xl/worksheets/sheet") and _has_endless_row(blocks()):
            raise InputError("The workbook has a row of several megabytes. Save the sheet as CSV.")


def _has_endless_row(blocks: Iterator[bytes]) -> bool:
    """openpyxl holds a whole row in memory."""
    size = 0
    with _explained():
        for block in blocks:
            size = 0 if re.search(rb"<(\w{1,9}:)?row\b", block) else size + len(block)
            if size > _MAX_ROW_BYTES:
                return True
    return False


def _as_csv(sheet: Any) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    rows = islice(sheet.iter_rows(), MAX_ROWS)
    while True:
        text = io.StringIO()
        with _explained():
            block = (map(_text, row[:_MAX_COLUMNS]) for row in islice(rows, _ROWS_A_BLOCK))
            csv.writer(text).writerows(block)
        if not text.tell():
            return
        yield text.getvalue().encode(errors="replace")


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    if cell.data_type == "n" and cell.number_format.endswith("%"):
        return f"{cell.value * 100:.12g}%"  # as it is shown, and as CSV would have it
    return str(cell.value)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError("The workbook is damaged. Save it again, or as CSV.") from error
