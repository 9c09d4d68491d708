"""The nightly analysis of one patient's day."""

import logging
from datetime import date

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F
from django.utils import timezone

from analytics import gait
from analytics.writing import Stretch, record_day
from common.db import session_lock
from common.times import day_bounds
from patients.locking import lock_patient
from patients.models import Patient
from recordings.models import PendingDay
from recordings.store import device_samples

log = logging.getLogger(__name__)


def analyse_day(patient_id: int, day: date) -> bool:
    """Bring a pending day's results up to date. False if that failed; the day then stays pending.

    Safe to run twice, and at the same time: the second waits, and finds nothing to do.
    """
    with session_lock(f"day {day}", patient_id):
        began_at = timezone.now()
        on_list = PendingDay.objects.filter(patient_id=patient_id, date=day)
        pending = on_list.select_related("patient").first()
        if pending is None:
            return True
        try:
            settled = _outlived_its_samples(pending.patient, day)
            stretches = [] if settled else _analyse(pending.patient, day)
            with transaction.atomic():
                lock_patient(patient_id)
                if not settled:
                    record_day(pending.patient, day, stretches)
                on_list.filter(revision=pending.revision).delete()
                # Still there if samples came meanwhile, and only they are then waiting.
                on_list.update(first_marked_at=began_at, queued_at=None, failures=0, error="")
        except (OperationalError, InterfaceError):
            raise  # the database's fault, not the day's
        except Exception as error:
            log.exception("Could not analyse pending day %s", pending.pk)
            on_list.update(failures=F("failures") + 1, error=type(error).__name__)
            return False
    return True


def _outlived_its_samples(patient: Patient, day: date) -> bool:
    """Such a day's results stand for as long as its device is still held to be the patient's."""
    devices = patient.assignments.overlapping(*day_bounds(day, patient.zone)).values("device")
    pruned = patient.days.filter(date=day, samples_removed=True)
    return pruned.filter(device_days__device__in=devices).exists()


def _analyse(patient: Patient, day: date) -> list[Stretch]:
    start, end = day_bounds(day, patient.zone)
    stretches = []
    for assignment in patient.assignments.overlapping(start, end).select_related("device"):
        chunks = device_samples(
            assignment.device_id,
            max(start, assignment.starts_at),
            min(end, assignment.ends_at or end),
        )
        analysis = gait.analyse_chunks(((c.t_us, c.xyz_g) for c in chunks), assignment.site)
        if analysis.samples:
            stretches.append(Stretch(assignment, analysis))
    return stretches
