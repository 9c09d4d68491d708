"""Everything that is charted by day, and how its numbers are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from analytics.gait.catalogue import INDICES, Index

AMOUNTS = {
    amount.field: amount
    for amount in (
        Index("steps", "steps", "steps", "steps", 0, -1, "Counted while the watch was worn."),
        Index(
            "walking_s", "walking time", "walking time", "min", 0, -1,
            "All walking in the day, short bursts included.",
        ),
        Index(
            "wear_s", "wear time", "wear time", "h", 1, -1,
            "How long the watch was on the body and sending data.",
        ),
    )
}  # fmt: skip
MEASURES = INDICES | AMOUNTS
MAIN_INDICES = [field for field, index in INDICES.items() if not index.published]
PUBLISHED_INDICES = [field for field, index in INDICES.items() if index.published]
_STORED_PER_SHOWN = {"walking_s": 60, "wear_s": 3600}


def shown(field: str, value: float) -> float:
    """A stored value in the unit that people see."""
    return value / _STORED_PER_SHOWN.get(field, 1)


def number(field: str, value: float | None) -> str:
    return "–" if value is None else f"{shown(field, value):,.{MEASURES[field].decimals}f}"


def with_unit(field: str, value: float) -> str:
    if field == "wear_s" and value < 3600:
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
