from celery import shared_task

from reports.monthly import schedule

_PATIENTS_A_TASK = 10


def queue_due_reports() -> None:
    patient_ids = schedule.claim_due()
    for first in range(0, len(patient_ids), _PATIENTS_A_TASK):
        issue_reports.delay(patient_ids[first : first + _PATIENTS_A_TASK])


@shared_task
def issue_reports(patient_ids: list[int]) -> None:
    schedule.issue_due(patient_ids)
