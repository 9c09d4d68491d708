from typing import Any

from patients.models import AuditEvent, Patient, Staff


def record(actor: Staff | None, action: str, patient: Patient | None = None, **detail: Any) -> None:
    """Note an action, such as "patient.read". No actor means the command line or the service.

    Admins read the trail and it can never be erased, so `detail` takes keys and settings, never
    people's names, notes or clinical results.
    """
    AuditEvent.objects.create(actor=actor, action=action, patient=patient, detail=detail)
