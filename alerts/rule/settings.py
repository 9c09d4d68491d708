"""The thresholds that a clinic can change."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, make_dataclass
from itertools import chain
from typing import TYPE_CHECKING, Any

from analytics.gait.catalogue import MEASURES, Aspect, Measure, measures
from analytics.gait.change.tracks import CERTAINTY_PERCENT
from common.errors import InputError

Value = bool | int | float


@dataclass(frozen=True)
class Setting:
    name: str
    default: Value
    label: str
    help: str
    low: float = 0
    high: float = 1

    @property
    def kind(self) -> type:
        return type(self.default)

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


_GENERAL = [
    Setting(
        "certainty_percent", CERTAINTY_PERCENT, "Certainty (%)",
        "How clear a change must be. It is tested every night, so 99 gives many false alerts.",
        95, 99.999,
    ),
    Setting(
        "silent_days", 3, "Days without data (all-day wear)",
        "Days in a row with the watch silent or unworn before an alert.", 1, 60,
    ),
    Setting(
        "silent_days_walks_only", 5, "Days without data (walks only)",
        "The same, for patients who wear the watch only for walks.", 1, 60,
    ),
    Setting(
        "min_wear_hours", 2.0, "Hours of wear",
        "A day with less wear than this, and no walking to measure, counts as without data.",
        0.1, 20,
    ),
    Setting(
        "no_walk_days", 14, "Days without a measured walk",
        "Days in a row with data but too little walking to measure before an alert.", 3, 90,
    ),
]  # fmt: skip


def _settings_of(measure: Measure) -> Iterator[Setting]:
    if not (threshold := measure.threshold):
        return
    name, change = measure.plain_name, "rise" if measure.worse > 0 else "fall"
    if threshold.switch:
        help = f"Let a {change} in {measure.label} raise an alert. It is a less reliable sign."
        yield Setting(threshold.switch, False, f"Alert on {name}", help)
    condition = ", if those alerts are on" if threshold.switch else ""
    if threshold.bad_weeks:
        condition += ", if it lasts four weeks. A shorter one must be larger"
    yield Setting(
        threshold.setting,
        float(threshold.percent),
        f"{change.capitalize()} in {name} (%)",
        f"The smallest {change} in {measure.label} that raises an alert{condition}.",
        *threshold.limits,
    )


def _settings_of_measures() -> list[Setting]:
    """Where two measures share a setting, the first one names it."""
    found: dict[str, Setting] = {}
    for setting in chain(*map(_settings_of, MEASURES.values())):
        found.setdefault(setting.name, setting)
    return list(found.values())


_OF_MEASURES = _settings_of_measures()
# Thresholds takes its arguments in this order, in which release 1.0.0 had the first eleven.
SETTINGS = {each.name: each for each in (*_OF_MEASURES[:6], *_GENERAL, *_OF_MEASURES[6:])}

if TYPE_CHECKING:
    _Values = Any
else:
    _Values = make_dataclass(
        "_Values", [(name, each.kind, each.default) for name, each in SETTINGS.items()], frozen=True
    )


@dataclass(frozen=True, init=False)
class Thresholds(_Values):
    """A value for each of SETTINGS, as an attribute of that name."""

    if TYPE_CHECKING:

        def __init__(self, **values: Value) -> None: ...

    def percents(self, fields: Iterable[str] = MEASURES) -> dict[str, float]:
        """The smallest change that matters, for each of `fields` that may raise an alert."""
        return {
            field: getattr(self, threshold.setting)
            for field in fields
            if (threshold := MEASURES[field].threshold)
            and (not threshold.switch or getattr(self, threshold.switch))
        }

    def gait_percents(self) -> dict[str, float]:
        return self.percents(measures(Aspect.GAIT))


def checked(values: Mapping[str, object]) -> dict[str, Any]:
    """The values that are set, each within its limits."""
    if unknown := sorted(values.keys() - SETTINGS.keys()):
        raise InputError(f"There is no threshold called {unknown[0]!r}.")
    given = {name: value for name, value in values.items() if value is not None}
    return {name: SETTINGS[name].checked(value) for name, value in given.items()}


def stored(*layers: Mapping[str, Any]) -> Thresholds:
    """Later layers win. A name that this release does not know is passed over."""
    return Thresholds(**{k: v for layer in layers for k, v in layer.items() if k in SETTINGS})
