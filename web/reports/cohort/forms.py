from typing import Any

from django import forms
from django.http import QueryDict

from alerts.rule import wording
from analytics.gait.catalogue import INDICES
from analytics.gait.cohort import DEFAULT_CONFIDENCE
from patients.models import Patient, Staff, Team
from reports.cohort.results import Cohort, cohort_of
from web.fields import NumberField

# Not the published entropy, on which a weakening walk reads as an improvement.
DEFAULTS = {"index": "entropy", "confidence": f"{100 * DEFAULT_CONFIDENCE:g}"}


def _date_field(label: str) -> forms.DateField:
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    return forms.DateField(label=label, required=False, widget=widget)


class CohortFilter(forms.Form):
    index = forms.ChoiceField(
        choices=[(field, index.label.capitalize()) for field, index in INDICES.items()]
    )
    team = forms.ModelChoiceField(Team.objects.none(), required=False, empty_label="All my teams")
    diagnosis = forms.ChoiceField(required=False)
    first = _date_field("From")
    last = _date_field("To")
    confidence = NumberField(50, 99.9, label="Confidence (%)")

    def __init__(self, staff: Staff, query: QueryDict) -> None:
        super().__init__(DEFAULTS | {name: value for name, value in query.dict().items() if value})
        self.patients = Patient.objects.visible_to(staff)
        known = self.patients.exclude(diagnosis="").values_list("diagnosis", flat=True)
        choices = [("", "Any"), *((name, name) for name in known.distinct().order_by("diagnosis"))]
        self.fields["diagnosis"].choices = choices  # type: ignore[attr-defined]
        self.fields["team"].queryset = staff.teams.all()  # type: ignore[attr-defined]

    def clean(self) -> dict[str, Any]:
        first, last = self.cleaned_data.get("first"), self.cleaned_data.get("last")
        if first and last and first > last:
            self.add_error("last", "The last day is before the first.")
        return self.cleaned_data

    def cohort(self) -> Cohort:
        chosen = self.cleaned_data
        patients = self.patients.filter(
            **{n: chosen[n] for n in ("team", "diagnosis") if chosen[n]}
        )
        index, confidence = INDICES[chosen["index"]], chosen["confidence"] / 100
        return cohort_of(patients, index, confidence, chosen["first"], chosen["last"])

    def in_words(self) -> str:
        chosen = self.cleaned_data
        teams = [chosen["team"]] if chosen["team"] else self.fields["team"].queryset  # type: ignore[attr-defined]
        ends = (("from", chosen["first"]), ("to", chosen["last"]))
        dates = " ".join(f"{word} {wording.day(day)}" for word, day in ends if day)
        parts = (
            ", ".join(map(str, teams)),
            chosen["diagnosis"] or "Any diagnosis",
            dates or "all dates",
        )
        return " · ".join(part[:1].upper() + part[1:] for part in parts if part)
