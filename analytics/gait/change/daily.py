"""One value a day for each index, since the walks of a day are not independent."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analytics.gait.catalogue import INDICES
from analytics.gait.results import Bout, Walk

TRIM = 0.2  # the share of a day's weight left out at each end


def daily_values(walks: Sequence[Walk]) -> dict[str, float | None]:
    """Each index of the catalogue on one day, or None where no walk measured it."""
    return {field: typical(walks, field) for field in INDICES}


def typical(walks: Sequence[Walk] | Sequence[Bout], field: str) -> float | None:
    values = np.array([getattr(walk, field) for walk in walks], float)
    duration_s = np.array([walk.duration_s for walk in walks], float)
    found = typical_by_day(np.zeros(len(walks), np.intp), values, duration_s, days=1)[0]
    return None if np.isnan(found) else float(found)


def typical_by_day(
    day: NDArray[np.intp], values: NDArray[np.float64], duration_s: NDArray[np.float64], days: int
) -> NDArray[np.float64]:
    """The trimmed geometric mean of the walks of each day from 0 to `days` - 1, or NaN.

    A walk weighs the square root of its duration: a long one says more than a short one, but one
    outing must not speak for the whole day.
    """
    usable = np.isfinite(values) & (values > 0) & (duration_s > 0)
    day, logs, weight = day[usable], np.log(values[usable]), np.sqrt(duration_s[usable])
    order = np.lexsort((logs, day))
    day, logs, weight = day[order], logs[order], weight[order]
    totals = np.bincount(day, weight, days)
    share = weight / totals[day]
    # The shares of each day sum to one, so a running sum less the days before ranks a walk.
    days_before = np.cumsum(totals > 0) - 1
    upper = np.cumsum(share) - days_before[day]
    kept = np.clip(upper, TRIM, 1 - TRIM) - np.clip(upper - share, TRIM, 1 - TRIM)
    with np.errstate(invalid="ignore"):
        return np.exp(np.bincount(day, kept * logs, days) / np.bincount(day, kept, days))
