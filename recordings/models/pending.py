from collections.abc import Iterable
from datetime import date

from django.db import models
from django.utils import timezone

from patients.models import Patient
from recordings import sql


class PendingDay(models.Model):
    """The work list: a patient's local day whose results are missing or out of date."""

    patient = models.ForeignKey(
        Patient, models.CASCADE, related_name="pending_days", db_index=False
    )
    date = models.DateField()
    # Rises with each marking, so that the job can tell that samples came while it worked.
    revision = models.PositiveIntegerField(db_default=1)
    first_marked_at = models.DateTimeField()
    marked_at = models.DateTimeField()
    queued_at = models.DateTimeField(null=True)
    failures = models.PositiveIntegerField(db_default=0)
    error = models.CharField(max_length=200, db_default="")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "date"], name="one_pending_day")]


def mark_pending(patient_id: int, days: Iterable[date]) -> None:
    """Call this in the transaction that changes the days' samples."""
    sql.write([marking(patient_id, days)])


def marking(patient_id: int, days: Iterable[date]) -> sql.Write:
    now = timezone.now()
    return sql.Write(
        """
        INSERT INTO recordings_pendingday AS pending (patient_id, date, first_marked_at, marked_at)
        SELECT %s, unnest(%s::date[]), %s, %s
        ON CONFLICT (patient_id, date)
        DO UPDATE SET revision = pending.revision + 1, marked_at = excluded.marked_at
        """,
        [patient_id, sorted(set(days)), now, now],
    )
