"""A patient's records, in the shape that the rule reads."""

from datetime import date, timedelta

from django.db.models import Min

from alerts.rule import Monitoring, PatientHistory
from analytics.baselines import days_by_source, starts_of
from patients.models import Patient

_HALF_A_DAY = timedelta(hours=12)


def history_of(patient: Patient, through: date) -> PatientHistory:
    monitoring = Monitoring(
        since=first_day_expected(patient),
        all_day=patient.wear_plan == Patient.WearPlan.ALL_DAY,
        pauses=list(patient.pauses.values_list("starts_on", "ends_on")),
        unanalysed=list(patient.pending_days.values_list("date", flat=True)),
    )
    samples, *others = days_by_source(patient).values()
    return PatientHistory(samples, through, starts_of(patient), monitoring, others)


def first_day_expected(patient: Patient) -> date:
    """An evening's enrolment does not make its day a silent one."""
    paired_at = patient.assignments.aggregate(first=Min("starts_at", default=patient.enrolled_at))
    began_at = min(paired_at["first"], patient.enrolled_at)
    return (began_at + _HALF_A_DAY).astimezone(patient.zone).date()
