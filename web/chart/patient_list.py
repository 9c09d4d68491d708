"""The patient list, by status."""

from dataclasses import dataclass

from django import forms
from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.text import slugify

from alerts.models import Alert
from alerts.statuses import Status, census, with_status
from alerts.transitions import UNRESOLVED
from analytics.charts.numbers import Comparison, comparison
from patients import audit
from patients.models import Patient
from web.access import StaffRequest, for_clinicians
from web.chart import not_checked
from web.list_filters import remember_filters
from web.queue.filters import PatientSearchForm

PAGE_SIZE = 25
COLUMNS = ("cadence_spm", "entropy", "intensity_g")
# By the name in the address: a label, and the statuses that it covers.
GROUPS: dict[str, tuple[str, list[Status]]] = {
    "": ("All but discharged", [status for status in Status if status != Status.DISCHARGED]),
    "unjudged": ("Could not be judged", [Status.NOT_CHECKED, Status.NOT_ENOUGH_DATA]),
    **{slugify(status.label): (status.label, [status]) for status in Status},
}
# A change is coloured only if it agrees with the status.
TONES = {(Status.WORSE, +1): "bad", (Status.BETTER, -1): "good"}
TILES = {"worse": "bad", "unjudged": "warn", "stable": "", "better": "", "paused": ""}


class PatientListForm(PatientSearchForm):
    status = forms.ChoiceField(
        required=False, choices=[(name, label) for name, (label, _) in GROUPS.items()]
    )


@dataclass(frozen=True)
class PatientRow:
    patient: Patient
    status: Status
    alerts: list[Alert]
    why_not_checked: str

    @property
    def explains(self) -> bool:
        """True if the columns would not explain the status, so its sentence is shown."""
        unexplained = self.status == Status.WORSE and not any(tone for _, tone in self.changes)
        return unexplained or self.status == Status.NOT_ENOUGH_DATA

    @property
    def changes(self) -> list[tuple[Comparison | None, str]]:
        """Each with its tone. None for a patient not judged: old numbers must not look current."""
        judged = self.status in (Status.WORSE, Status.STABLE, Status.BETTER)
        stored = self.patient.standing.changes if judged else {}
        changes = [comparison(field, stored.get(field)) for field in COLUMNS]
        return [(c, TONES.get((self.status, c.direction), "") if c else "") for c in changes]


@for_clinicians
def patient_list(request: StaffRequest) -> HttpResponse:
    remember_filters(request)
    filters = PatientListForm(request.user, request.GET)
    patients = with_status(filters.narrow_patients(Patient.objects.visible_to(request.user)))
    counts = census(patients).counts
    totals = {name: sum(counts[s] for s in statuses) for name, (_, statuses) in GROUPS.items()}
    group = filters.chosen("status") or ""
    # A search finds discharged patients too.
    statuses = list(Status) if filters.chosen("q") and not group else GROUPS[group][1]

    # Sorting keys alone, and fetching one page of them, keeps a large clinic's list quick.
    keys = patients.filter(status__in=statuses).order_by("status", "name", "identifier")
    paginator = Paginator(keys.values_list("pk", "status"), PAGE_SIZE)
    paginator.count = sum(counts[status] for status in statuses)
    page = paginator.get_page(request.GET.get("page"))
    rows = _rows(dict(page))
    audit.record(request.user, "patients.read", patients=[row.patient.pk for row in rows])
    tiles = [(name, GROUPS[name][0], totals[name], tone) for name, tone in TILES.items()]
    context = {"filters": filters, "page": page, "rows": rows, "tiles": tiles, "group": group}
    return render(request, "chart/patients.html", context)


def _rows(statuses: dict[int, int]) -> list[PatientRow]:
    patients = Patient.objects.select_related("standing").in_bulk(list(statuses))
    status_of = {patients[key]: Status(status) for key, status in statuses.items()}
    why = not_checked.reasons(status_of)
    rows = {p.pk: PatientRow(p, status, [], why.get(p.pk, "")) for p, status in status_of.items()}
    alerts = Alert.objects.filter(patient__in=list(statuses), state__in=UNRESOLVED)
    for alert in alerts.only("patient_id", "kind", "state", "severity").order_by("-severity"):
        rows[alert.patient_id].alerts.append(alert)
    return list(rows.values())
