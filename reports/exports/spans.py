"""The stretch of time that an export covers."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo

from django.db.models import Q

from common.errors import InputError
from common.times import parse_moment


@dataclass(frozen=True)
class Span:
    """From `start` up to, but not including, `end`. A time without a zone is the patient's."""

    start: datetime | None = None
    end: datetime | None = None

    @classmethod
    def parse(cls, since: str | None, until: str | None, zone: tzinfo) -> "Span":
        """A bare date as `until` includes that day."""
        start, end = (
            None if text is None else parse_moment(text, zone).astimezone(zone)
            for text in (since, until)
        )
        if until and end:
            with suppress(ValueError):
                last = date.fromisoformat(until.strip())
                end = datetime.combine(last + timedelta(days=1), time(), zone)
        if start and end and start.timestamp() >= end.timestamp():
            raise InputError(f"--until {until} is not after --since {since}.")
        return cls(start, end)

    def moments(self, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
        start, end = (
            moment and moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
            for moment in (self.start, self.end)
        )
        return start, end

    def days(self, field: str) -> Q:
        """Selects the local days that the span touches."""
        found = Q(**{f"{field}__gte": self.start.date()}) if self.start else Q()
        if self.end:
            found &= Q(**{f"{field}__lte": (self.end - timedelta(microseconds=1)).date()})
        return found

    def for_audit(self) -> dict[str, str]:
        ends = {"since": self.start, "until": self.end}
        return {name: moment.isoformat() for name, moment in ends.items() if moment}
