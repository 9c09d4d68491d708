from django.db import models
from django.utils import timezone

from common.constraints import not_blank
from patients.models import Patient, Staff


class BaselineStart(models.Model):
    """A clinician's decision that the days from `date` are no longer comparable with those before.

    Baselines themselves are not stored: they follow from the days, and from these rows.
    """

    patient = models.ForeignKey(
        Patient, models.CASCADE, related_name="baseline_starts", db_index=False
    )
    date = models.DateField()
    reason = models.CharField(max_length=300)
    started_by = models.ForeignKey(Staff, models.PROTECT, null=True, blank=True, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["date"]
        constraints = [
            not_blank("reason"),
            models.UniqueConstraint(
                fields=["patient", "date"],
                name="one_baseline_start_a_day",
                violation_error_message="A baseline already starts on that day.",
            ),
        ]
