from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.http import HttpRequest

from analytics.models.walk_tests import Kind, Protocol
from analytics.walktests import takes
from analytics.walktests.actions import TRUNK_SITES, paces_of
from common.errors import InputError
from common.times import parse_moment
from patients.models import Patient, Site
from recordings.files.options import MAX_RATE_HZ
from recordings.units import UNITS
from recordings.wording import without_flags
from web.fields import NumberField

CHOOSE_ONE = {"required": "Choose one."}
DATE_ORDERS = [("", "Work it out"), ("dmy", "Day first"), ("mdy", "Month first")]
READER_OPTIONS = ("unit", "date_order", "rate_hz")


class MomentField(forms.CharField):
    """A time on the patient's own clock."""

    def __init__(self, patient: Patient, **options: Any) -> None:
        widget = forms.TextInput({"type": "datetime-local", "step": "1"})
        super().__init__(widget=widget, **options)
        self.zone = patient.zone

    def clean(self, value: Any) -> datetime | None:
        try:
            return parse_moment(text, self.zone) if (text := super().clean(value)) else None
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


class WalksForm(forms.Form):
    """The walks of one test at one site, as files or as stretches of the stored samples."""

    def __init__(
        self, request: HttpRequest, patient: Patient, kind: str, taken_sites: Sequence[str] = ()
    ) -> None:
        posted = request.method == "POST"
        super().__init__(request.POST if posted else None, request.FILES if posted else None)
        self.patient, self.paces = patient, paces_of(kind)
        self.stored = request.GET.get("source") == "stored"
        sites = TRUNK_SITES if kind == Kind.SMOOTHNESS else list(Site)
        choices = [(s.value, s.label.capitalize()) for s in sites if s not in taken_sites]
        self.fields["site"] = _radios("Where was the sensor?", choices)
        if kind == Kind.SMOOTHNESS:
            self.fields["protocol"] = _radios("Which walk was it?", Protocol.choices)
            self.fields["protocol"].help_text = "Only walks of the same kind are compared."
        for pace in self.paces:
            self.fields |= self._stretch_fields(pace) if self.stored else _file_fields(pace)
        if not taken_sites:
            self.fields |= self._describing_fields()
        if not self.stored:
            self.fields |= _reader_fields()

    def main_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in READER_OPTIONS]

    def reader_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name in READER_OPTIONS]

    def details(self) -> dict[str, Any]:
        names = ("protocol", "walked_at", "note")
        return {name: self.cleaned_data[name] for name in names if name in self.fields}

    def read_takes(self) -> list[takes.Take] | None:
        """None if a walk cannot be read, whose field then says why."""
        found = []
        for pace in self.paces:
            try:
                found.append(self._take(pace))
            except InputError as error:
                field = _name(pace, "start" if self.stored else "file")
                self.add_error(field, without_flags(str(error)))
        return None if self.errors else found

    def _take(self, pace: str) -> takes.Take:
        data = self.cleaned_data
        if self.stored:
            length = timedelta(seconds=data[_name(pace, "seconds")])
            return takes.from_store(self.patient, data[_name(pace, "start")], length)
        options = {name: data[name] for name in READER_OPTIONS if data[name]}
        take = takes.from_upload(self.patient, data[_name(pace, "file")], **options)
        return replace(take, warnings=tuple(map(without_flags, take.warnings)))

    def _stretch_fields(self, pace: str) -> dict[str, forms.Field]:
        walk, clock = f"the {pace} walk" if pace else "the walk", self.patient.timezone
        return {
            _name(pace, "start"): MomentField(
                self.patient, label=f"Start of {walk}", help_text=f"In {clock} time."
            ),
            _name(pace, "seconds"): NumberField(
                5, 60 * takes.LONGEST_MINUTES, whole=True, label=f"Length of {walk}, in seconds"
            ),
        }

    def _describing_fields(self) -> dict[str, forms.Field]:
        note = forms.CharField(
            required=False,
            max_length=300,
            help_text="For example: with a stick, an hour after medication.",
        )
        when = MomentField(
            self.patient,
            label="When was the walk?",
            required=False,
            help_text="If you leave this empty, it is the time in the file, or now if it has none.",
        )
        return {"note": note} if self.stored else {"walked_at": when, "note": note}


class WithdrawalForm(forms.Form):
    reason = forms.CharField(max_length=300, help_text="For example: another patient's file.")


def _name(pace: str, part: str) -> str:
    return f"{pace}_{part}" if pace else part


def _radios(label: str, choices: Sequence[tuple[str, Any]]) -> forms.ChoiceField:
    return forms.ChoiceField(
        label=label, choices=choices, widget=forms.RadioSelect, error_messages=CHOOSE_ONE
    )


def _file_fields(pace: str) -> dict[str, forms.Field]:
    limits = f"CSV, or the sensor's own file. Up to {takes.LONGEST_MINUTES} minutes."
    field = forms.FileField(
        label=f"Recording of the {pace} walk" if pace else "Recording",
        max_length=255,
        help_text="" if pace else limits,
        error_messages={"required": "Choose a file."},
    )
    return {_name(pace, "file"): field}


def _reader_fields() -> dict[str, forms.Field]:
    units = [("", "Work it out"), *((unit, unit) for unit in UNITS)]
    return {
        "unit": forms.ChoiceField(required=False, choices=units),
        "date_order": forms.ChoiceField(
            label="Dates like 03/04/2026", required=False, choices=DATE_ORDERS
        ),
        "rate_hz": NumberField(
            1, MAX_RATE_HZ, label="Samples a second, for a file without times", required=False
        ),
    }
