"""A patient's new team hears at once of the alerts that it inherits."""

from typing import Any

from django.dispatch import receiver

from alerts.notifications.audience import clinicians_of
from alerts.transitions import UNRESOLVED, apply, locked
from patients.models import Patient
from patients.signals import patient_changed


@receiver(patient_changed)
def _hand_over(patient: Patient, fields: list[str], **kwargs: Any) -> None:
    """Whoever has an alert, and is in the new team too, keeps it."""
    if "team" not in fields:
        return
    team = set(clinicians_of(patient).values_list("pk", flat=True))
    for key in patient.alerts.filter(state__in=UNRESOLVED).values_list("pk", flat=True):
        alert = locked(key)
        if alert.state in UNRESOLVED and alert.assignee_id not in team:
            alert.assignee = None
            apply(alert, "handed-over", detail=patient.team.name)
