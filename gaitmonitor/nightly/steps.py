"""Steps that one patient's failure must not stop for the others."""

import logging
from datetime import date

from django.db import InterfaceError, OperationalError

from alerts.judging import judge_patient

log = logging.getLogger(__name__)


def judge(patient_id: int, through: date | None = None) -> bool:
    """False if the rule failed. The patient then stays due, and the queue says so once late."""
    try:
        judge_patient(patient_id, through=through)
    except (OperationalError, InterfaceError):
        raise
    except Exception:
        log.exception("Could not judge patient %s", patient_id)
        return False
    return True
