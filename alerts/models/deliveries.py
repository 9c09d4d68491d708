from django.db import models
from django.utils import timezone

from alerts.models.alerts import Alert
from common.constraints import one_of
from patients.models import Staff


class Reason(models.TextChoices):
    """Why someone is told. The label is all that the message says of the alert."""

    RAISED = "raised", "A new alert is waiting"
    WORSENED = "worsened", "An alert has become more urgent"
    WOKE = "woke", "An alert is back in the queue"
    ASSIGNED = "assigned", "An alert has been assigned to you"
    HANDED_OVER = "handed-over", "A patient with an alert has joined your team"
    ESCALATED = "escalated", "An alert has been escalated"
    OVERDUE = "overdue", "An alert has not been acknowledged"
    NO_CLINICIAN = "no-clinician", "A team has an alert but no nurse or physician"


class Channel(models.TextChoices):
    EMAIL = "email", "E-mail"
    CHAT = "chat", "Chat or SMS"


class DeliveryState(models.TextChoices):
    PENDING = "pending", "Waiting"
    SENT = "sent"
    FAILED = "failed"
    SKIPPED = "skipped", "Not sent"


class DeliveryQuerySet(models.QuerySet["Delivery"]):
    def in_trouble(self) -> "DeliveryQuerySet":
        """Failed or being retried, while the alert still needs someone."""
        unsent = self.filter(state__in=[DeliveryState.PENDING, DeliveryState.FAILED])
        return unsent.exclude(error="").filter(alert__resolved_at=None)


class Delivery(models.Model):
    """One message to one person or service, written with the change that it tells of."""

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="deliveries")
    reason = models.CharField(max_length=20, choices=Reason)
    channel = models.CharField(max_length=10, choices=Channel)
    recipient = models.ForeignKey(Staff, models.PROTECT, null=True, related_name="+")
    # A chat service's address holds its password, so only a name for it is stored.
    service = models.CharField(max_length=60, blank=True)
    state = models.CharField(max_length=10, choices=DeliveryState, default=DeliveryState.PENDING)
    created_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.CharField(max_length=200, blank=True)

    objects = DeliveryQuerySet.as_manager()

    class Meta:
        verbose_name_plural = "deliveries"
        constraints = [one_of("state", DeliveryState), one_of("channel", Channel)]
        indexes = [models.Index(fields=["state", "due_at"], name="deliveries_due")]
