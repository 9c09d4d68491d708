"""The thresholds that a clinic can change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from analytics.gait.change.tracks import CERTAINTY_PERCENT, SMALLEST_PERCENT
from common.errors import InputError

Value = bool | int | float


def _setting(default: Value, label: str, help: str, low: float = 0, high: float = 1) -> Any:
    return field(default=default, metadata={"label": label, "help": help, "low": low, "high": high})


@dataclass(frozen=True)
class Thresholds:
    entropy_rise_percent: float = _setting(
        SMALLEST_PERCENT["entropy"], "Rise in irregularity (%)",
        "The smallest rise in irregularity (entropy) that raises an alert.", 1, 200,
    )  # fmt: skip
    cadence_fall_percent: float = _setting(
        SMALLEST_PERCENT["cadence_spm"], "Fall in step rate (%)",
        "The smallest fall in step rate (cadence) that raises an alert.", 1, 90,
    )  # fmt: skip
    intensity_fall_percent: float = _setting(
        SMALLEST_PERCENT["intensity_g"], "Fall in vigour (%)",
        "The smallest fall in vigour (intensity) that raises an alert.", 1, 90,
    )  # fmt: skip
    mean_frequency_alerts: bool = _setting(
        False, "Alert on rhythm",
        "Let a fall in rhythm (mean frequency) raise an alert. It is a less reliable sign.",
    )  # fmt: skip
    mean_frequency_fall_percent: float = _setting(
        8.0, "Fall in rhythm (%)",
        "The smallest fall in rhythm that raises an alert, if those alerts are on.", 1, 90,
    )  # fmt: skip
    walking_fall_percent: float = _setting(
        SMALLEST_PERCENT["walking_s"], "Fall in walking time (%)",
        "The smallest fall in daily walking time that raises an alert.", 5, 95,
    )  # fmt: skip
    certainty_percent: float = _setting(
        CERTAINTY_PERCENT, "Certainty (%)",
        "How clear a change must be. It is tested every night, so 99 gives many false alerts.",
        95, 99.999,
    )  # fmt: skip
    silent_days: int = _setting(
        3, "Days without data (all-day wear)",
        "Days in a row with the watch silent or unworn before an alert.", 1, 60,
    )  # fmt: skip
    silent_days_walks_only: int = _setting(
        5, "Days without data (walks only)",
        "The same, for patients who wear the watch only for walks.", 1, 60,
    )  # fmt: skip
    min_wear_hours: float = _setting(
        2.0, "Hours of wear",
        "A day with less wear than this, and no walking to measure, counts as without data.",
        0.1, 20,
    )  # fmt: skip
    no_walk_days: int = _setting(
        14, "Days without a measured walk",
        "Days in a row with data but too little walking to measure before an alert.", 3, 90,
    )  # fmt: skip

    def gait_percents(self) -> dict[str, float]:
        """The smallest change that matters, for each index that may raise an alert."""
        percents = {
            "entropy": self.entropy_rise_percent,
            "cadence_spm": self.cadence_fall_percent,
            "intensity_g": self.intensity_fall_percent,
        }
        if self.mean_frequency_alerts:
            percents["mean_frequency_hz"] = self.mean_frequency_fall_percent
        return percents


@dataclass(frozen=True)
class Setting:
    name: str
    kind: type
    default: Value
    label: str
    help: str
    low: float
    high: float

    def checked(self, value: object) -> Value:
        if self.kind is bool:
            if not isinstance(value, bool):
                raise InputError(f"{self.label} must be yes or no.")
            return value
        if (
            isinstance(value, bool)
            or not isinstance(value, int | float)
            or not self.low <= value <= self.high
            or self.kind(value) != value
        ):
            number = "whole number" if self.kind is int else "number"
            raise InputError(f"{self.label} must be a {number} from {self.low:g} to {self.high:g}.")
        return self.kind(value)


SETTINGS = {
    setting.name: Setting(setting.name, type(default), default, **setting.metadata)
    for setting in fields(Thresholds)
    for default in [getattr(Thresholds, setting.name)]
}


def checked(values: Mapping[str, object]) -> dict[str, Any]:
    """The values that are set, each within its limits."""
    if unknown := sorted(values.keys() - SETTINGS.keys()):
        raise InputError(f"There is no threshold called {unknown[0]!r}.")
    given = {name: value for name, value in values.items() if value is not None}
    return {name: SETTINGS[name].checked(value) for name, value in given.items()}


def stored(*layers: Mapping[str, Any]) -> Thresholds:
    """Later layers win. A name that this release does not know is passed over."""
    return Thresholds(**{k: v for layer in layers for k, v in layer.items() if k in SETTINGS})
