from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from patients.models.patients import Patient
from patients.models.staff import Staff


class AuditEvent(models.Model):
    """One read, export or change. A trigger keeps the table append-only."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.ForeignKey(Staff, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=60)
    # No constraint: the trail outlives an erased patient, by key alone.
    patient = models.ForeignKey(
        Patient, models.DO_NOTHING, null=True, db_constraint=False, related_name="+"
    )
    detail = models.JSONField(default=dict, encoder=DjangoJSONEncoder)
