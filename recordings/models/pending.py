from collections.abc import Iterable
from datetime import date, datetime

from django.db import models
from django.utils import timezone

from patients.models import Patient
from recordings import sql

INTERRUPTED = "Ran out of time or memory, or its worker was stopped"
MOST_INTERRUPTIONS = 3
# Work that keeps hanging or killing its worker is tried only once a day.
SET_ASIDE = models.Q(error=INTERRUPTED, failures__gte=MOST_INTERRUPTIONS)


class PendingWork(models.Model):
    """How a piece of the nightly job has fared. `recordings.attempts` keeps these fields."""

    queued_at = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)  # of an attempt that has not ended
    failures = models.PositiveIntegerField(db_default=0)
    error = models.CharField(max_length=200, db_default="")

    class Meta:
        abstract = True

    @property
    def lock(self) -> tuple[str, int]:
        """The name and key of the lock that an attempt holds."""
        raise NotImplementedError

    @property
    def is_set_aside(self) -> bool:
        return self.error == INTERRUPTED and self.failures >= MOST_INTERRUPTIONS


class PendingDay(PendingWork):
    """The work list: a patient's local day whose results are missing or out of date."""

    patient = models.ForeignKey(
        Patient, models.CASCADE, related_name="pending_days", db_index=False
    )
    date = models.DateField()
    # Rises with each marking, so that the job can tell that samples came while it worked.
    revision = models.PositiveIntegerField(db_default=1)
    first_marked_at = models.DateTimeField()
    marked_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["patient", "date"], name="one_pending_day")]

    @property
    def lock(self) -> tuple[str, int]:
        return f"day {self.date}", self.patient_id


class JudgingLease(PendingWork):
    """A patient who has been queued for the alert rule, and has not been judged yet."""

    patient = models.OneToOneField(Patient, models.CASCADE, primary_key=True, related_name="+")

    @property
    def lock(self) -> tuple[str, int]:
        return "judging", self.patient_id


def mark_pending(patient_id: int, days: Iterable[date]) -> None:
    """Call this in the transaction that changes the days' samples."""
    sql.write([marking([(patient_id, day) for day in days], timezone.now())])


def marking(days: Iterable[tuple[int, date]], now: datetime) -> sql.Write:
    """For pairs of a patient and a day. In order, so that two markings cannot deadlock."""
    rows = sql.rows(
        {"patient": patient, "day": day, "at": now} for patient, day in sorted(set(days))
    )
    return sql.Write(
        """
        INSERT INTO recordings_pendingday AS pending (patient_id, date, first_marked_at, marked_at)
        SELECT patient, day, at, at
        FROM json_to_recordset(%s::json) AS new (patient bigint, day date, at timestamptz)
        ON CONFLICT (patient_id, date)
        DO UPDATE SET revision = pending.revision + 1, marked_at = excluded.marked_at
        """,
        [rows],
    )
