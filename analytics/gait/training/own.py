"""A user's own labelled recordings, and Capture-24's files as they are downloaded."""

import csv
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from analytics.gait.kernels import Floats, Ints
from analytics.gait.resampling import WINDOW_SAMPLES
from analytics.gait.training.public import activity_of
from analytics.gait.training.recordings import Clip, evenly_sampled, label_runs
from common.errors import InputError

ENDINGS = (".csv", ".csv.gz", ".parquet")
DICTIONARY = "annotation-label-dictionary.csv"
NOT_RECORDINGS = (DICTIONARY, "metadata.csv")
CAPTURE24_SCHEME = "label:Willetts2018"  # the one with the paper's three classes
COLUMNS = {
    "time": ("timestamp", "time", "t"),
    **{axis: (axis,) for axis in "xyz"},
    "label": ("label", "annotation", "activity"),
}
PERSON = ("person", "participant", "subject", "patient")
ROWS_AT_ONCE = 500_000
# A night of sleep adds little after its first hour, and 151 people's days must fit in memory.
MOST_WINDOWS = 120  # for each person and activity
MOST_WINDOWS_A_CLIP = 20
KEYWORDS = (
    ("other", r"\b(not|non|no)[ _-]?walk"),
    ("sleep", r"sleep|^(n[123]|rem)$"),
    ("walking", r"walk|stairs"),
    ("sit-stand", r"\bsit|\bstand|lying|office"),
)


@dataclass
class OwnRecordings:
    meanings: dict[str, str] = field(default_factory=dict)  # how each label was understood
    _windows: Counter[tuple[str, str]] = field(default_factory=Counter)

    def clips(self, path: Path) -> Iterator[Clip]:
        dictionary = _capture24_dictionary(path.with_name(DICTIONARY))
        for table in _tables(path):
            t_us, xyz_g = _times_us(table["time"], path), _accelerations(table, path)
            runs = table.groupby(["person", "label"], sort=False).ngroup()
            for start, stop in label_runs(runs):
                person, label = table["person"].iloc[start], table["label"].iloc[start].strip()
                if label:
                    meaning = _meaning(dictionary.get(label, label))
                    self.meanings[label] = meaning
                    yield from self._capped(person, meaning, t_us[start:stop], xyz_g[start:stop])

    def _capped(self, person: str, activity: str, t_us: Ints, xyz_g: Floats) -> Iterator[Clip]:
        for even in evenly_sampled(t_us, xyz_g):
            if self._windows[person, activity] < MOST_WINDOWS:
                even = even[: MOST_WINDOWS_A_CLIP * WINDOW_SAMPLES]
                self._windows[person, activity] += len(even) // WINDOW_SAMPLES
                yield Clip(person, activity, activity, even)


def recordings_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [] if path.name in NOT_RECORDINGS else [path]
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.name.lower().endswith(ENDINGS)
        and file.name not in NOT_RECORDINGS
        and not file.name.startswith(".")
    ]
    if not found:
        raise InputError(f"{path} holds no {', '.join(ENDINGS)} files.")
    return found


def _meaning(label: str) -> str:
    label = label.lower()
    matches = (activity for activity, pattern in KEYWORDS if re.search(pattern, label))
    return next(matches, activity_of(label))


def _capture24_dictionary(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        rows = csv.DictReader(file, restval="")
        if not {"annotation", CAPTURE24_SCHEME} <= set(rows.fieldnames or ()):
            raise InputError(f"{path} needs the columns annotation and {CAPTURE24_SCHEME}.")
        return {row["annotation"].strip(): row[CAPTURE24_SCHEME] for row in rows}


def _tables(path: Path) -> Iterator[pd.DataFrame]:
    """The file in parts, with the columns time, x, y, z, label and person."""
    try:
        if path.suffix.lower() == ".parquet":
            yield _renamed(pd.read_parquet(path), path)
            return
        with pd.read_csv(
            path, chunksize=ROWS_AT_ONCE, low_memory=False, index_col=False, skipinitialspace=True
        ) as parts:
            for part in parts:
                yield _renamed(part, path)
    except InputError:
        raise
    except (ValueError, EOFError, zlib.error) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{path} is not a readable CSV or Parquet table: {cause}") from error


def _renamed(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    columns = {str(name).strip().lower(): table[name] for name in table}
    found = {}
    for name, spellings in COLUMNS.items():
        if not (present := [spelling for spelling in spellings if spelling in columns]):
            raise InputError(
                f"{path} has no column {' or '.join(spellings)}. Labelled recordings are "
                "comma-separated, with the header timestamp,x,y,z,label."
            )
        found[name] = columns[present[0]]
    person = next((columns[name] for name in PERSON if name in columns), None)
    named_by_file = f"{path.parent.name}/{path.name.partition('.')[0]}"
    found["person"] = named_by_file if person is None else person.ffill().fillna("").astype(str)
    found["label"] = found["label"].astype(object).fillna("").astype(str)
    return pd.DataFrame(found).dropna(subset="time")


def _times_us(column: pd.Series, path: Path) -> Ints:
    """ISO 8601, seconds from the start, or a time since 1970 in s, ms, µs or ns."""
    if pd.api.types.is_numeric_dtype(column):
        values = np.nan_to_num(column.to_numpy(np.float64), posinf=0, neginf=0)
        size = np.median(np.abs(values)) if len(values) else 0
        to_us = 1e6 / 1000 ** np.searchsorted((1e11, 1e14, 1e17), size)
        return np.rint((values * to_us).clip(-1e18, 1e18)).astype(np.int64)
    times = pd.to_datetime(column, format="ISO8601", utc=True, errors="coerce")
    if times.isna().any():
        wrong = str(column[times.isna()].iloc[0])[:40]
        raise InputError(f"{path}: {wrong!r} is not a time like 2026-03-31 14:05:00.040.")
    return times.dt.as_unit("us").astype("int64").to_numpy()


def _accelerations(table: pd.DataFrame, path: Path) -> Floats:
    xyz_g = np.column_stack([pd.to_numeric(table[axis], errors="coerce") for axis in "xyz"])
    magnitude_g = np.linalg.norm(xyz_g.astype(np.float64), axis=1)
    if (unread := np.count_nonzero(~np.isfinite(magnitude_g))) > len(table) / 10:
        raise InputError(f"{path}: in {unread:,} rows, x, y or z is not a number like -0.25.")
    if (usable := magnitude_g[magnitude_g > 0]).size and not 0.5 < np.median(usable) < 3:
        raise InputError(
            f"{path}: the acceleration is typically {np.median(usable):.3g}, not 1. "
            "Training needs values in g, with gravity included."
        )
    return xyz_g
