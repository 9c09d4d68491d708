"""The sentences that a nurse reads."""

from collections.abc import Mapping
from datetime import date

from analytics.gait.catalogue import MEASURES, Aspect
from analytics.gait.change import Change


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


def days(count: int) -> str:
    return f"{count} day{'' if count == 1 else 's'}"


def hours(seconds: float) -> str:
    """Rounded down, so that too little never reads as enough."""
    return f"{seconds // 1800 / 2:g} hours" if seconds >= 7200 else f"{seconds / 60:.0f} min"


def name(field: str) -> str:
    return MEASURES[field].plain_name


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def changed(changes: Mapping[str, Change]) -> str:
    """Such as "step rate is down 14 % (95 % interval 11 to 17)"."""
    parts: list[str] = []
    for field, change in changes.items():
        sign = 1 if change.percent > 0 else -1
        low, high = sorted(round(sign * limit) for limit in (change.low, change.high))
        interval = f"{low} to {high}".replace("-", "−")
        parts.append(
            f"{name(field)} is {'up' if sign > 0 else 'down'} {abs(change.percent):.0f} % "
            f"({'' if parts else '95 % interval '}{interval}){_amounts(field, change)}"
        )
    about_amounts = any(MEASURES[field].aspect == Aspect.AMOUNT for field in changes)
    return "; ".join(parts) if about_amounts else listed(parts)


def _amounts(field: str, change: Change) -> str:
    """A percentage of an amount says little without the amount."""
    measure = MEASURES[field]
    if measure.aspect != Aspect.AMOUNT:
        return ""
    if not measure.is_total:
        return f", from about {_duration(change.baseline)} to {_duration(change.recent)}"
    if measure.unit != "min":
        usual, recent = round(change.baseline, -2), round(change.recent, -2)
        return f", from about {usual:,.0f} a day to {recent:,.0f}"
    before, after = round(change.baseline / 60), round(change.recent / 60)
    now = f"about {after}" if after > 1 else "a minute or less"
    return f", from about {before} minutes a day to {now}, on days when the watch was worn"


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds >= 120 else f"{seconds:.0f} seconds"
