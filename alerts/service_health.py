"""Whether an empty queue can be believed."""

from datetime import timedelta

from django.db.models import Count, Q
from django.utils import timezone

from alerts.models import Standing
from analytics.versions import outdated_days
from common.models import Heartbeat
from patients.models.patients import PatientQuerySet
from patients.zones import zones_by_last_night_day
from recordings.models import JudgingLease, PendingDay
from recordings.models.pending import SET_ASIDE

SCHEDULER_SILENCE = timedelta(minutes=10)
# How long the night's work may take before it counts as late.
NIGHT = timedelta(hours=4)


def service_warnings(patients: PatientQuerySet) -> list[str]:
    """Plain sentences on whatever may be keeping alerts for these patients from being raised."""
    monitored = patients.monitored()
    warnings = []
    if not Heartbeat.seen_within("sweep", SCHEDULER_SILENCE):
        warnings.append("The analysis is not running, so new alerts cannot appear.")
    if failing := failing_patients(monitored).count():
        warnings.append(f"The analysis failed for {_patients(failing)}.")
    if stuck := _with_work(monitored, SET_ASIDE).count():
        warnings.append(
            f"Work that keeps stopping the analysis has been set aside for {_patients(stuck)}, "
            "so a change can be missed."
        )
    if late := late_patients(monitored).count():
        warnings.append(f"Last night's check has not finished for {_patients(late)}.")
    if progress := reanalysis_progress(monitored):
        warnings.append(progress)
    return warnings


def reanalysis_progress(patients: PatientQuerySet) -> str:
    """Empty unless an upgrade has left earlier days to analyse again."""
    outdated = outdated_days().filter(patient__in=patients)
    left = outdated.aggregate(days=Count("pk"), patients=Count("patient", distinct=True))
    if not left["days"]:
        return ""
    total = patients.count()
    return (
        "The analysis has been upgraded, and earlier days are being analysed again: "
        f"{total - left['patients']:,} of {_patients(total)} done, {left['days']:,} "
        f"day{'s' * (left['days'] != 1)} to go. Until a patient's turn, a change from their "
        "baseline can be missed."
    )


def failing_patients(patients: PatientQuerySet) -> PatientQuerySet:
    return _with_work(patients, Q(failures__gt=0))


def _with_work(patients: PatientQuerySet, condition: Q) -> PatientQuerySet:
    days, leases = PendingDay.objects.filter(condition), JudgingLease.objects.filter(condition)
    return patients.filter(Q(pk__in=days.values("patient")) | Q(pk__in=leases.values("patient")))


def late_patients(patients: PatientQuerySet) -> PatientQuerySet:
    """Those whose days should have been analysed and judged by now, and have not been."""
    due_at = timezone.now() - NIGHT
    late = Q(pk__in=[])
    for day, zones in zones_by_last_night_day(due_at).items():
        judged = Standing.objects.filter(judged_through__gte=day).values("patient")
        waiting = PendingDay.objects.filter(date__lte=day, first_marked_at__lt=due_at)
        late |= Q(timezone__in=zones) & (~Q(pk__in=judged) | Q(pk__in=waiting.values("patient")))
    return patients.filter(late, enrolled_at__lt=due_at)


def _patients(count: int) -> str:
    return f"{count} patient{'' if count == 1 else 's'}"
