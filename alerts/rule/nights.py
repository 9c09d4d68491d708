"""Which nights meet the rule, and when a patient has recovered."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analytics.gait.change.gains import gains_of
from analytics.gait.change.tracks import LONG, MIDDLE, WINDOWS, Gain, Track

RECOVERED_SIZE = 1 / 3  # of the smallest change that matters
RECOVERED_NIGHTS = 5


class Nights:
    """A track, tested on every night. Its arrays are by field, window and night."""

    def __init__(self, track: Track, percents: Mapping[str, float], certainty: float) -> None:
        scans = []
        for field, percent in percents.items():
            scan = track.scan(field, percent, certainty)
            improved = (scan.size[WINDOWS.index(LONG)] <= -1).any()  # few ever do, by so much
            if improved and track.series[field].measure.can_improve:
                gains = gains_of(track, field, percent, certainty)
                track = replace(track, gains=(*track.gains, *gains))
                scan = track.scan(field, percent, certainty)
            scans.append(scan)
        self.track, self.percents, self.fields = track, percents, list(percents)
        self.size = np.array([scan.size for scan in scans])
        self.met = np.array([scan.met for scan in scans])
        self.firsts = np.array(
            [[track.firsts(each, field) for each in WINDOWS] for field in percents]
        )

    def met_size(self, earliest: int = 0) -> NDArray[np.float64]:
        """By field and night: the largest change that meets the rule on days from `earliest`."""
        return np.where(self.met & (self.firsts >= earliest), self.size, 0).max(axis=1)

    def onset(self, sizes: NDArray[np.float64], night: int, earliest: int) -> int:
        return self.track.onset(self.fields[int(sizes[:, night].argmax())], night, earliest)

    def gains_lost(self, sizes: NDArray[np.float64], first: int, night: int) -> dict[str, Gain]:
        """By field, the gain against which the rule was last met from `first` to `night`."""
        return {
            gain.field: gain
            for gain in self.track.gains
            if sizes[self.fields.index(gain.field), max(first, gain.last + 1) : night + 1].any()
        }

    def recovery(self, sizes: NDArray[np.float64], night: int) -> int | None:
        """The night by which all that met the rule since `night` has stayed near the baseline."""
        met = sizes[:, night:] > 0
        back = self.size[:, WINDOWS.index(MIDDLE), night:] < RECOVERED_SIZE
        calm = ((back | ~np.logical_or.accumulate(met, axis=1)) & ~met).all(axis=0)
        in_a_row = np.convolve(calm, np.ones(RECOVERED_NIGHTS))[: met.shape[1]]
        return first_true(in_a_row == RECOVERED_NIGHTS, offset=night)


def first_true(flags: NDArray[np.bool_] | np.bool_, offset: int = 0) -> int | None:
    return offset + int(flags.argmax()) if flags.any() else None
