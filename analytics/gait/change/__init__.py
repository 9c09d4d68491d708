"""Daily values, baselines, and how far a patient has moved from their own."""

from analytics.gait.change.daily import daily_values
from analytics.gait.change.days import MIN_WINDOWS, Days
from analytics.gait.change.history import Stretch, stretches_of
from analytics.gait.change.series import Band, Change
from analytics.gait.change.summaries import Baseline, Summary, baseline_of, summarise
from analytics.gait.change.trends import Trend, trend

__all__ = [
    "MIN_WINDOWS",
    "Band",
    "Baseline",
    "Change",
    "Days",
    "Stretch",
    "Summary",
    "Trend",
    "baseline_of",
    "daily_values",
    "stretches_of",
    "summarise",
    "trend",
]
