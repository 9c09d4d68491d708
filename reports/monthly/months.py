"""Calendar months, each named by its first day."""

import re
from datetime import date, timedelta

from common.errors import InputError


def parse_month(text: str) -> date:
    found = re.fullmatch(r"([0-9]{4})-([0-9]{1,2})", text.strip())
    if not found or not 1 <= int(found[2]) <= 12 or int(found[1]) < 1970:
        raise InputError(f"{text!r} is not a month. Write it like 2026-03.")
    return date(int(found[1]), int(found[2]), 1)


def shifted(day: date, months: int) -> date:
    """The month that is `months` after the day's own."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    return date(year, month + 1, 1)


def last_day(month: date) -> date:
    return shifted(month, 1) - timedelta(1)


def latest_ended(day: date) -> date:
    """The latest month that is over at the end of `day`."""
    return shifted(day + timedelta(1), -1)


def between(first: date, last: date) -> list[date]:
    """From the month of one day to that of another."""
    count = 12 * (last.year - first.year) + last.month - first.month + 1
    return [shifted(first, number) for number in range(count)]
