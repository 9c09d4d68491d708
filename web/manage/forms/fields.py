from datetime import datetime, tzinfo
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.core.validators import RegexValidator

from patients.models.devices import SERIAL_PATTERN

DATE_ORDERS = [("", "Work it out"), ("dmy", "Day first"), ("mdy", "Month first")]
plain_serial = RegexValidator(SERIAL_PATTERN, "Use only letters, digits and . _ : -")


@cache
def zone_choices() -> list[tuple[str, str]]:
    names = sorted(available_timezones() - {"localtime", "Factory"})
    return [(name, name.replace("_", " ")) for name in names]


def moment_field(**options: Any) -> forms.CharField:
    """A clock time, left as text until the patient's zone is known."""
    return forms.CharField(widget=forms.TextInput({"type": "datetime-local"}), **options)


def moment_text(moment: datetime | None, zone: tzinfo) -> str:
    return f"{moment.astimezone(zone):%Y-%m-%dT%H:%M}" if moment else ""
