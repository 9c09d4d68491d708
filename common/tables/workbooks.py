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
from common.tables.archives import BLOCK_BYTES, Entry, check_readable, entries

MAX_SHEET_BYTES = 1 << 30
MAX_HELD_BYTES = 32 << 20  # shared text and styles, which openpyxl keeps in memory
MAX_ROWS = 1 << 20  # a spreadsheet's own limit
LINE_BREAK = "\v"  # stands for one within a cell, so that each row stays one line
_MAX_ROW_BYTES = 2 << 20
_MAX_COLUMNS = 500
_MAX_CELL_LENGTH = 32_767  # a spreadsheet's own limit
_MAX_STYLE_TAGS = 100_000  # each costs openpyxl a kilobyte
_ROWS_A_BLOCK = 1024
_PADDED = re.compile(r'(?:"[^"]*"|\\.|[ -])*(?:0(?:\\.|[ -])?)+0')  # 000000, or "P-"000\-000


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
        elif not info.filename.startswith("xl/media/"):
            held += info.file_size
    for size, most in (
        (held, MAX_HELD_BYTES),
        (streamed, MAX_SHEET_BYTES),
        (held + streamed, limit_bytes),
    ):
        if size > most:
            raise InputError(
                f"The workbook unpacks to more than the limit of {most >> 20:,} MiB. "
                "Save the sheet as CSV."
            )
    for name, blocks in entries(archive):
        if name.startswith("xl/worksheets/sheet") and _has_endless_row(blocks()):
            raise InputError("The workbook has a row of several megabytes. Save the sheet as CSV.")
        if name in ("xl/styles.xml", "xl/workbook.xml") and _tags(blocks()) > _MAX_STYLE_TAGS:
            raise InputError("The workbook has too many styles or names. Save the sheet as CSV.")


def _tags(blocks: Iterator[bytes]) -> int:
    with _explained():
        return sum(block.count(b"<") for block in blocks)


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
        writer = csv.writer(text := io.StringIO())
        with _explained():
            for row in islice(rows, _ROWS_A_BLOCK):
                writer.writerow(map(_text, row[:_MAX_COLUMNS]))
                if text.tell() > BLOCK_BYTES:  # one long text can stand in every cell
                    break
        if not text.tell():
            return
        yield text.getvalue().encode(errors="replace")


def _text(cell: Any) -> str:
    """Percentages and padded numbers come as they are shown, and as CSV would have them."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return re.sub(r"\r\n?|\n", LINE_BREAK, value[:_MAX_CELL_LENGTH])
    if cell.data_type != "n":
        return str(value)
    if (pattern := cell.number_format).endswith("%"):
        return f"{value * 100:.12g}%"
    if not 0 <= value < 1e15 or value % 1:
        return str(value)
    return _padded(int(value), pattern) if _PADDED.fullmatch(pattern[:60]) else str(int(value))


def _padded(number: int, pattern: str) -> str:
    pieces = re.findall(r'"[^"]*"|\\.|.', pattern)
    places = pieces.count("0")
    digits = f"{number:0{places}}"
    first = len(digits) - places + 1  # a number too long for its pattern grows to the left
    filling = iter([digits[:first], *digits[first:]])
    return "".join(next(filling) if piece == "0" else piece.strip('"\\') for piece in pieces)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError("The workbook is damaged. Save it again, or as CSV.") from error
