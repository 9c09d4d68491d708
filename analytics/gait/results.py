"""What the analysis of a recording yields."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import isnan
from typing import NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

WINDOW_S = 30
RATE_HZ = 25
GAP_US = 500_000  # more than this without a sample is a gap
ACTIVITIES = ("walking", "sit-stand", "sleep", "other", "not-worn")
SITES = ("wrist", "waist", "lower-back", "thigh", "shank")
TRUNK_SITES = ("waist", "lower-back")
HEIGHTS_CM = (50, 250)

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


Item = TypeVar("Item")


class Records(Sequence[Item]):
    """Kept as one array, for the same reason. `build` takes a row's fields, with None for NaN."""

    def __init__(self, build: Callable[..., Item], rows: np.ndarray) -> None:
        self._build, self._rows = build, rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, place: int) -> Item: ...
    @overload
    def __getitem__(self, place: slice) -> "Records[Item]": ...
    def __getitem__(self, place: int | slice) -> "Item | Records[Item]":
        if isinstance(place, slice):
            return Records(self._build, self._rows[place])
        return self._build(*(None if isnan(value) else value for value in self._rows[place].item()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Records({list(self)})"


@dataclass(frozen=True)
class Bout:
    """Any stretch of stepping, long walks included. No measure depends on its length."""

    start_us: int
    offset_s: float
    duration_s: float
    steps: int
    cadence_spm: float | None
    intensity_g: float | None
    speed_m_s: float | None  # needs a sensor on the trunk, and a height


@dataclass(frozen=True)
class TremorSpell:
    start_us: int
    offset_s: float
    duration_s: float
    size_g: float  # root mean square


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
    coverage_s: float  # time with samples, less gaps; of a scrap under 10 s, only its bouts
    wear_s: float  # coverage, less the time not worn
    clipped_share: float  # of samples at the end of the sensor's range
    calibration_error_g: float | None  # before correction; None without still periods
    spectrum: NDArray[np.float64] | None  # mean walking power in g² at SPECTRUM_HZ
    bouts: Sequence[Bout] = ()  # they add up to `steps` and `walking_s`
    tremor_s: float = 0.0
    tremor_g: float | None = None  # its median size over that time
    tremor_hiding_s: float = 0.0  # with no bout, and so much tremor that one could be missed
    tremor_spells: Sequence[TremorSpell] = ()
