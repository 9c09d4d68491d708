"""Results across patients, as in section 6 of Canonico et al. 2023."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean, stdev, variance
from typing import NamedTuple

from scipy.special import stdtrit

from common.errors import InputError

MIN_WALKS = 10
WEEK_DAYS = 7
DEFAULT_CONFIDENCE = 0.8  # the paper's
_LARGEST_LOG = 700  # math.exp overflows a little above this


class DayTotals(NamedTuple):
    """One index over the walks of one day."""

    day: date
    walks: int
    total: float
    minimum: float
    maximum: float


@dataclass(frozen=True)
class Variation:
    """One patient's row of the paper's Tables 2 and 3. Each mean is over walks."""

    walks: int
    first_day: date
    last_day: date
    minimum: float
    maximum: float
    mean: float
    first_week: float
    last_week: float

    @property
    def percent(self) -> float:
        # Rounded, so that an error in the last bit does not count as a change.
        return round(100 * (self.last_week / self.first_week - 1), 9) + 0.0

    @property
    def weeks_overlap(self) -> bool:
        return (self.last_day - self.first_day).days + 1 < 2 * WEEK_DAYS


@dataclass(frozen=True)
class Group:
    """The sizes of the changes in one direction, in percent."""

    n: int
    mean: float | None
    sd: float | None


@dataclass(frozen=True)
class Ratio:
    """The geometric mean of the deteriorations over that of the improvements."""

    estimate: float | None
    low: float | None
    high: float | None
    confidence: float
    note: str = ""  # why a figure is missing


@dataclass(frozen=True)
class Comparison:
    deteriorated: Group
    improved: Group
    unchanged: int
    ratio: Ratio


def variation_of(days: Sequence[DayTotals]) -> Variation | None:
    """The first week starts with the first walk, and the last ends with the last walk."""
    walks = sum(each.walks for each in days)
    if walks < MIN_WALKS:
        return None
    first, last = min(each.day for each in days), max(each.day for each in days)
    return Variation(
        walks=walks,
        first_day=first,
        last_day=last,
        minimum=min(each.minimum for each in days),
        maximum=max(each.maximum for each in days),
        mean=_mean(days),
        first_week=_mean([each for each in days if (each.day - first).days < WEEK_DAYS]),
        last_week=_mean([each for each in days if (last - each.day).days < WEEK_DAYS]),
    )


def compare(
    percents: Iterable[float], worse: int = +1, confidence: float = DEFAULT_CONFIDENCE
) -> Comparison:
    """`worse` is +1 if a rise is worse, and -1 if a fall is."""
    if not 0 < confidence < 1:
        raise InputError("The confidence must lie between 0 and 1: write 80 % as 0.8.")
    changes = [worse * percent for percent in percents]
    deteriorated = [change for change in changes if change > 0]
    improved = [-change for change in changes if change < 0]
    ratio = _ratio(deteriorated, improved, confidence)
    return Comparison(_group(deteriorated), _group(improved), changes.count(0), ratio)


def _mean(days: Sequence[DayTotals]) -> float:
    return sum(each.total for each in days) / sum(each.walks for each in days)


def _group(sizes: list[float]) -> Group:
    return Group(
        len(sizes), fmean(sizes) if sizes else None, stdev(sizes) if len(sizes) > 1 else None
    )


def _ratio(deteriorated: list[float], improved: list[float], confidence: float) -> Ratio:
    """Welch's interval on the logarithms, which is the one that the paper prints."""
    groups = [[math.log(size) for size in sizes] for sizes in (deteriorated, improved)]
    if not all(groups):
        note = "There is no ratio: it needs someone who worsened and someone who improved."
        return Ratio(None, None, None, confidence, note)
    shift = fmean(groups[0]) - fmean(groups[1])
    if min(map(len, groups)) < 2:
        note = "A group is too small for an interval: each needs at least two people."
        return Ratio(_exp(shift), None, None, confidence, note)
    errors = [variance(logs) / len(logs) for logs in groups]
    if not sum(errors):
        note = "There is no interval: within each group, all the changes are the same."
        return Ratio(_exp(shift), None, None, confidence, note)
    pairs = zip(errors, groups, strict=True)
    freedom = sum(errors) ** 2 / sum(error**2 / (len(logs) - 1) for error, logs in pairs)
    reach = float(stdtrit(freedom, (1 + confidence) / 2)) * math.sqrt(sum(errors))
    return Ratio(_exp(shift), _exp(shift - reach), _exp(shift + reach), confidence)


def _exp(logarithm: float) -> float:
    return math.exp(min(logarithm, _LARGEST_LOG))
