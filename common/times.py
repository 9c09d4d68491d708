"""Microseconds, local days and zones."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from common.errors import InputError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def from_us(t_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(t_us))


def day_bounds(day: date, zone: tzinfo) -> tuple[datetime, datetime]:
    """The start of a local day and of the next, in UTC. They may be 23 or 25 hours apart."""
    start, end = (datetime.combine(d, time(), zone) for d in (day, day + timedelta(days=1)))
    return start.astimezone(UTC), end.astimezone(UTC)


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone. Use a name like Europe/Rome.") from None


def parse_moment(text: str, zone: tzinfo) -> datetime:
    """An ISO 8601 date or time; without an offset it is read in `zone`."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"{text!r} is not a date. Write it like 2026-03-31 or 2026-03-31T14:30."
        ) from None
    if not 1970 <= moment.year <= 2200:
        raise InputError(f"The year of {text!r} is out of range.")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)
