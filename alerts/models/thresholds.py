from django.db import models
from django.db.models.functions import Coalesce

from patients.models import Patient


class ThresholdSet(models.Model):
    """The thresholds that someone has set: a patient's or, without one, the clinic's."""

    patient = models.OneToOneField(Patient, models.CASCADE, null=True, related_name="threshold_set")
    overrides = models.JSONField(default=dict)  # by the names of alerts.rule.Thresholds

    class Meta:
        constraints = [
            models.UniqueConstraint(
                Coalesce("patient", 0, output_field=models.BigIntegerField()),
                name="one_threshold_set_for_the_clinic",
            )
        ]
