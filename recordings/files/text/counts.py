"""Tables of raw counts that do not give their scale, known by their columns and by gravity."""

from dataclasses import dataclass, replace

import numpy as np

from common.tables.epochs import is_spreadsheet_day
from common.tables.numerals import parse_numbers
from recordings.files.text.layout import Layout


@dataclass(frozen=True)
class _Scale:
    form: str
    columns: tuple[str, ...]  # the names that may stand before x, y and z, joined
    counts_per_g: float
    zero: float = 0
    largest: int | None = None  # of counts that are never negative, timed by day numbers


_SCALES = (
    _Scale("activPAL3 CSV", ("", "time", "timeindex"), 63, zero=127, largest=255),
    _Scale("activPAL4 CSV", ("", "timeindex"), 1019 / 8, zero=513.5, largest=1023),
    _Scale("Bangle.js CSV", ("time",), 8192),
)


def with_known_scale(layout: Layout) -> Layout:
    page = layout.page
    if layout.unit or layout.scale != 1 or layout.gravity:
        return layout
    counts = np.column_stack([parse_numbers(page.column(n), page.marks) for n in layout.xyz])
    counts = counts[(np.abs(counts) < 1e6).all(axis=1) & counts.any(axis=1)]
    if not len(counts) or (counts != np.rint(counts)).any():
        return layout
    columns = "".join(name.stem for name in page.names[: max(layout.xyz) + 1])
    first = parse_numbers(page.column(0), page.marks)[0]
    for scale in _SCALES:
        if scale.largest:
            fits = is_spreadsheet_day(first) and counts.min() >= 0 and counts.max() <= scale.largest
        else:
            fits = page.names[0].unit == "ms"
        magnitude_g = np.median(np.linalg.norm(counts - scale.zero, axis=1)) / scale.counts_per_g
        if fits and columns in scale.columns and 0.8 < magnitude_g < 1.4:
            return replace(
                layout, form=scale.form, unit="g", scale=1 / scale.counts_per_g, zero=scale.zero
            )
    return layout
