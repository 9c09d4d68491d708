"""Walk tests: short recordings that a clinician chose to have measured closely."""

from datetime import date

from django.db import models
from django.utils import timezone

from common.constraints import one_of
from patients.models import Patient, Site, Staff


class Kind(models.TextChoices):
    SMOOTHNESS = "smoothness", "Smoothness"
    BOUTS = "bouts", "Gait bouts"
    PACE = "pace", "Pace"


class Protocol(models.TextChoices):
    """Smoothness compares only within one protocol."""

    OUT_AND_BACK = "out-and-back", "10 m out and back"
    CONTINUOUS = "continuous", "Two minutes without turns"
    OTHER = "other", "Another kind of walk"


class Pace(models.TextChoices):
    SLOW = "slow"
    NORMAL = "normal"
    FAST = "fast"


class WalkTestQuerySet(models.QuerySet["WalkTest"]):
    def standing(self) -> "WalkTestQuerySet":
        return self.filter(withdrawn_at=None)


class WalkTest(models.Model):
    patient = models.ForeignKey(Patient, models.CASCADE, related_name="walk_tests")
    kind = models.CharField(max_length=20, choices=Kind)
    site = models.CharField(max_length=20, choices=Site)  # of several, the one that ranked first
    protocol = models.CharField(max_length=20, choices=Protocol, blank=True)
    walked_at = models.DateTimeField()
    note = models.CharField(max_length=300, blank=True)

    # The results can be derived again from the recordings. The version names their layout too.
    results = models.JSONField()
    results_version = models.PositiveSmallIntegerField()

    made_by = models.ForeignKey(Staff, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)
    withdrawn_by = models.ForeignKey(Staff, models.PROTECT, null=True, related_name="+")
    withdrawn_at = models.DateTimeField(null=True)
    withdrawal_reason = models.CharField(max_length=300, blank=True)

    objects = WalkTestQuerySet.as_manager()

    class Meta:
        ordering = ["walked_at", "pk"]
        constraints = [one_of("kind", Kind), one_of("site", Site)]

    @property
    def date(self) -> date:
        return self.walked_at.astimezone(self.patient.zone).date()


class WalkTestRecording(models.Model):
    """A test's own copy of its samples, which outlives the retention of daily ones."""

    test = models.ForeignKey(WalkTest, models.CASCADE, related_name="recordings")
    site = models.CharField(max_length=20, choices=Site)
    pace = models.CharField(max_length=10, choices=Pace, blank=True)
    file_name = models.CharField(max_length=255, blank=True)  # none, if cut from stored samples
    data = models.BinaryField()  # see recordings.codec

    class Meta:
        ordering = ["pk"]
        constraints = [
            one_of("site", Site),
            models.UniqueConstraint(fields=["test", "site", "pace"], name="one_test_recording"),
        ]
