from datetime import date, datetime
from typing import Any

from django.db.models import Count, Exists, OuterRef, Subquery
from django.dispatch import receiver

from analytics.models import Day, DeviceDay
from patients.models import Patient
from patients.signals import ownership_changed
from recordings.imports.withdrawing import import_emptied_days
from recordings.models.pending import mark_pending


@receiver(ownership_changed)
def reopen_analysed_days(
    patient: Patient, start: datetime, end: datetime | None, **kwargs: Any
) -> None:
    days = patient.days.filter(date__gte=start.astimezone(patient.zone).date())
    if end:
        days = days.filter(date__lte=end.astimezone(patient.zone).date())
    mark_pending(patient.pk, days.values_list("date", flat=True))
    # A pruned day cannot be analysed again, but must follow its device's corrected model.
    worn = DeviceDay.objects.filter(day=OuterRef("pk")).order_by("-wear_s")
    pruned = days.filter(Exists(worn), samples_removed=True)
    pruned.annotate(devices=Count("device_days__device", distinct=True)).filter(devices=1).update(
        device_model=Subquery(worn.values("device__model")[:1])
    )


@receiver(import_emptied_days)
def unsettle_pruned_days(device_id: int, dates: list[date], **kwargs: Any) -> None:
    """Their results would otherwise stand for good, though they rest on a file that is gone."""
    other_devices = DeviceDay.objects.filter(day=OuterRef("pk")).exclude(device=device_id)
    days = Day.objects.filter(date__in=dates, device_days__device=device_id, samples_removed=True)
    days.exclude(Exists(other_devices)).update(samples_removed=False)
