"""A patient's daily values, as columns."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytics.gait.catalogue import SAMPLES, Aspect, measures
from analytics.gait.change.tracks import Dates
from analytics.gait.change.variability import Floats

MIN_WINDOWS = 3  # of walking, for a day to count as measured


@dataclass(frozen=True, eq=False)
class Days:
    """Columns of the days on which one source has data, in order."""

    date: Dates
    site: NDArray[np.object_]
    device_model: NDArray[np.object_]
    algorithm_version: NDArray[np.object_]
    wear_s: Floats
    sleep_s: Floats
    walking_s: Floats
    walking_windows: Floats
    indices: Mapping[str, Floats]  # the source's other measures, by field
    source: str = SAMPLES

    def __len__(self) -> int:
        return len(self.date)

    def where(self, chosen: NDArray[np.bool_]) -> "Days":
        columns = {name: getattr(self, name)[chosen] for name in COLUMNS}
        indices = {field: values[chosen] for field, values in self.indices.items()}
        return Days(**columns, indices=indices, source=self.source)

    def values(self, *aspects: Aspect) -> dict[str, Floats]:
        """The columns of the source's measures, by field."""
        fields = measures(*aspects, source=self.source)
        return {f: self.indices[f] if f in self.indices else getattr(self, f) for f in fields}

    def through(self, last: datetime.date) -> "Days":
        return self.where(self.date <= np.datetime64(last))

    @property
    def measured(self) -> NDArray[np.bool_]:
        """The days that say enough about how the patient walks."""
        if self.source == SAMPLES:
            return self.walking_windows >= MIN_WINDOWS
        return self.has_value(Aspect.GAIT)

    def has_value(self, *aspects: Aspect) -> NDArray[np.bool_]:
        found = np.zeros(len(self), bool)
        for column in self.values(*aspects).values():
            found |= np.isfinite(column)
        return found


COLUMNS = tuple(field.name for field in fields(Days) if field.name not in ("indices", "source"))
_TYPES = {"date": "M8[D]", "site": "O", "device_model": "O", "algorithm_version": "O"}


def days_from(columns: Mapping[str, Any], source: str = SAMPLES) -> Days:
    """From columns named like those of Days and like the measures. One left out is blank."""
    rows = len(columns.get("date", ()))

    def column(name: str) -> Any:
        if name in columns:
            return np.asarray(columns[name], _TYPES.get(name, "f8"))
        return np.full(rows, "" if name in _TYPES else np.nan, _TYPES.get(name, "f8"))

    indices = {field: column(field) for field in measures(source=source) if field not in COLUMNS}
    return Days(**{name: column(name) for name in COLUMNS}, indices=indices, source=source)
