from datetime import datetime, timedelta

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """When a background process last proved that it was working."""

    name = models.CharField(max_length=40, primary_key=True)
    seen_at = models.DateTimeField()

    @classmethod
    def beat(cls, name: str, at: datetime | None = None) -> None:
        Heartbeat.objects.bulk_create(
            [Heartbeat(name=name, seen_at=at or timezone.now())],
            update_conflicts=True,
            unique_fields=["name"],
            update_fields=["seen_at"],
        )

    @classmethod
    def seen_within(cls, name: str, span: timedelta) -> bool:
        """A beat from far in the future was made by a wrong clock, and proves nothing."""
        now = timezone.now()
        return cls.objects.filter(name=name, seen_at__range=(now - span, now + span)).exists()
