"""Judges a whole file's rate and unit from a bounded share of its samples."""

import numpy as np

from common.errors import InputError
from recordings.files.options import MAX_RATE_HZ, Options
from recordings.files.scales import check_counts_per_g, counts_complaint, doubt_unit
from recordings.files.source import Notes, Source
from recordings.samples import Samples
from recordings.units import LONG_ENOUGH_S, PER_G, check_one_unit, resolve_unit

LONGEST_STEP_US = 125_000  # 10 Hz, with room for jitter and a slow clock

_MAX_CONFLICTS = 0.4  # two sensors in one table give a half
_MIN_WOVEN = 100  # steps; a batch out of place gives two
_MAX_KEPT = 100_000
_MOST_TYPICAL_G = 5
_STRETCH_US = 4_000_000


class Survey:
    """Keeps every nth stretch of four seconds, and doubles n whenever that is too many."""

    def __init__(self) -> None:
        self._kept: list[Samples] = []
        self._kept_count = 0
        self._stride = 1
        self._origin_us = 0
        self.count = 0
        self.first_us = 1 << 62

    def add(self, part: Samples) -> None:
        if not len(part):
            return
        if not self.count:
            self._origin_us = int(part.t_us[0])
        self.count += len(part)
        self.first_us = min(self.first_us, int(part.t_us.min()))
        self._kept.append(self._thinned(part))
        self._kept_count += len(self._kept[-1])
        if self._kept_count > _MAX_KEPT:
            self._stride = min(2 * self._stride, 1 << 20)
            self._kept = [self._thinned(Samples.join(self._kept))[: _MAX_KEPT * 3 // 4]]
            self._kept_count = len(self._kept[0])

    def check_times(self, conflicts: int) -> None:
        t_us = np.sort(Samples.join(self._kept).t_us)
        steps_us = np.diff(t_us)
        steps_us = steps_us[steps_us > 0]
        # A packet's rows are a microsecond apart, and share the step that follows them.
        packet_ends = np.flatnonzero(steps_us > 1)
        row_steps_us = steps_us[packet_ends] / np.diff(packet_ends, prepend=-1)
        slow = len(row_steps_us) > 1 and np.median(row_steps_us) > LONGEST_STEP_US
        if conflicts > _MAX_CONFLICTS * self.count:
            raise InputError(
                "Many rows have the same time but different values, which are not one sensor's "
                "successive samples, so the file mixes several sensors or recordings. Keep only "
                "the rows of one accelerometer."
            )
        if slow:
            raise InputError(
                f"The file has one row every {np.median(row_steps_us) / 1e6:.3g} s, like a summary "
                "or activity counts. The analysis needs raw acceleration at a rate of 10 Hz or "
                "more. If the time column is not in seconds, give --rate."
            )
        if len(steps_us) > 100 and np.ptp(t_us) < len(steps_us) * 1e6 / MAX_RATE_HZ:
            raise InputError(
                f"The times give more than {MAX_RATE_HZ:,} samples a second, so their unit is in "
                "doubt. Name it in the header, as in 'time (s)'."
            )

    def check_overlap(self, notes: Notes) -> None:
        """Where times go back but never quite repeat, sorting weaves two stretches into one."""
        t_us = Samples.join(self._kept).t_us
        written_us = np.diff(t_us)
        if len(written_us) < _MIN_WOVEN:
            return
        sorted_us, rows = np.unique(t_us, return_index=True)
        woven = (np.abs(np.diff(rows)) > 1) & (np.diff(sorted_us) < 0.6 * np.median(written_us))
        if 2 * woven.sum() < max(_MIN_WOVEN, 40 * (written_us < 0).sum()):  # as when shuffled
            return
        if 2 * woven.mean() > _MAX_CONFLICTS:
            raise InputError(
                "The times go back and cover the same period again with other samples, so the "
                "file holds several recordings. Give them one at a time."
            )
        notes.warn(
            "Some times go back and cover a period twice, so its samples are mixed. The clock "
            "may have been set back; if that was the end of summer time, give --timezone."
        )

    def per_g(self, source: Source, options: Options, notes: Notes) -> float:
        """What the file writes for 1 g.

        The person's word comes before the file's, and gravity must agree with either.
        """
        kept = Samples.join(self._kept)
        if source.calibrated:
            if options.unit not in (None, "g"):
                notes.warn("This form of file has its own scale, so --unit was not used.")
            if options.counts_per_g:
                notes.warn("This form of file has its own scale, so --counts-per-g was not used.")
            if (typical_g := np.median(np.linalg.norm(kept.xyz_g, axis=1))) > _MOST_TYPICAL_G:
                raise InputError(
                    f"By the file's own scale, its values are typically {typical_g:.4g} g, so its "
                    "calibration is missing or wrong. Export raw CSV from the maker's software."
                )
            return 1.0
        if options.counts_per_g:
            check_counts_per_g(kept, options.counts_per_g)
            return options.counts_per_g
        stated = options.unit or source.unit
        try:
            unit = resolve_unit(kept.xyz_g, stated, kept.t_us)
        except InputError as error:
            brief = np.ptp(kept.t_us) < LONG_ENOUGH_S * 1e6 and np.abs(kept.xyz_g).max() < 16
            if brief and source.usual_unit and stated in (None, source.usual_unit):
                notes.warn(
                    f"Gravity does not show in this short file; read as {source.usual_unit}."
                )
                return PER_G[source.usual_unit]
            if stated and not options.unit and "contradicts" in str(error):
                raise InputError(f"{error} --unit overrides the file's header.") from error
            if "raw counts" in str(error):
                raise InputError(counts_complaint(kept) or str(error)) from error
            raise
        check_one_unit(kept.xyz_g, unit, kept.t_us)
        if not stated:
            doubt_unit(kept, unit, notes)
        return PER_G[unit]

    def _thinned(self, part: Samples) -> Samples:
        stretch = (part.t_us - self._origin_us) // _STRETCH_US
        return Samples(part.t_us, part.xyz_g)[np.flatnonzero(stretch & (self._stride - 1) == 0)]
