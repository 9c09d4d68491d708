from alerts.kinds import Kind
from alerts.models.alerts import Alert, AlertEvent, Outcome, Severity, State
from alerts.models.deliveries import Channel, Delivery, DeliveryState, Reason
from alerts.models.standing import Standing, Verdict
from alerts.models.thresholds import ThresholdSet

__all__ = [
    "Alert",
    "AlertEvent",
    "Channel",
    "Delivery",
    "DeliveryState",
    "Kind",
    "Outcome",
    "Reason",
    "Severity",
    "Standing",
    "State",
    "ThresholdSet",
    "Verdict",
]
