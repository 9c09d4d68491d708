"""A patient's chart: each index by day, and how much they walked and wore the watch."""

from dataclasses import asdict
from datetime import date, timedelta
from string import ascii_uppercase

from django.http import HttpResponse
from django.shortcuts import render

from alerts.statuses import Status, status_of
from alerts.thresholds import thresholds_for
from alerts.transitions import UNRESOLVED
from analytics.baselines import spectra
from analytics.charts.panels import Panel, panel, sharing_a_legend, tone_of
from analytics.charts.record import LEAST_TREMOR_SHOWN_S, listed_since, read_record
from analytics.charts.scenes import spectrum_scenes, wear_calendar
from analytics.gait.catalogue import Aspect
from analytics.gait.change import summarise
from analytics.gait.change.summaries import amount_changes, latest_changes
from common.charts import Key, Marker
from patients import audit
from patients.models import ClinicalEvent, Patient
from reports.walktests.summaries import summaries as walk_tests
from web.access import StaffRequest, for_clinicians, visible_patient
from web.chart import not_checked

RANGES = {
    "month": ("4 weeks", 28),
    "quarter": ("3 months", 91),
    "year": ("1 year", 365),
    "all": ("All", 36500),
}
DEFAULT_RANGE = "quarter"


@for_clinicians
def trends(request: StaffRequest, patient_id: int) -> HttpResponse:
    patient = visible_patient(request, patient_id)
    status = status_of(patient)
    audit.record(request.user, "patient.read", patient)
    chosen = request.GET.get("range", "")
    chosen = chosen if chosen in RANGES else DEFAULT_RANGE
    span = shown_span(patient, RANGES[chosen][1])
    since = listed_since(patient, span[0] if span else None)
    events = list(patient.events.filter(date__gte=since))
    tests = walk_tests(patient, since, patient.today())[-len(ascii_uppercase) :]
    starts = list(patient.baseline_starts.filter(date__gte=since))
    context = {
        "patient": patient,
        "baseline_starts": starts,
        "status": status,
        "is_late": status == Status.NOT_CHECKED,
        "reason": not_checked.reasons({patient: status}).get(patient.pk),
        "events": events,
        "walk_tests": tests,
        "alerts": patient.alerts.filter(state__in=UNRESOLVED).select_related("assignee"),
        "ranges": [(name, label) for name, (label, _) in RANGES.items()],
        "range": chosen,
    }
    if span:
        marks = [Marker(test.date, ascii_uppercase[n]) for n, test in enumerate(tests)]
        marks += [Marker(start.date, "*") for start in starts]
        context |= _charts(patient, *span, events, marks)
    return render(request, "chart/trends.html", context)


def shown_span(patient: Patient, days: int) -> tuple[date, date] | None:
    """Up to last night, so that a silence shows, unless that would leave little else to see."""
    dates = patient.days.order_by("date").values_list("date", flat=True)
    earliest, latest = dates.first(), dates.last()
    if earliest is None or latest is None:
        return None
    last = max(latest, patient.last_night_day())
    if (last - latest).days > min(days / 2, 60):
        last = latest
    return max(earliest, last - timedelta(days - 1)), last


def _charts(
    patient: Patient, first: date, last: date, events: list[ClinicalEvent], marks: list[Marker]
) -> dict[str, object]:
    record = read_record(patient, first, last, marked=marks, events=events)
    summary = summarise(record.stretches)
    latest = latest_changes(record.stretches_by_source.values())
    latest |= amount_changes(record.stretches_by_source.values(), all_day=record.all_day)
    changes = {field: asdict(change) for field, change in latest.items() if change}
    matters = thresholds_for(patient).percents()

    def panels_of(*aspects: Aspect) -> tuple[list[Panel], list[Key]]:
        return sharing_a_legend(
            panel(record, field, changes.get(field), tone_of(field, changes.get(field), matters))
            for field in record.fields_to_show(*aspects)
        )

    panels, legend = panels_of(Aspect.GAIT, Aspect.PUBLISHED)
    amounts, amounts_legend = panels_of(Aspect.AMOUNT)
    has_tremor = any((day.tremor_s or 0) >= LEAST_TREMOR_SHOWN_S for day in record.days)
    tremor = panels_of(Aspect.TREMOR)[0] if has_tremor else []
    if not any(day.tremor_hiding_s for day in record.days):
        tremor = [each for each in tremor if each.measure.field != "tremor_hiding_s"]
    return {
        "record": record,
        "is_old": last < patient.last_night_day(),
        "summary": summary,
        "panels": [each for each in panels if each.measure.aspect == Aspect.GAIT],
        "published": [each for each in panels if each.measure.aspect == Aspect.PUBLISHED],
        "legend": legend,
        "tremor": tremor,
        "amounts": amounts,
        "amounts_legend": amounts_legend,
        "wear": panel(record, "wear_s"),
        "calendar": wear_calendar(record),
        "spectra": spectrum_scenes(spectra(patient, summary)),
    }
