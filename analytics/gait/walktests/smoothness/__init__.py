"""Gait smoothness from a sensor on the trunk, after Antonelli, Caselli and Gastaldi (2024)."""

from analytics.gait.walktests.smoothness.measures import (
    MEASURES,
    METRICS,
    SIGNALS,
    SmoothnessMeasure,
)
from analytics.gait.walktests.smoothness.measuring import Smoothness, measure_smoothness
from analytics.gait.walktests.smoothness.metrics import harmonic_ratio, ldlj, sparc

Measure = SmoothnessMeasure  # its name in 1.0.0

__all__ = [
    "MEASURES",
    "METRICS",
    "SIGNALS",
    "Measure",
    "Smoothness",
    "SmoothnessMeasure",
    "harmonic_ratio",
    "ldlj",
    "measure_smoothness",
    "sparc",
]  # fmt: skip
