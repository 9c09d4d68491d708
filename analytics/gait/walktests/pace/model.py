"""A person's fitted paces, as they are stored, and their use on daily life."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytics.gait.walktests.pace.discriminants import Discriminants
from analytics.gait.walktests.pace.features import (
    FEATURES,
    MIDDLE_SHIFT,
    SHIFTS_S,
    describe_pieces,
)
from analytics.gait.walktests.steady import PIECE_S, walking_pieces
from analytics.gait.walktests.stretches import split_at_gaps
from common.errors import InputError

PACES = ("slow", "normal", "fast")
FORMAT = 1
USABLE_ACCURACY = 0.85
RATE_TOLERANCE = 0.1  # clocks drift, and packets get lost


@dataclass(frozen=True, eq=False)
class PaceModel:
    features: str
    rate_hz: float  # of the test
    separated: bool
    held_out_accuracy: float
    discriminants: Discriminants

    def unusable_because(self, rate_hz: float | None = None) -> str | None:
        """Why it must not judge daily life at this rate, or None. The body site must match too."""
        if not self.separated:
            return "The test did not separate the three paces."
        if self.held_out_accuracy < USABLE_ACCURACY:
            return (
                f"The test named the pace of only {100 * self.held_out_accuracy:.0f} % of unseen "
                f"slabs, and {100 * USABLE_ACCURACY:.0f} % is needed."
            )
        # The paper's features reach as high as the rate allows, so they change with it.
        own_rate = self.features == "paper"
        lowest_hz = min(self.rate_hz, 100) if own_rate else FEATURES[self.features].lowest_rate_hz
        if rate_hz is not None and rate_hz < (1 - RATE_TOLERANCE) * lowest_hz:
            return f"The samples come at {rate_hz:.0f} Hz, and {lowest_hz:.0f} Hz is needed."
        return None

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "features": self.features,
            "rate_hz": self.rate_hz,
            "separated": self.separated,
            "held_out_accuracy": self.held_out_accuracy,
        } | {name: values.tolist() for name, values in self.discriminants._asdict().items()}

    @classmethod
    def from_json(cls, stored: Any) -> "PaceModel":
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise InputError(f"This is not a pace model of format {FORMAT}.")
        try:
            size = FEATURES[stored["features"]].size
            return cls(
                stored["features"],
                float(stored["rate_hz"]),
                stored["separated"] is True,
                float(stored["held_out_accuracy"]),
                Discriminants(
                    _array(stored["mean"], (size,)),
                    _array(stored["weights"], (size, 2)),
                    _array(stored["centroids"], (len(PACES), 2)),
                ),
            )
        except (KeyError, TypeError, ValueError) as error:
            raise InputError("The pace model is damaged. Fit it again from its walks.") from error


@dataclass(frozen=True)
class PaceShares:
    seconds: dict[str, float]  # of steady walking at each pace

    @property
    def shares(self) -> dict[str, float] | None:
        total_s = sum(self.seconds.values())
        return {pace: s / total_s for pace, s in self.seconds.items()} if total_s else None


def pace_shares(model: PaceModel, t_us: ArrayLike, xyz_g: ArrayLike) -> PaceShares:
    """Any steady rhythm takes the nearest pace, so give it walks, not running or cycling."""
    stretches = split_at_gaps(t_us, xyz_g, shortest_s=PIECE_S)
    rate_hz = float(np.median([stretch.rate_hz for stretch in stretches])) if stretches else None
    if reason := model.unusable_because(rate_hz):
        raise InputError(f"This pace model cannot be used. {reason}")
    counts = np.zeros(len(PACES), int)
    if pieces := walking_pieces(stretches):
        middle_s = SHIFTS_S[[MIDDLE_SHIFT]]
        rows = describe_pieces(stretches, pieces, FEATURES[model.features], middle_s)[:, 0]
        counts += np.bincount(model.discriminants.distances(rows).argmin(axis=1), minlength=3)
    return PaceShares(dict(zip(PACES, (counts * PIECE_S).tolist(), strict=True)))


def _array(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.array(values, float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"not {shape} finite numbers")
    return array
