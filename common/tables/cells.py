"""Lines into columns of text, a block at a time."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from common.errors import InputError
from common.tables.containers import Member
from common.tables.text import MAX_LINE_BYTES, line_blocks

SEPARATORS = ("\t", ";", ",", "|", " ")
MAX_EMPTY_ROWS = 1 << 20  # as many as a spreadsheet can leave

_LINES_AT_ONCE = 50_000  # bounds the memory of the slow path


@dataclass(frozen=True)
class Cells:
    lines: NDArray[np.int64]  # where each row starts in the file, from 1
    columns: dict[int, pa.StringArray]
    # A value runs on past the last column, as after a stray separator. Those beyond an empty
    # cell, and any in a worksheet, are someone's working columns.
    overlong: NDArray[np.bool_]
    breaks: NDArray[np.int64] | None = None  # of lines, within each row


@dataclass(frozen=True)
class Grid:
    """Where a table lies in a text file."""

    member: Member
    separator: str
    lines_above: int  # titles and the header
    width: int

    def cells(self, wanted: Sequence[int], *, line_breaks: bool = False) -> Iterator[Cells]:
        """With `line_breaks` a quoted cell may span lines; without, a stray quote costs one row."""
        for first_line, block in self._blocks(line_breaks):
            if cells := self._split_regular(block, first_line, wanted):
                yield cells
            else:
                yield from self._split_irregular(block, first_line, wanted, line_breaks)

    def _blocks(self, line_breaks: bool) -> Iterator[tuple[int, bytes]]:
        lines_seen, held = 0, b""
        for block in line_blocks(self.member):
            if lines_seen < self.lines_above:
                *skipped, block = block.split(b"\n", self.lines_above - lines_seen)
                lines_seen += len(skipped)
            block, held = held + block, b""
            if line_breaks and block.count(b'"') % 2 and len(block) < 4 * MAX_LINE_BYTES:
                held = block
            elif block:
                yield lines_seen + 1, block
                lines_seen += _count_lines(block)
        if held:
            yield lines_seen + 1, held

    def _split_regular(self, block: bytes, first_line: int, wanted: Sequence[int]) -> Cells | None:
        """The fast path, for a block with the same number of cells on every line."""
        count = len(split_line(block[: block.index(b"\n")].decode(), self.separator))
        if self.separator == " " or b' "' in block or not max(wanted) < count <= self.width + 8:
            return None
        names = [str(index) for index in range(count)]
        kept = [str(index) for index in sorted({*wanted, min(self.width, count - 1)})]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(kept, pa.string()),
                    include_columns=kept,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != _count_lines(block):
            return None
        overlong = np.zeros(len(table), bool)
        if count > self.width and not self.member.is_worksheet:
            overlong = ~is_blank(table[names[self.width]].chunk(0))
        columns = {index: table[str(index)].chunk(0) for index in wanted}
        return Cells(first_line + np.arange(len(table)), columns, overlong)

    def _split_irregular(
        self, block: bytes, first_line: int, wanted: Sequence[int], line_breaks: bool
    ) -> Iterator[Cells]:
        if block.isspace():
            return
        lines = block.decode().split("\n")[:-1]
        if line_breaks and self.separator != " ":
            numbered = _rows_with_line_breaks(lines, first_line, self.separator)
        else:
            numbered = (
                (number, split_line(line, self.separator))
                for number, line in enumerate(lines, first_line)
                if line
            )
        while batch := list(islice(numbered, _LINES_AT_ONCE)):
            numbers, rows = zip(*batch, strict=True)
            overlong = ~is_blank(column_of(rows, self.width)) & (not self.member.is_worksheet)
            columns = {index: column_of(rows, index) for index in wanted}
            breaks = np.array(["".join(row).count("\n") for row in rows]) if line_breaks else None
            yield Cells(np.array(numbers), columns, overlong, breaks)


def split_line(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def column_of(rows: Sequence[Sequence[str]], index: int) -> pa.StringArray:
    return pa.array([row[index] if index < len(row) else "" for row in rows], pa.string())


def is_blank(cells: pa.StringArray) -> NDArray[np.bool_]:
    lengths = pc.binary_length(pc.utf8_trim_whitespace(cells))
    return np.asarray(lengths) == 0


def holds(cells: pa.StringArray, text: str) -> bool:
    """A quick look at the column's bytes, to spare it work that would change nothing."""
    return text.encode() in bytes(cells.buffers()[2] or b"")


def quoted(value: object) -> str:
    """A cell as a message shows it: short, and without control characters."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(value)).strip()
    return f"'{text[:40]}…'" if len(text) > 40 else f"'{text}'"


def _count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _rows_with_line_breaks(
    lines: list[str], first_line: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    sentinel = "\0"  # arrives as a row of its own unless a quote was left open
    ended = (f"{line}\n" for line in [*lines, sentinel])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    number = first_line
    try:
        for row in reader:
            if row == [sentinel]:
                return
            if row:
                yield number, row
            last, number = number, first_line + reader.line_num
    except csv.Error:
        last = number
    raise InputError(f"Line {last} opens a quotation mark that is never closed.")
