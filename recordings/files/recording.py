"""A file as an ordered stream of samples in g.

The whole file is parsed and checked before the first chunk is handed out, so that a fault near
its end cannot leave half of it imported.
"""

import time
from collections.abc import Callable, Iterator
from datetime import datetime, tzinfo
from os import PathLike
from pathlib import Path

import numpy as np
import pyarrow as pa

from common.errors import InputError
from common.tables.archives import CutShort
from common.tables.containers import Container, open_container
from common.tables.dates import DAY_US, check_order
from common.tables.zones import find_zone
from recordings.codec import MAX_G
from recordings.files.forms import recognise
from recordings.files.options import MAX_COUNTS_PER_G, Options, check_rate, parse_start
from recordings.files.source import CUT_SHORT, EARLIEST_US, Notes, Source
from recordings.files.spool import Spool
from recordings.files.survey import Survey
from recordings.files.text.exports import ACTILIFE
from recordings.samples import Samples
from recordings.units import canonical_unit

_ZEROS = "of 0, 0, 0, as missing data"
_PARSING_SHARE = 0.5  # of the progress bar


def open_recording(
    path: str | PathLike[str],
    *,
    timezone: str | tzinfo | None = "UTC",
    unit: str | None = None,
    date_order: str | None = None,
    rate_hz: float | None = None,
    start: str | datetime | None = None,
    counts_per_g: float | None = None,
) -> "Recording":
    """Recognise a file from its content. `timezone` is the zone of times that carry none."""
    zone = find_zone(timezone)
    if counts_per_g is not None and (
        unit or not 1 / MAX_COUNTS_PER_G < counts_per_g < MAX_COUNTS_PER_G
    ):
        raise InputError("Give either --unit or --counts-per-g, which must be above 0.")
    options = Options(
        zone=zone,
        unit=canonical_unit(unit) if unit else None,
        date_order=check_order(date_order),
        rate_hz=None if rate_hz is None else check_rate(rate_hz),
        start_us=None if start is None else parse_start(start, zone),
        counts_per_g=counts_per_g,
    )
    return Recording(path, options)


class Recording:
    """`warnings`, `rejected` and `duplicates` are complete once the chunks have been read."""

    def __init__(self, path: str | PathLike[str], options: Options) -> None:
        self._path, self._options, self._notes = path, options, Notes()
        if Path(path).is_fifo():
            raise InputError("A recording is read more than once, so it cannot come from a pipe.")
        with open_container(path) as container:
            source = recognise(container, options, self._notes)
        self.form = source.form
        self.absolute_time = source.absolute_time or bool(
            options.start_us is not None or source.start_us
        )
        self.phone_only = source.phone_only
        self.duplicates = 0
        self.fraction_read = 0.0

    @property
    def warnings(self) -> list[str]:
        counts = self._notes.rejected.items()
        return self._notes.warnings + [f"Set aside {_rows(n)} {reason}." for reason, n in counts]

    @property
    def rejected(self) -> int:
        return self._notes.rejected.total()

    def read(self) -> Samples:
        """The whole recording at once, for short files."""
        return Samples.join(list(self.chunks()))

    def chunks(self, on_progress: Callable[[float], object] | None = None) -> Iterator[Samples]:
        """Times increase strictly, and no chunk is empty.

        `on_progress` is given `fraction_read` whenever it grows, before the first chunk too.
        """
        self._notes, self.fraction_read, self._on_progress = Notes(), 0.0, on_progress
        with Spool() as spool:
            with open_container(self._path) as container:
                source = recognise(container, self._options, self._notes)
                survey = self._fill(spool, source, container)
            survey.check_times(spool.conflicts)
            survey.check_overlap(self._notes)
            per_g = survey.per_g(source, self._options, self._notes)
            yield from self._drain(spool, per_g, self._shift_us(source, survey))

    def _fill(self, spool: Spool, source: Source, container: Container) -> Survey:
        survey = Survey()
        try:
            for part in source.parts():
                part = self._plausible(part, source.absolute_time)
                survey.add(part)
                spool.add(part)
                self._advance(_PARSING_SHARE * container.fraction_read)
        except CutShort:
            self._notes.warn(CUT_SHORT)
        spool.flush()
        if source.form == ACTILIFE and self._notes.rejected[_ZEROS] > survey.count / 4:
            self._notes.warn(
                "Older versions of ActiLife write idle sleep as zeros, which cannot be told from "
                "missing data, so wear may read low. The .gt3x file tells them apart."
            )
        pa.default_memory_pool().release_unused()  # the analysis cannot reuse what Arrow holds
        if not spool.added:
            lead = "The file holds no samples" + (" that can be used." if self.rejected else ".")
            raise InputError(" ".join([lead, *self.warnings]))
        return survey

    def _plausible(self, part: Samples, absolute_time: bool) -> Samples:
        x, y, z = part.xyz_g.T
        part = self._without(part, (x == 0) & (y == 0) & (z == 0), _ZEROS)
        if absolute_time:
            part = self._without(part, part.t_us < EARLIEST_US, "dated before 2000")
            tomorrow_us = time.time_ns() // 1000 + DAY_US  # a day allows for a wrong zone
            part = self._without(part, part.t_us > tomorrow_us, "dated in the future")
        return part

    def _without(self, part: Samples, wrong: np.ndarray, reason: str) -> Samples:
        if not wrong.any():
            return part
        self._notes.reject(wrong.sum(), reason)
        return part[~wrong]

    def _shift_us(self, source: Source, survey: Survey) -> int:
        start_us = self._options.start_us
        if source.absolute_time:
            if start_us is not None:
                self._notes.warn("The file has its own dates, so --start was not used.")
            return 0
        if start_us is not None and not EARLIEST_US <= start_us <= time.time() * 1e6 + DAY_US:
            raise InputError("--start must be neither before 2000 nor in the future.")
        return (start_us or source.start_us or 0) - survey.first_us

    def _drain(self, spool: Spool, per_g: float, shift_us: int) -> Iterator[Samples]:
        done = 0
        for chunk in spool.chunks():
            done += len(chunk)
            xyz_g = chunk.xyz_g.astype(np.float64, copy=False) / per_g
            gyro_dps = None if chunk.gyro_dps is None else chunk.gyro_dps.astype(np.float64)
            chunk = Samples(chunk.t_us + shift_us, xyz_g, gyro_dps)
            if max(xyz_g.max(), -xyz_g.min()) > MAX_G:
                chunk = self._without(chunk, abs(xyz_g).max(1) > MAX_G, f"beyond {MAX_G} g")
            self.duplicates = spool.duplicates + self._notes.duplicates
            self._advance(_PARSING_SHARE + (1 - _PARSING_SHARE) * done / spool.added)
            if len(chunk):
                yield chunk
        if spool.conflicts:
            self._notes.warn(
                f"Left out {_rows(spool.conflicts)} with the time of an earlier row "
                "but other values."
            )
        self._advance(1.0)

    def _advance(self, fraction: float) -> None:
        self.fraction_read = max(self.fraction_read, fraction)
        if self._on_progress:
            self._on_progress(self.fraction_read)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"
