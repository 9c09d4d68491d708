"""Statistics for groups of walk tests, and for tests repeated by the same people."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from common.errors import InputError

Values = Sequence[float | None]


def describe(values: Values) -> dict[str, Any]:
    """`shapiro_p` below 0.05 says that the values are not normally distributed."""
    known = np.array([value for value in values if value is not None])
    varied = len(known) >= 3 and np.ptp(known) > 0
    return {
        "n": len(known),
        "mean": float(known.mean()) if len(known) else None,
        "sd": float(known.std(ddof=1)) if len(known) > 1 else None,
        "median": float(np.median(known)) if len(known) else None,
        "shapiro_p": float(stats.shapiro(known).pvalue) if varied else None,
    }


def mann_whitney_p(first: Values, second: Values) -> float | None:
    """Two-sided, between two groups of different people."""
    groups = [[value for value in group if value is not None] for group in (first, second)]
    if not all(groups):
        return None
    return float(stats.mannwhitneyu(*groups).pvalue) if np.ptp(np.concatenate(groups)) else 1.0


def wilcoxon_p(first: Values, second: Values) -> float | None:
    """Two-sided signed ranks, for the same people in the same order, as at two paces."""
    if len(first) != len(second):
        raise InputError(
            f"Paired groups must be the same size, not {len(first)} and {len(second)}."
        )
    changes = [b - a for a, b in zip(first, second, strict=True) if a is not None and b is not None]
    if not changes:
        return None
    return float(stats.wilcoxon(changes).pvalue) if any(changes) else 1.0


@dataclass(frozen=True)
class Reliability:
    icc: float
    icc_low: float  # of the 95 % interval
    icc_high: float
    sdc: float  # the smallest detectable change


def reliability(repeats: Sequence[ArrayLike]) -> Reliability:
    """ICC(1,1) and SDC = 1.96 √2 SEM, from each person's repeated values.

    The one-way model allows unequal numbers of repeats, and counts a drift between them as error.
    """
    people = [values for values in map(np.atleast_1d, repeats) if len(values) > 1]
    if len(people) < 2:
        raise InputError("Reliability needs repeated tests from at least two people.")
    sizes, means = np.array([(len(values), values.mean()) for values in people]).T
    freedom = len(people) - 1, sizes.sum() - len(people)
    between = sizes @ (means - np.average(means, weights=sizes)) ** 2 / freedom[0]
    within = sum(len(values) * values.var() for values in people) / freedom[1]
    size = (sizes.sum() - sizes @ sizes / sizes.sum()) / freedom[0]
    icc, low, high = (
        float((between - f * within) / (between + (size - 1) * f * within))
        for f in (1, *stats.f.ppf([0.975, 0.025], *freedom))
    )
    return Reliability(icc, low, high, float(1.96 * np.sqrt(2 * within)))
