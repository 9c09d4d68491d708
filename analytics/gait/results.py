"""What the analysis of a recording yields."""

from dataclasses import dataclass
from typing import NamedTuple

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
    windows: tuple[Window, ...]
    walks: tuple[Walk, ...]
    warnings: tuple[str, ...]
    coverage_s: float  # time with samples, leaving out gaps and scraps of under 10 s
    wear_s: float  # coverage, less the time not worn
    clipped_share: float  # of samples at the end of the sensor's range
    calibration_error_g: float | None  # before correction; None without still periods
    spectrum: NDArray[np.float64] | None  # mean walking power in g² at SPECTRUM_HZ
