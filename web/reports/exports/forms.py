from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator

from patients.models import Patient, Staff
from recordings.store import patient_samples
from reports.exports import results
from reports.exports.research import check_none_left_out
from reports.exports.spans import Span

KINDS = {
    "days": "Daily values: steps, time worn and the gait indices (CSV)",
    "walks": "Walks: the measures of each one (CSV)",
    "samples": "Raw samples: about 100 MB for a whole day (CSV)",
    "fhir": "Results, alerts and reports, for a record system (FHIR R4)",
}


def _date_field(label: str) -> forms.DateField:
    limits = [
        MinValueValidator(date(1970, 1, 2), "Check the year."),
        MaxValueValidator(date(2200, 1, 1), "Check the year."),
    ]
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return forms.DateField(label=label, required=False, widget=widget, validators=limits)


def _time_field(label: str) -> forms.TimeField:
    return forms.TimeField(label=label, required=False, widget=forms.TimeInput({"type": "time"}))


class SpanForm(forms.Form):
    first = _date_field("First day")
    last = _date_field("Last day")

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            span = self.span()
            if span.start and span.end and span.start >= span.end:
                self.add_error("last", "The period must end after it starts.")
        return self.cleaned_data

    def span(self) -> Span:
        chosen = self.cleaned_data
        start = chosen["first"] and datetime.combine(
            chosen["first"], chosen.get("start_time") or time()
        )
        if chosen["last"] and chosen.get("end_time") is not None:
            return Span(start, datetime.combine(chosen["last"], chosen["end_time"]))
        return Span(
            start, chosen["last"] and datetime.combine(chosen["last"] + timedelta(1), time())
        )


class PatientExportForm(SpanForm):
    kind = forms.ChoiceField(
        label="What to export",
        choices=list(KINDS.items()),
        initial="days",
        widget=forms.RadioSelect,
    )
    start_time = _time_field("Start time")
    end_time = _time_field("End time")

    def __init__(self, patient: Patient, data: Any) -> None:
        super().__init__(data)
        self.patient = patient

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        for day, clock in (("first", "start_time"), ("last", "end_time")):
            if chosen.get(clock) is not None and not chosen.get(day) and day not in self.errors:
                self.add_error(day, "Give the day that goes with the time.")
        super().clean()
        if not self.errors and not self._finds_anything():
            self.add_error(None, f"There are no {chosen['kind']} to export in that period.")
        return chosen

    def _finds_anything(self) -> bool:
        kind, patient, span = self.cleaned_data["kind"], self.patient, self.span()
        if kind == "samples":
            return next(patient_samples(patient, *span.moments(patient.zone)), None) is not None
        finder = {"walks": results.walks_in, "days": results.days_in}.get(kind)
        return finder is None or finder(patient, span).exists()


class ResearchForm(SpanForm):
    team: forms.Field = forms.ModelChoiceField(None, required=False, empty_label="All my teams")
    diagnosis = forms.ChoiceField(required=False)
    identifiers = forms.CharField(
        label="Only these patients",
        help_text="The patient numbers of those who agreed to the study, one on each line.",
        required=False,
        widget=forms.Textarea({"rows": 3}),
    )
    permitted = forms.BooleanField(
        label="The study has the approval and consent that it needs",
        error_messages={"required": "Confirm that the study may have these data."},
    )

    def __init__(self, staff: Staff, data: Any) -> None:
        super().__init__(data)
        self._visible = Patient.objects.visible_to(staff)
        known = self._visible.exclude(diagnosis="").values_list("diagnosis", flat=True)
        choices = [("", "Any"), *((name, name) for name in known.distinct().order_by("diagnosis"))]
        self.fields["diagnosis"].choices = choices  # type: ignore[attr-defined]
        self.fields["team"].queryset = staff.teams.all()  # type: ignore[attr-defined]

    def clean_identifiers(self) -> set[str]:
        named = {line.strip() for line in self.cleaned_data["identifiers"].splitlines()} - {""}
        known = self._visible.filter(identifier__in=named).values_list("identifier", flat=True)
        if unknown := sorted(named - set(known)):
            raise forms.ValidationError(f"Not among your patients: {', '.join(unknown[:10])}.")
        return named

    def patients(self) -> list[Patient]:
        chosen = self.cleaned_data
        lookups = {
            "team": chosen["team"],
            "diagnosis": chosen["diagnosis"],
            "identifier__in": chosen["identifiers"],
        }
        found = list(self._visible.filter(**{name: it for name, it in lookups.items() if it}))
        check_none_left_out(chosen["identifiers"], found, "team or diagnosis")
        return found
