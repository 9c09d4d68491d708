"""The rule on a table of walks or days, with the arithmetic that the nightly job uses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from alerts.rule.episodes import PatientHistory
from analytics.day_tables import DayTable, check_rows, read_days
from analytics.gait.catalogue import INDICES, PHONE
from analytics.gait.change import Days
from analytics.gait.change.daily import typical_by_day
from analytics.gait.change.days import days_from
from analytics.gait.change.history import SETUP
from analytics.gait.change.variability import Floats
from analytics.gait.results import WINDOW_S
from common import tables
from common.tables.dates import DAY_US
from common.tables.zones import find_zone, to_clock_us

_JUDGED = [field for field, measure in INDICES.items() if measure.threshold]
DAY_KEYS = ("patient", "date")
REQUIRED = ("patient", "start", "duration_s", *_JUDGED)


@dataclass(frozen=True, eq=False)
class Walks:
    """One patient's walks, a column for each field."""

    date: NDArray[np.datetime64]
    duration_s: Floats
    indices: Mapping[str, Floats]
    setup: Mapping[str, NDArray[np.object_]]


def history_of_walks(walks: Walks) -> PatientHistory:
    days = days_of_walks(walks)
    return PatientHistory(days, through=days.date[-1].item())


def days_of_walks(walks: Walks) -> Days:
    dates, day = np.unique(walks.date, return_inverse=True)
    main = _main_walks(walks, day)
    alike = np.ones(len(day), bool)
    for column in walks.setup.values():
        alike &= column == column[main][day]
    day, duration_s = day[alike], walks.duration_s[alike]
    return days_from(
        {
            "date": dates,
            "walking_windows": np.bincount(day, np.round(duration_s / WINDOW_S), len(dates)),
            **{name: column[main] for name, column in walks.setup.items()},
            **{
                field: typical_by_day(day, values[alike], duration_s, len(dates))
                for field, values in walks.indices.items()
            },
        }
    )


def _main_walks(walks: Walks, day: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each day, a walk made with the setup that saw most of that day's walking."""
    group = day
    for column in walks.setup.values():
        code = np.unique(column.astype(str), return_inverse=True)[1]
        group = np.unique(group * (code.max() + 1) + code, return_inverse=True)[1]
    order = np.lexsort((-np.bincount(group, walks.duration_s)[group], day))
    return order[np.unique(day[order], return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class WalkTable:
    patients: list[str]
    rows: list[NDArray[np.intp]]  # of each patient
    walks: Walks  # of them all
    warnings: list[str]

    def __iter__(self) -> Iterator[tuple[str, Walks]]:
        whole = self.walks
        for patient, rows in zip(self.patients, self.rows, strict=True):
            indices = {field: column[rows] for field, column in whole.indices.items()}
            setup = {name: column[rows] for name, column in whole.setup.items()}
            yield patient, Walks(whole.date[rows], whole.duration_s[rows], indices, setup)


@dataclass(frozen=True, eq=False)
class Replay:
    patients: int
    histories: Iterator[tuple[str, PatientHistory]]
    warnings: list[str]


def read_replay(path: str | PathLike[str], zone: str | None, date_order: str | None) -> Replay:
    """From a table of walks or a table of days."""
    if tables.has_columns(path, DAY_KEYS) and not tables.has_columns(path, ("start",)):
        days = read_days(path, date_order)
        return Replay(len(set(days.patient)), histories_of_days(days), days.warnings)
    table = read_walks(path, zone, date_order)
    histories = ((patient, history_of_walks(walks)) for patient, walks in table)
    return Replay(len(table.patients), histories, table.warnings)


def histories_of_days(table: DayTable) -> Iterator[tuple[str, PatientHistory]]:
    for patient, rows in pd.Series(table.patient).groupby(table.patient).indices.items():
        values = {field: column[rows] for field, column in table.values.items()}
        days = days_from({"date": table.date[rows], **values}, PHONE)
        yield patient, PatientHistory(days_from({}), days.date[-1].item(), other_days=[days])


def read_walks(path: str | PathLike[str], zone: str | None, date_order: str | None) -> WalkTable:
    """Without a zone, a walk's day is the one written in the table."""
    table = tables.read_table(path, REQUIRED, SETUP)
    check_rows(table)
    warnings = []
    if (repeated := table.duplicated()).any():
        warnings.append(f"Rows that repeat another were left out: {repeated.sum():,}.")
        table = table[~repeated]
    if zone:
        clock_us = to_clock_us(tables.times(table, "start", zone, date_order), find_zone(zone))
        dates = (clock_us // DAY_US).astype("M8[D]")
    else:
        dates = tables.local_dates(table, "start", date_order=date_order)
    values = {column: tables.numbers(table, column) for column in ("duration_s", *_JUDGED)}
    for column, numbers in values.items():
        if (absent := ~(numbers > 0)).any():
            warnings.append(
                f"{column} is empty, zero or negative in {absent.sum():,} of {len(table):,} rows, "
                f"first on line {table.index[absent.argmax()]}. Those values were left out."
            )
            numbers[absent] = 0 if column == "duration_s" else np.nan
    setup = {name: table[name].to_numpy(object) for name in SETUP if name in table}
    rows = table.groupby("patient").indices
    walks = Walks(dates, values.pop("duration_s"), values, setup)
    return WalkTable(list(rows), list(rows.values()), walks, warnings)
