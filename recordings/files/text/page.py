"""Finds the table of samples among the first lines of a text file."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from unicodedata import normalize

import pyarrow as pa

from common.tables.cells import SEPARATORS, Grid, column_of, split_line
from common.tables.containers import Member
from common.tables.numerals import decimal_marks
from recordings.files.text.columns import Name, Triple, find_triples, parse_name, parse_unit

_MAX_LINES_ABOVE = 300
_MAX_COLUMNS = 500
_NUMBER = re.compile(r"[(+\-−]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?[)-]?")
_AXES = re.compile(r"(?i)^(?=.*x)(?=.*y)(?=.*z)|.*axis ?3")


@dataclass(frozen=True)
class Page:
    grid: Grid
    lines: list[str]  # the file's first
    above: list[str]  # those before the header
    header: list[str]  # empty if there is none
    names: list[Name]
    rows: list[list[str]]  # the first few hundred

    @cached_property
    def marks(self) -> str:
        return decimal_marks(cell for row in self.rows[::5] for cell in row[:40])

    @cached_property
    def triples(self) -> list[Triple]:
        return find_triples(self.names)

    def column(self, place: int) -> pa.StringArray:
        return column_of(self.rows, place)

    def texts(self, place: int) -> list[str]:
        return [row[place].strip() if place < len(row) else "" for row in self.rows]

    def setting(self, label: str) -> str:
        """What follows a label in the lines above the table, or nothing."""
        pattern = re.compile(rf"(?i)[\W_]*{label}[\s:=,;\"]*(.*)")
        found = next(filter(None, map(pattern.match, self.above)), None)
        return found[1].strip(' \t,;"') if found else ""

    def without_rows(self, count: int) -> "Page":
        """The same page, with its first rows counted among the lines above."""
        line = self.grid.lines_above
        for _ in range(count):
            while not _cells(self.lines[line], self.grid.separator):
                line += 1
            line += 1
        return replace(self, grid=replace(self.grid, lines_above=line), rows=self.rows[count:])


def find_page(member: Member, lines: list[str]) -> Page | None:
    """The table starts at a header with x, y and z, or else at the first row of numbers."""
    top = [line if len(line) < 20_000 else "" for line in lines[:_MAX_LINES_ABOVE]]
    headed = (_headed(member, lines, n) for n, line in enumerate(top) if _AXES.match(line))
    bare = (_bare(member, lines, n) for n, line in enumerate(top) if line)
    page = next(filter(None, headed), None) or next(filter(None, bare), None)
    return page if page and (page.header or not _has_other_header(page)) else None


def is_number(text: str) -> bool:
    return len(text) < 60 and bool(_NUMBER.fullmatch(normalize("NFKC", text).strip()))


def _headed(member: Member, lines: list[str], number: int) -> Page | None:
    for separator in SEPARATORS:
        header = split_line(lines[number], separator)
        if not 3 <= len(header) <= _MAX_COLUMNS:
            continue
        names = [parse_name(name) for name in header]
        if not find_triples(names):
            continue
        rows = _rows(lines[number + 1 :], separator)
        if separator == " " and not any(sum(map(is_number, row)) >= 3 for row in rows[:3]):
            continue  # a sentence about the axes
        grid = Grid(member, separator, number + 1, len(header))
        return _with_units_row(Page(grid, lines, lines[:number], header, names, rows))
    return None


def _with_units_row(page: Page) -> Page:
    if not page.rows or any(cell.strip()[:1].isdigit() or is_number(cell) for cell in page.rows[0]):
        return page
    units = [parse_unit(cell[:40]) for cell in page.rows[0]] + [None] * len(page.names)
    names = [replace(name, unit=name.unit or units[n]) for n, name in enumerate(page.names)]
    return replace(page, names=names).without_rows(1)


def _bare(member: Member, lines: list[str], number: int) -> Page | None:
    for separator in SEPARATORS:
        row = _cells(lines[number], separator)
        if _is_data(row):
            rows = _rows(lines[number:], separator)
            width = max(len(row) for row in rows[:5])
            grid = Grid(member, separator, number, width)
            return Page(grid, lines, lines[:number], [], [Name("", None, None)] * width, rows)
    return None


def _has_other_header(page: Page) -> bool:
    """Then the columns are something else, and must not be taken for x, y and z by their place."""
    for row in _rows(page.above, page.grid.separator)[-2:]:
        names = [cell for cell in row if re.search(r"[^\W\d_]", cell)]
        if len(set(names)) >= max(page.grid.width - 2, 2) and len(row) >= page.grid.width - 1:
            return len(row) > 2
    return False


def _is_data(row: list[str]) -> bool:
    if len(row) == 3:
        return all(map(is_number, row))
    if not 3 < len(row) <= _MAX_COLUMNS:
        return False
    return (row[0].strip()[:1].isdigit() or is_number(row[0])) and all(map(is_number, row[1:4]))


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    return [row for line in lines if (row := _cells(line, separator))]


def _cells(line: str, separator: str) -> list[str]:
    """Without the empty cells at the end."""
    row = split_line(line, separator)[: _MAX_COLUMNS + 1]
    while row and not row[-1].strip():
        row.pop()
    return row
