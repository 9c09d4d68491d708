"""What the analysis of a recording yields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

WINDOW_S = 30
RATE_HZ = 25
ACTIVITIES = ("walking", "sit-stand", "sleep", "other", "not-worn")
SITES = ("wrist", "waist", "lower-back", "thigh", "shank")

# Centres of the bins of `Analysis.spectrum`. Stored days rely on them.
SPECTRUM_HZ = np.arange(1, 81) / 10


class Window(NamedTuple):
    offset_s: float
    activity: str


class Windows(Sequence[Window]):
    """Kept as two arrays, since a recording of months has too many for an object each."""

    def __init__(self, offsets_s: NDArray[np.float64], activities: NDArray[np.int8]) -> None:
        self._offsets_s, self._activities = offsets_s, activities  # places in ACTIVITIES

    def __len__(self) -> int:
        return len(self._offsets_s)

    @overload
    def __getitem__(self, place: int) -> Window: ...
    @overload
    def __getitem__(self, place: slice) -> "Windows": ...
    def __getitem__(self, place: int | slice) -> "Window | Windows":
        if isinstance(place, slice):
            return Windows(self._offsets_s[place], self._activities[place])
        return Window(float(self._offsets_s[place]), ACTIVITIES[self._activities[place]])

    def __iter__(self) -> Iterator[Window]:
        names = map(ACTIVITIES.__getitem__, self._activities)
        return map(Window, map(float, self._offsets_s), names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Windows({list(self)})"


@dataclass(frozen=True)
class Walk:
    """A run of walking windows. Each index is the median over those windows."""

    start_us: int
    offset_s: float
    duration_s: float
    steps: int
    entropy: float
    mean_frequency_hz: float
    frequency_variance_hz2: float
    published_entropy: float
    published_mean_hz: float
    cadence_spm: float
    intensity_g: float


@dataclass(frozen=True, eq=False)
class Analysis:
    samples: int
    rate_hz: float
    start_us: int
    mean_g: tuple[float, float, float]
    steps: int
    walking_s: float
    windows: Sequence[Window]
    walks: tuple[Walk, ...]
    warnings: tuple[str, ...]
    coverage_s: float  # time with samples, leaving out gaps and scraps of under 10 s
    wear_s: float  # coverage, less the time not worn
    clipped_share: float  # of samples at the end of the sensor's range
    calibration_error_g: float | None  # before correction; None without still periods
    spectrum: NDArray[np.float64] | None  # mean walking power in g² at SPECTRUM_HZ
