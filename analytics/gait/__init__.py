"""All the numerics: arrays in, frozen results out, no Django.

Every command imports this package, so numba and XGBoost load only when an analysis runs.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.gait.model import fingerprint, folder_in_use
from analytics.gait.results import SITES, SPECTRUM_HZ, Analysis, Walk, Window
from common.errors import InputError

__all__ = [
    "Analysis",
    "Walk",
    "Window",
    "algorithm_version",
    "analyse",
    "analyse_chunks",
    "walk_spectrum",
]

CODE_VERSION = 1  # goes up when the same samples and model would give other results


def analyse(t_us: ArrayLike, xyz_g: ArrayLike, site: str = "wrist") -> Analysis:
    """Find and measure the walks in int64 microseconds and (n, 3) accelerations in g.

    The samples may be in any order. Repeated times, NaN and rows of zeros are left out.
    """
    return analyse_chunks([(t_us, xyz_g)], site)


def analyse_chunks(chunks: Iterable[tuple[ArrayLike, ArrayLike]], site: str = "wrist") -> Analysis:
    """The same in bounded memory, from chunks of any size that come in time order."""
    from analytics.gait.classifier import load_classifier
    from analytics.gait.pipeline import run

    if site not in SITES:
        raise InputError(f"The body site must be one of {', '.join(SITES)}, not {site!r}.")
    return run(chunks, site, load_classifier(folder_in_use()))


def algorithm_version() -> str:
    """The code and the model that results come from, such as `1-9f2c41d0`."""
    return f"{CODE_VERSION}-{fingerprint(folder_in_use())}"


def walk_spectrum(
    t_us: ArrayLike, xyz_g: ArrayLike
) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """Frequencies, and the mean power in g² of one walk's windows, like `Analysis.spectrum`."""
    from analytics.gait.pipeline import mean_spectrum

    return SPECTRUM_HZ, mean_spectrum(t_us, xyz_g)
