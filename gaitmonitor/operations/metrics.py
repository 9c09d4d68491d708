"""Prometheus metrics. All come from the database, so any web server gives the same answer."""

from collections.abc import Iterator
from datetime import timedelta

from django.db import connection
from django.db.models import Count, Min, QuerySet, Sum
from django.utils import timezone
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily as Gauge
from prometheus_client.registry import Collector

from alerts.models import Alert, Delivery, DeliveryState, Kind, Standing, State, Verdict
from alerts.service_health import late_patients
from common.models import Heartbeat
from gaitmonitor.operations.clock import TRUSTED
from patients.models import Device, Patient
from recordings.models import IntakeDay, PendingDay
from recordings.pending import ended_days


def exposition() -> bytes:
    registry = CollectorRegistry()
    registry.register(_Service())
    return generate_latest(registry)


class _Service(Collector):
    def collect(self) -> Iterator[Gauge]:
        yield from _nightly_job()
        yield from _clinic()
        yield from _intake()


def _nightly_job() -> Iterator[Gauge]:
    ages = _gauge("heartbeat_age_seconds", "Since a background part last worked", labels=["part"])
    for beat in Heartbeat.objects.exclude(name=TRUSTED):
        ages.add_metric([beat.name], abs(timezone.now() - beat.seen_at).total_seconds())
    yield ages
    failing = PendingDay.objects.filter(failures__gt=0)
    late = late_patients(Patient.objects.monitored())
    yield _gauge("days_waiting", "Ended patient-days that await analysis", ended_days().count())
    yield _gauge("days_failing", "Patient-days whose analysis failed", failing.count())
    yield _gauge("patients_late", "Patients whose nightly check is overdue", late.count())


def _clinic() -> Iterator[Gauge]:
    standings = Standing.objects.filter(patient__state=Patient.State.MONITORED)
    unresolved = Alert.objects.exclude(state=State.RESOLVED)
    yield _counts("patients", "Monitored patients", standings, "verdict", Verdict.values)
    yield _counts("alerts_unresolved", "Alerts in the queues", unresolved, "kind", Kind.values)
    now = timezone.now()
    waiting = Delivery.objects.filter(state=DeliveryState.PENDING)
    oldest = waiting.aggregate(at=Min("created_at", default=now))["at"]
    troubled = Delivery.objects.in_trouble().count()
    yield _gauge(
        "notification_wait_seconds", "Age of the oldest unsent", (now - oldest).total_seconds()
    )
    yield _gauge("notifications_failing", "Failed, or being tried again", troubled)


def _intake() -> Iterator[Gauge]:
    heard = Device.objects.filter(last_seen_at__gte=timezone.now() - timedelta(hours=1))
    yield _gauge("devices_heard", "Devices that sent in the last hour", heard.count())
    outcomes = ("accepted", "duplicates", "rejected")
    today = IntakeDay.objects.filter(date=timezone.localdate())
    samples = _gauge("samples_today", "Samples dated today", labels=["outcome"])
    for outcome, count in zip(
        outcomes, today.aggregate(*(Sum(o) for o in outcomes)).values(), strict=True
    ):
        samples.add_metric([outcome], count or 0)
    yield samples
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_database_size(current_database())")
        yield _gauge("database_bytes", "Size of the database", cursor.fetchone()[0])


def _gauge(
    name: str, meaning: str, value: float | None = None, labels: list[str] | None = None
) -> Gauge:
    return Gauge(f"gaitmonitor_{name}", meaning, value, labels)


def _counts(name: str, meaning: str, rows: QuerySet, field: str, values: list[str]) -> Gauge:
    counts = dict(rows.values_list(field).annotate(Count("pk")).order_by())
    gauge = _gauge(name, meaning, labels=[field])
    for value in values:
        gauge.add_metric([value], counts.get(value, 0))
    return gauge
