"""Undoing a run of the rule while the server's clock was ahead."""

from datetime import date

from alerts import raising
from alerts.models import Kind, Outcome, Standing
from alerts.rule.episodes import seen_through
from patients.models import Patient


def was_judged_ahead(patient: Patient, standing: Standing) -> bool:
    """Not if there are data for those days: then it is now that the clock is wrong."""
    known = max(patient.today(), standing.last_data_on or date.min)
    return (standing.judged_through or date.min) > known


def undo_days_ahead(patient: Patient, standing: Standing) -> None:
    """Only silences depend on the clock. One that was resolved would hide a real one."""
    through = max(patient.last_night_day(), standing.last_data_on or date.min)
    standing.judged_through = through
    for alert in patient.alerts.filter(kind=Kind.NO_DATA).exclude(outcome=Outcome.WITHDRAWN):
        if alert.date > through:
            raising.withdraw_alert(alert, "The server's clock was wrong when this was raised.")
        elif seen_through(alert.date, alert.latest) > through:
            alert.latest["through"] = through.isoformat()
            alert.save(update_fields=["latest"])
