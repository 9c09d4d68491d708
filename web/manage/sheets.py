"""Reading and checking a spreadsheet of patients to enrol."""

import tempfile
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.files import File
from django.utils import timezone

from common import tables
from common.errors import InputError
from common.times import from_us, zone_named
from patients.models import Assignment, Device, Team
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
_MOST_BYTES = 10 * 1024**2
_DATES = ["birth_date", "consented_on", "since"]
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
        table = tables.read_table(path, REQUIRED, OPTIONAL)
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(f"The sheet has {len(table):,} rows. It must have 1 to {MOST_ROWS:,}.")
    rows = {
        line: Row(int(line), defaults | {name: text for name, text in cells.items() if text})
        for line, cells in table.fillna("").to_dict("index").items()
    }
    for column in table.columns.intersection(_DATES):
        _read_dates(table[table[column].fillna("") != ""], column, date_order, rows)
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


def _read_dates(filled: "DataFrame", column: str, order: str | None, rows: dict[int, Row]) -> None:
    """The whole column at once, so that 25/03 settles 03/04; failing that, each row by itself."""
    with suppress(InputError):
        _write_dates(filled, column, order, rows)
        return
    for line in filled.index:
        try:
            _write_dates(filled.loc[[line]], column, order, rows)
        except InputError:
            text = rows[line].cells.pop(column)
            rows[line].errors.append(
                f"{column}: “{text}” is not a date, or could be two. Write it like 1950-03-31."
            )


def _write_dates(part: "DataFrame", column: str, order: str | None, rows: dict[int, Row]) -> None:
    chosen = [rows[line] for line in part.index]
    if column != "since":
        for row, day in zip(
            chosen, tables.local_dates(part, column, date_order=order), strict=True
        ):
            row.cells[column] = str(day)
        return
    for zone in {row.cells["timezone"] for row in chosen} & dict(zone_choices()).keys():
        for row, t_us in zip(chosen, tables.times(part, column, zone, order), strict=True):
            if row.cells["timezone"] == zone:
                row.cells[column] = from_us(t_us).astimezone(zone_named(zone)).isoformat()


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
