"""A regression line through daily values, with its 95 % band."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from scipy.special import stdtrit

from analytics.gait.change.variability import Floats

MIN_DAYS = 5
_MONTH_DAYS = 30


@dataclass(frozen=True)
class Trend:
    dates: list[date]
    line: list[float]
    low: list[float]
    high: list[float]
    percent_per_month: float | None  # of the mean value


def trend(dates: Sequence[date], values: Sequence[float | None]) -> Trend | None:
    """Least squares, with the band widened for the likeness of neighbouring days."""
    pairs = zip(dates, values, strict=True)
    known = {day: value for day, value in pairs if value is not None and np.isfinite(value)}
    if len(known) < MIN_DAYS:
        return None
    days = sorted(known)
    x = np.array([day.toordinal() for day in days], float)
    x -= x.mean()
    y = np.array([known[day] for day in days], float)
    slope = x @ y / (x @ x)
    line = y.mean() + slope * x
    independent = _independent_days(y - line)
    variance = ((y - line) ** 2).sum() / (independent - 2)
    reach = stdtrit(independent - 2, 0.975) * np.sqrt(variance * (1 / len(x) + x**2 / (x @ x)))
    percent = float(100 * _MONTH_DAYS * slope / y.mean()) if y.mean() else None
    return Trend(days, line.tolist(), (line - reach).tolist(), (line + reach).tolist(), percent)


def _independent_days(residuals: Floats) -> float:
    """The effective sample size under AR(1), from a bias-corrected correlation."""
    days = len(residuals)
    correlation = residuals[1:] @ residuals[:-1] / max(float(residuals @ residuals), 1e-300)
    corrected = float(np.clip(correlation + (2 + 4 * correlation) / days, 0, 0.8))
    return max(days * (1 - corrected) / (1 + corrected), MIN_DAYS)
