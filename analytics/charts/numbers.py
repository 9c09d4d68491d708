"""How a measure's values and changes are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analytics.gait.catalogue import MEASURES


def shown(field: str, value: float) -> float:
    """A stored value in the unit that people see."""
    return value / MEASURES[field].stored_per_shown


def number(field: str, value: float | None) -> str:
    return "–" if value is None else f"{shown(field, value):,.{MEASURES[field].decimals}f}"


def with_unit(field: str, value: float) -> str:
    if MEASURES[field].unit == "h" and value < 3600:
        return f"{value / 60:.0f} min"
    return f"{number(field, value)} {MEASURES[field].unit}".strip()


def signed(percent: float) -> str:
    return f"{round(percent):+d}".replace("-", "−") if round(percent) else "0"


@dataclass(frozen=True)
class Comparison:
    """A change from the baseline, in words."""

    short: str  # −14 %
    headline: str  # Down 14 %
    interval: str
    baseline: str
    recent: str
    direction: (
        int  # +1 if clearly worse, -1 if clearly better, 0 if the interval includes no change
    )


def comparison(field: str, change: Mapping[str, Any] | None) -> Comparison | None:
    if not change:
        return None
    size = round(change["percent"])
    return Comparison(
        short=f"{signed(size)} %",
        headline=f"{'Up' if size > 0 else 'Down'} {abs(size)} %" if size else "No change",
        interval=f"{signed(change['low'])} to {signed(change['high'])} %",
        baseline=number(field, change["baseline"]),
        recent=with_unit(field, change["recent"]),
        direction=MEASURES[field].worse * ((change["low"] > 0) - (change["high"] < 0)),
    )
