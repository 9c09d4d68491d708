"""Cuts a recording into gait bouts, at any body site and without training.

After Etumusei, Carracedo Martinez and McClean (2022). See docs/walk-test-methods.md.
"""

from numpy.typing import ArrayLike

from analytics.gait.walktests.bouts.results import Bout, Bouts
from analytics.gait.walktests.bouts.settings import DEFAULT_METHOD, METHODS, choose_settings

__all__ = ["DEFAULT_METHOD", "METHODS", "Bout", "Bouts", "find_bouts"]


def find_bouts(
    t_us: ArrayLike,
    xyz_g: ArrayLike,
    method: str = DEFAULT_METHOD,
    threshold: str = "fixed",
    **constants: float | None,
) -> Bouts:
    """`constants` replace the method's shipped `epsilon`, `alpha` or `level_g`."""
    from analytics.gait.walktests.bouts.detection import Detector  # numba is slow to load

    settings = choose_settings(method, threshold, **constants)
    return Detector(t_us, xyz_g).find(settings)
