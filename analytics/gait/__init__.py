"""All the numerics: arrays in, frozen results out, no Django.

Every command imports this package, so numba and XGBoost load only when an analysis runs.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.gait.model import fingerprint, folder_in_use
from analytics.gait.results import (
    HEIGHTS_CM,
    SITES,
    SPECTRUM_HZ,
    Analysis,
    Bout,
    TremorSpell,
    Walk,
    Window,
)
from common.errors import InputError

__all__ = [
    "Analysis",
    "Bout",
    "TremorSpell",
    "Walk",
    "Window",
    "algorithm_version",
    "analyse",
    "analyse_chunks",
    "walk_spectrum",
]

CODE_VERSION = 2  # goes up when the same samples and model would give other results


def analyse(
    t_us: ArrayLike, xyz_g: ArrayLike, site: str = "wrist", height_cm: float | None = None
) -> Analysis:
    """Find and measure the walking in int64 microseconds and (n, 3) accelerations in g.

    The samples may be in any order. Repeated times, NaN and rows of zeros are left out.
    With a height, bouts from the waist or lower back have a speed.
    """
    return analyse_chunks([(t_us, xyz_g)], site, height_cm)


def analyse_chunks(
    chunks: Iterable[tuple[ArrayLike, ArrayLike]],
    site: str = "wrist",
    height_cm: float | None = None,
) -> Analysis:
    """The same in bounded memory, from chunks of any size that come in time order."""
    from analytics.gait.classifier import load_classifier
    from analytics.gait.pipeline import run

    if site not in SITES:
        raise InputError(f"The body site must be one of {', '.join(SITES)}, not {site!r}.")
    least, most = HEIGHTS_CM
    if height_cm is not None and not least <= height_cm <= most:
        raise InputError(f"The height must be from {least} to {most} cm, not {height_cm:g}.")
    return run(chunks, site, load_classifier(folder_in_use()), height_cm)


def algorithm_version() -> str:
    """The code and the model that results come from, such as `2-9f2c41d0`."""
    return f"{CODE_VERSION}-{fingerprint(folder_in_use())}"


def walk_spectrum(
    t_us: ArrayLike, xyz_g: ArrayLike
) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """Frequencies, and the mean power in g² of one walk's windows, like `Analysis.spectrum`."""
    from analytics.gait.pipeline import mean_spectrum

    return SPECTRUM_HZ, mean_spectrum(t_us, xyz_g)
