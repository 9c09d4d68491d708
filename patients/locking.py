"""The one way to take a patient's lock."""

from common.db import lock_until_commit


def lock_patient(patient_id: int) -> None:
    """Call this first in any transaction that changes the patient or what is derived for them."""
    lock_until_commit("patient", patient_id)
