from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from common.constraints import one_of
from patients.models import Device, Staff


class ImportState(models.TextChoices):
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    WITHDRAWN = "withdrawn"


class Import(models.Model):
    """One file stored under one device. Its blocks name it as their source."""

    State = ImportState

    id = models.AutoField(primary_key=True)
    device = models.ForeignKey(Device, models.CASCADE, related_name="imports")
    file_name = models.CharField(max_length=255)
    size_bytes = models.BigIntegerField()
    options = models.JSONField(default=dict)  # for the file reader
    fingerprint = models.CharField(max_length=64)  # of the content and the options
    made_by = models.ForeignKey(Staff, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)

    state = models.CharField(max_length=10, choices=ImportState)
    queued_at = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    percent = models.PositiveSmallIntegerField(default=0)
    error = models.TextField(blank=True)

    accepted = models.BigIntegerField(default=0)
    duplicates = models.BigIntegerField(default=0)
    rejected = models.BigIntegerField(default=0)
    warnings = ArrayField(models.TextField(), default=list)
    first_sample_at = models.DateTimeField(null=True)
    last_sample_at = models.DateTimeField(null=True)

    unassigned = 0  # samples that were nobody's in this run; not stored, since dates get corrected

    class Meta:
        constraints = [one_of("state", ImportState)]

    @property
    def finished(self) -> bool:
        return self.state not in (ImportState.WAITING, ImportState.RUNNING)


class UploadPiece(models.Model):
    """Part of an uploaded file, kept here until a worker on any machine has imported it."""

    pk = models.CompositePrimaryKey("upload", "number")
    upload = models.ForeignKey(Import, models.CASCADE, related_name="pieces", db_index=False)
    number = models.IntegerField()
    data = models.BinaryField()
