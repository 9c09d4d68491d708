"""Reading and checking a spreadsheet of patients to enrol."""

import re
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.files import File
from django.utils import timezone

from common import tables
from common.errors import InputError
from patients.models import Assignment, Device, Team
from web.manage import sheet_dates
from web.manage.forms.fields import zone_choices
from web.manage.forms.patients import EnrolForm

if TYPE_CHECKING:
    from pandas import DataFrame

REQUIRED = ["patient", "device"]
OPTIONAL = [
    "name",
    "birth_date",
    "diagnosis",
    "team",
    "timezone",
    "wear_plan",
    "consented_on",
    "consent_note",
    "device_model",
    "site",
    "since",
    "height_cm",
]
MOST_ROWS = 2000  # the preview checks them all in one request, before a proxy gives up
_MOST_BYTES = 10 * 1024**2  # packed or unpacked
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|count)\b.{0,12}")
_FIELD_OF = {"patient": "identifier", "device": "serial"}


@dataclass
class Row:
    line: int
    cells: dict[str, str]
    errors: list[str] = field(default_factory=list)
    arguments: dict[str, Any] = field(default_factory=dict)  # for enrolling, once checked


def read(
    file: File, defaults: dict[str, str], date_order: str | None = None
) -> tuple[list[Row], list[str]]:
    """Also returns the columns that it lacks, since one under another name goes unread."""
    if (file.size or 0) > _MOST_BYTES:
        raise InputError("The file is over 10 MB. Is it the list of patients?")
    with tempfile.TemporaryDirectory(prefix="gaitmonitor-") as folder:
        path = Path(folder, "sheet")
        path.write_bytes(file.read())
        table = tables.read_list(path, REQUIRED, OPTIONAL, MOST_ROWS, _MOST_BYTES)
    table = table.fillna("")
    rows: dict[int, Row] = {}
    for line, cells in table.to_dict("index").items():
        if not _is_total(cells, len(rows)):
            rows[line] = Row(int(line), defaults | {name: v for name, v in cells.items() if v})
    if not rows:
        raise InputError(f"The sheet has 0 rows. It must have 1 to {MOST_ROWS:,}.")
    table = table.loc[list(rows)]
    for column, order in sheet_dates.orders(table, date_order).items():
        _read_dates(table[table[column] != ""], column, order, rows)
    return list(rows.values()), [name for name in OPTIONAL if name not in table]


def check(rows: list[Row]) -> None:
    """Give each row its errors, or the arguments that enrol it."""
    teams = {team.name.casefold(): team for team in Team.objects.all()}
    for row in rows:
        _check_row(row, teams)
    for column in REQUIRED:
        counts = Counter(row.cells.get(column, "").casefold() for row in rows)
        for row in rows:
            if column in row.cells and counts[row.cells[column].casefold()] > 1:
                row.errors.append(f"{column}: It is in more than one row.")


def _is_total(cells: dict[str, str], rows_above: int) -> bool:
    """Someone may be called Sum, so a row with a patient or a device of its own is no total."""
    others = {cells[name] for name in REQUIRED if not _TOTAL.fullmatch(cells[name])}
    return any(map(_TOTAL.fullmatch, cells.values())) and others <= {"", str(rows_above)}


def _read_dates(filled: "DataFrame", column: str, order: str | None, rows: dict[int, Row]) -> None:
    zones = [rows[line].cells["timezone"] if column == "since" else "UTC" for line in filled.index]
    for zone in set(zones) & {"UTC", *dict(zone_choices())}:
        part = filled.loc[[each == zone for each in zones], [column]]
        for line, found in sheet_dates.read(part, column, order, zone).items():
            row = rows[line]
            typed = row.cells.pop(column)
            try:
                if not found:
                    raise InputError(
                        f"“{typed}” is not a date, or could be two. Write it like 1950-03-31."
                    )
                is_birth = column == "birth_date"
                row.cells[column] = sheet_dates.birth_date(typed, found) if is_birth else found
            except InputError as error:
                row.errors.append(f"{column}: {error}")


def _check_row(row: Row, teams: dict[str, Team]) -> None:
    data: dict[str, Any] = {_FIELD_OF.get(name, name): text for name, text in row.cells.items()}
    data["team"] = teams.get(data["team"].casefold(), data["team"] + "?")
    for name, usual in (("site", "wrist"), ("wear_plan", "all-day")):
        data[name] = "-".join(data.get(name, usual).lower().replace("_", " ").split())
    form = EnrolForm(data)
    form.fields["consented_on"].required = False  # the preview points it out
    column_of = {name: column for column, name in _FIELD_OF.items()} | {"take_over": "device"}
    for name, errors in form.errors.items():
        column = column_of.get(name, name)
        unknown = form.has_error(name, "invalid_choice")
        row.errors.append(
            f"{column}: {f'“{row.cells[column]}” is unknown.' if unknown else errors[0]}"
        )
    if form.is_valid():
        row.arguments = form.cleaned_data
        row.errors.extend(_device_faults(row.arguments))


def _device_faults(arguments: dict[str, Any]) -> list[str]:
    serial = arguments["serial"]
    if Device.objects.filter(serial=serial, retired_at__isnull=False).exists():
        return ["device: It is retired."]
    worn = Assignment.objects.filter(device__serial=serial)
    if worn.overlapping(arguments["since"] or timezone.now()).exists():
        return ["device: Another patient has it for some of that time."]
    return []
