"""Clinic-wide thresholds, and each patient's exceptions to them."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import F, Q

from alerts.models import ThresholdSet
from alerts.pending import mark_changed, mark_everyone_changed
from alerts.rule.settings import SETTINGS, Thresholds, checked, stored
from patients import audit
from patients.locking import lock_clinic, lock_patient
from patients.models import Patient, Staff

__all__ = [
    "SETTINGS",
    "Thresholds",
    "clinic_thresholds",
    "overrides_of",
    "set_thresholds",
    "thresholds_for",
]


def overrides_of(patient: Patient | None) -> dict[str, Any]:
    """What has been set for a patient or, given None, for the clinic."""
    found = ThresholdSet.objects.filter(patient=patient).first()
    return found.overrides if found else {}


def clinic_thresholds() -> Thresholds:
    return stored(overrides_of(None))


def thresholds_for(patient: Patient) -> Thresholds:
    levels = ThresholdSet.objects.filter(Q(patient=None) | Q(patient=patient))
    clinic_first = levels.order_by(F("patient").asc(nulls_first=True))
    return stored(*clinic_first.values_list("overrides", flat=True))


@transaction.atomic
def set_thresholds(
    actor: Staff | None, patient: Patient | None, values: Mapping[str, object]
) -> None:
    """Replace a patient's thresholds, or the clinic's. One left out, or None, is inherited."""
    overrides = checked(values)
    if patient:
        lock_patient(patient.pk)
    else:
        lock_clinic()
    if overrides == (before := overrides_of(patient)):
        return
    ThresholdSet.objects.update_or_create(patient=patient, defaults={"overrides": overrides})
    audit.record(actor, "thresholds.changed", patient, before=before, after=overrides)
    if patient:
        mark_changed(patient.pk)
    else:
        mark_everyone_changed()
