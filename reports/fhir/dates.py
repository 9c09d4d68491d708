"""FHIR's search by date, which compares one range of time with another."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo

from django.db.models import Q

from common.errors import InputError

PREFIXES = ("eq", "ne", "gt", "lt", "ge", "le", "sa", "eb")
_VALUE = re.compile(
    rf"(?P<prefix>{'|'.join(PREFIXES)})?(?P<year>(19|20|21)\d\d)(-(?P<month>\d\d)(-(?P<day>\d\d)"
    r"(?P<time>T\d\d:\d\d(?P<second>:\d\d(\.(?P<fraction>\d{1,9}))?)?(Z|[+-]\d\d:\d\d)?)?)?)?",
    re.ASCII,
)
_TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class Extent:
    """The fields that say when a record begins and ends. One named in `days` holds a local day."""

    start: str
    end: str
    days: tuple[str, ...] = ()
    open_ended: bool = False

    def starts_before(self, moment: datetime, zone: tzinfo) -> Q:
        if self.start in self.days:
            return Q(**{f"{self.start}__lte": _day(moment.astimezone(UTC) - _TICK, zone)})
        return Q(**{f"{self.start}__lt": moment})

    def ends_after(self, moment: datetime, zone: tzinfo) -> Q:
        if self.end in self.days:
            return Q(**{f"{self.end}__gte": _day(moment, zone)})
        later = Q(**{f"{self.end}__{'gte' if self.end == self.start else 'gt'}": moment})
        return later | Q(**{self.end: None}) if self.open_ended else later


@dataclass(frozen=True)
class DateValue:
    """`2026-03` is all of March. Without an offset, it is March on the patient's own clock."""

    prefix: str
    low: datetime
    high: datetime  # the first moment after it

    @classmethod
    def parse(cls, text: str) -> "DateValue":
        # The + of an offset arrives as a space unless it was escaped.
        if found := _VALUE.fullmatch(text.replace(" ", "+")):
            try:
                day = f"{found['year']}-{found['month'] or '01'}-{found['day'] or '01'}"
                low = datetime.fromisoformat(day + (found["time"] or ""))
                return cls(found["prefix"] or "eq", low, _after(low, found))
            except ValueError:
                pass
        raise InputError(
            f"{text[:40]!r} is not a date from 1900 to 2199. Write it like 2026-03, ge2026-03-31 "
            f"or lt2026-03-31T14:30:00Z. The prefixes are {', '.join(PREFIXES)}."
        )

    def matches(self, extent: Extent, zone: tzinfo) -> Q:
        low, high = (each.replace(tzinfo=each.tzinfo or zone) for each in (self.low, self.high))
        within = ~extent.starts_before(low, zone) & ~extent.ends_after(high, zone)
        return {
            "eq": within,
            "ne": ~within,
            "gt": extent.ends_after(high, zone),
            "lt": extent.starts_before(low, zone),
            "ge": extent.ends_after(low, zone),
            "le": extent.starts_before(high, zone),
            "sa": ~extent.starts_before(high, zone),
            "eb": ~extent.ends_after(low, zone),
        }[self.prefix]


def _after(low: datetime, parts: re.Match[str]) -> datetime:
    if parts["fraction"]:
        return low + _TICK * 10 ** max(0, 6 - len(parts["fraction"]))
    if parts["time"]:
        return low + timedelta(seconds=1 if parts["second"] else 60)
    if parts["day"]:
        return low + timedelta(days=1)
    if parts["month"]:
        return (low + timedelta(days=31)).replace(day=1)
    return low.replace(year=low.year + 1)


def _day(moment: datetime, zone: tzinfo) -> date:
    return moment.astimezone(zone).date()
