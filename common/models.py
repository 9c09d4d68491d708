from datetime import timedelta

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """When a background process last proved that it was working."""

    name = models.CharField(max_length=40, primary_key=True)
    seen_at = models.DateTimeField()

    @classmethod
    def beat(cls, name: str) -> None:
        Heartbeat.objects.bulk_create(
            [Heartbeat(name=name, seen_at=timezone.now())],
            update_conflicts=True,
            unique_fields=["name"],
            update_fields=["seen_at"],
        )

    @classmethod
    def seen_within(cls, name: str, span: timedelta) -> bool:
        return cls.objects.filter(name=name, seen_at__gte=timezone.now() - span).exists()
