"""A form for each thing that a person can do with an alert."""

from collections.abc import Iterable
from typing import Any

from django import forms

from alerts import actions
from alerts.models import Alert
from alerts.notifications.audience import clinicians_of
from alerts.transitions import TRANSITIONS
from patients.models import Role, Staff


class ActionForm(forms.Form):
    name: str  # its URL, and its function in alerts.actions
    action: str  # a key of TRANSITIONS
    title: str
    button: str
    done: str

    revision = forms.IntegerField(widget=forms.HiddenInput)
    text = forms.CharField(label="Note", required=False, max_length=2000, widget=forms.Textarea)

    def __init__(self, alert: Alert, data: Any = None) -> None:
        super().__init__(data, initial={"revision": alert.revision})
        self.alert = alert
        self.fields["text"] = self.fields.pop("text")  # moves it after the subclass's fields

    @classmethod
    def applies_to(cls, alert: Alert, left_to_physician: bool = False) -> bool:
        if left_to_physician and cls.action in actions.PHYSICIANS_ANSWERS:
            return False
        return alert.state in TRANSITIONS[cls.action].sources

    def perform(self, actor: Staff, seen: Alert, **values: Any) -> str | None:
        """Returns a warning, if there is one."""
        return getattr(actions, self.name)(actor, seen, **values)


class AcknowledgeForm(ActionForm):
    name, action = "acknowledge", "acknowledged"
    title, button, done = (
        "Acknowledge this alert",
        "Acknowledge",
        "Acknowledged. The alert is yours.",
    )


class ResolveForm(ActionForm):
    name, action = "resolve", "resolved"
    title, button, done = "Resolve this alert", "Resolve", "The alert is resolved."

    outcome = forms.ChoiceField(
        label="Outcome",
        choices=[(outcome.value, outcome.label) for outcome in actions.CLINICAL_OUTCOMES],
        widget=forms.RadioSelect,
        error_messages={"required": "Choose one."},
    )


class EscalateForm(ActionForm):
    name, action = "escalate", "escalated"
    title, button, done = "Escalate to a physician", "Escalate", "The alert is escalated."

    to = forms.ModelChoiceField(
        Staff.objects.none(), required=False, label="Physician", empty_label="All of the team's"
    )

    def __init__(self, alert: Alert, data: Any = None) -> None:
        super().__init__(alert, data)
        physicians = clinicians_of(alert.patient).filter(role=Role.PHYSICIAN)
        self.fields["to"].queryset = physicians  # type: ignore[attr-defined]


class AssignForm(ActionForm):
    name, action = "assign", "assigned"
    title, button, done = "Assign this alert", "Assign", "The alert is assigned."

    to = forms.ModelChoiceField(
        Staff.objects.none(),
        label="To",
        empty_label="Choose someone",
        help_text="A colleague must acknowledge it in their turn, or it escalates.",
    )

    def __init__(self, alert: Alert, data: Any = None) -> None:
        super().__init__(alert, data)
        self.fields["to"].queryset = clinicians_of(alert.patient)  # type: ignore[attr-defined]


class SnoozeForm(ActionForm):
    name, action = "snooze", "snoozed"
    title, button, done = "Snooze this alert", "Snooze", "The alert is snoozed."

    days = forms.TypedChoiceField(
        label="For how long",
        choices=[(1, "1 day"), (3, "3 days"), (7, "1 week"), (14, "2 weeks")],
        coerce=int,
        initial=3,
        widget=forms.RadioSelect,
        help_text="It comes back sooner if it becomes more urgent.",
    )


class NoteForm(ActionForm):
    name, action = "note", "noted"
    title, button, done = "Add a note", "Add note", "The note is added."

    text = forms.CharField(
        label="Note",
        max_length=2000,
        widget=forms.Textarea,
        help_text="It joins the history, and cannot be changed afterwards.",
    )


FORMS = (AcknowledgeForm, ResolveForm, EscalateForm, AssignForm, SnoozeForm, NoteForm)


def left_to_physicians(staff: Staff, alerts: Iterable[Alert]) -> set[int]:
    """The keys of the alerts that this person may not acknowledge or snooze."""
    return set() if staff.role == Role.PHYSICIAN else actions.awaiting_physician(alerts)
