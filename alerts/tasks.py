from celery import shared_task

from alerts import tending
from alerts.notifications.outbox import send_due
from common.models import Heartbeat

SENDING_BUDGET_S = 25  # the next round is due in 30


@shared_task
def tend() -> None:
    tending.wake_snoozed()
    tending.release_abandoned()
    tending.escalate_overdue()
    Heartbeat.beat(tending.HEARTBEAT)
    send_due(SENDING_BUDGET_S)
