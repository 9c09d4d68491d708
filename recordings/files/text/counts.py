"""Tables of raw counts that do not give their scale, known by their columns and by gravity."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from common.tables.epochs import is_spreadsheet_day
from common.tables.numerals import parse_numbers
from recordings.files.text.layout import Layout, marks_in


@dataclass(frozen=True)
class _Scale:
    form: str
    counts_per_g: float
    zero: float = 0


_ACTIVPAL3 = _Scale("activPAL3 CSV", 63, zero=127)
_ACTIVPAL4 = _Scale("activPAL4 CSV", 1019 / 8, zero=513.5)
_BANGLE = _Scale("Bangle.js CSV", 8192)


def with_known_scale(layout: Layout) -> Layout:
    if layout.unit or layout.scale != 1 or layout.gravity or not layout.clock.places:
        return layout
    columns = [layout.page.column(place) for place in layout.xyz]
    marks = layout.page.marks or marks_in(columns)
    counts = np.column_stack([parse_numbers(column, marks) for column in columns])
    counts = counts[(np.abs(counts) < 1e6).all(axis=1) & counts.any(axis=1)]
    if not len(counts) or (counts != np.rint(counts)).any():
        return layout
    scale = _suggested(layout, counts)
    if not scale:
        return layout
    magnitude_g = np.median(np.linalg.norm(counts - scale.zero, axis=1)) / scale.counts_per_g
    if not 0.8 < magnitude_g < 1.4:
        return layout
    return replace(layout, form=scale.form, unit="g", scale=1 / scale.counts_per_g, zero=scale.zero)


def _suggested(layout: Layout, counts: NDArray[np.float64]) -> _Scale | None:
    page, time_place = layout.page, layout.clock.places[0]
    if page.names[layout.xyz[0]].stem:
        return None  # these devices write a bare X, Y and Z, or no header
    if (page.names[time_place].stem, page.names[time_place].unit) == ("time", "ms"):
        return _BANGLE
    times = parse_numbers(page.column(time_place), page.marks)
    if counts.min() < 0 or not any(map(is_spreadsheet_day, times[:10])):
        return None
    if counts.max() < 256:
        return _ACTIVPAL3
    is_its_header = not page.header or any(name.stem == "index" for name in page.names)
    return _ACTIVPAL4 if counts.max() < 1024 and is_its_header else None
