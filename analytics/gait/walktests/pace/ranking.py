"""Which body site tells a person's paces apart best."""

from collections.abc import Mapping
from typing import Protocol, TypeVar


class Outcome(Protocol):
    @property
    def separated(self) -> bool: ...
    @property
    def held_out_accuracy(self) -> float: ...
    @property
    def criterion(self) -> float: ...


Fit = TypeVar("Fit", bound=Outcome)


def rank_sites(fits: Mapping[str, Fit]) -> list[tuple[str, Fit]]:
    """Best first: separated, then by accuracy to the nearest per cent, then by the criterion."""

    def merit(item: tuple[str, Fit]) -> tuple[bool, float, float]:
        fit = item[1]
        return fit.separated, round(fit.held_out_accuracy, 2), fit.criterion

    return sorted(fits.items(), key=merit, reverse=True)
