"""Removing raw samples once they are older than the clinic keeps them."""

from datetime import date, timedelta

from django.db import connection, transaction
from django.utils import timezone

from alerts.models import Kind, Outcome
from alerts.rule.episodes import seen_through
from alerts.rule.turning_points import turning_points
from alerts.thresholds import thresholds_for
from analytics.baselines import days_of, starts_of
from analytics.gait.change import Stretch, stretches_of
from analytics.versions import outdated_days
from common.db import session_lock_if_free
from common.times import day_bounds
from gaitmonitor.operations.clock import trusted_now
from patients import audit
from patients.locking import lock_patients_and_devices
from patients.models import Patient
from recordings.store import sample_days
from recordings.store.removing import remove_samples

_SLACK_BYTES = 2**20
_AROUND = timedelta(days=14)


def prune_patient(patient: Patient, keep_days: int) -> int:
    """Results stay, and so do the samples that `reanalyse` would need. Returns how many went."""
    today = trusted_now().astimezone(patient.zone).date()
    cutoff, _ = day_bounds(today - timedelta(days=keep_days), patient.zone)
    old_days = sample_days(patient, end=cutoff)
    # While the patient awaits analysis, it is not yet known which days make the baseline.
    if not old_days or patient.pending_days.filter(date__lte=max(old_days)).exists():
        return 0
    if outdated_days().filter(patient=patient).exists():
        return 0
    needed = _days_for_reanalysis(patient)
    removed = sum(_prune_day(patient, day) for day in sorted(old_days - needed))
    if removed:
        audit.record(None, "samples.pruned", patient, before=cutoff, samples=removed)
    return removed


def give_back_space(keep_days: int) -> None:
    """Rewrite old chunks that are mostly empty, since new samples never reuse their space."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT FROM pg_extension WHERE extname = 'timescaledb'")
        if not cursor.rowcount:
            return
        cursor.execute(
            "SELECT show_chunks('recordings_block', older_than => %s::timestamptz)::text",
            [timezone.now() - timedelta(days=keep_days)],
        )
        for (chunk,) in cursor.fetchall():
            cursor.execute(
                f"SELECT pg_total_relation_size(%s), sum(octet_length(data)) FROM {chunk}", [chunk]
            )
            size_bytes, used_bytes = cursor.fetchone()
            if size_bytes > 2 * (used_bytes or 0) + _SLACK_BYTES:
                cursor.execute(f"VACUUM FULL {chunk}")


def _days_for_reanalysis(patient: Patient) -> set[date]:
    """The days of each baseline that could still be used, and those around its declines."""
    starts, thresholds = starts_of(patient), thresholds_for(patient)
    since = max((day for day, _ in starts if day <= patient.today()), default=date.min)
    all_day, spans = patient.wear_plan == Patient.WearPlan.ALL_DAY, []
    for stretch in stretches_of(days_of(patient), starts):
        if stretch.started >= since:
            spans += _baseline_span(stretch)
            spans += [
                (a, b + _AROUND) for a, b in turning_points(stretch, thresholds, all_day=all_day)
            ]
    alerts = patient.alerts.filter(date__gte=since).exclude(kind=Kind.NO_DATA)
    for alert in alerts.exclude(outcome=Outcome.WITHDRAWN):
        seen = seen_through(alert.date, alert.latest)
        spans += [(alert.onset, alert.date + _AROUND), (seen - _AROUND, seen + _AROUND)]
    days = patient.days.values_list("date", flat=True)
    return {day for day in days if any(first <= day <= last for first, last in spans)}


def _baseline_span(stretch: Stretch) -> list[tuple[date, date]]:
    """The baseline's first and last day. While it is still growing, that is all the days."""
    track, days = stretch.track, stretch.days.date.tolist()
    length = track.length(len(track), len(track))
    return [(days[0], track.day(length - 1) if length < len(track) else days[-1])] if days else []


def _prune_day(patient: Patient, day: date) -> int:
    with session_lock_if_free(f"day {day}", patient.pk) as locked, transaction.atomic():
        if not locked:  # it is being analysed
            return 0
        lock_patients_and_devices(patient)
        start, end = day_bounds(day, patient.zone)
        if patient.pending_days.filter(date=day).exists():  # late samples have just come
            return 0
        patient.days.filter(date=day).update(samples_removed=True)
        return remove_samples(patient, start, end)
