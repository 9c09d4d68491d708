from typing import Any

from django import forms

from alerts.thresholds import SETTINGS, Thresholds
from patients.models import ClinicalEvent
from web.fields import NumberField


def _date_field(label: str, help_text: str = "") -> forms.DateField:
    widget = forms.DateInput(format="%Y-%m-%d", attrs={"type": "date"})
    return forms.DateField(label=label, help_text=help_text, widget=widget)


class EventForm(forms.Form):
    kind = forms.ChoiceField(
        label="What happened",
        choices=ClinicalEvent.Kind.choices,
        widget=forms.RadioSelect,
        error_messages={"required": "Choose one."},
    )
    date = _date_field("When")
    note = forms.CharField(required=False, max_length=2000, widget=forms.Textarea)


class BaselineForm(forms.Form):
    date = _date_field("First day", "Choose a day from which the patient's walking had settled.")
    reason = forms.CharField(max_length=300, help_text="For example: recovered from hip surgery.")


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=300)


class ThresholdsForm(forms.Form):
    """A field for each setting. One left empty takes the `inherited` value."""

    def __init__(
        self, data: Any, overrides: dict[str, Any], inherited: Thresholds, source: str
    ) -> None:
        super().__init__(data, initial=overrides)
        for name, setting in SETTINGS.items():
            usual = getattr(inherited, name)
            common: dict[str, Any] = {"label": setting.label, "required": False}
            if setting.kind is bool:
                choices = [
                    ("", f"{source}: {'yes' if usual else 'no'}"),
                    (True, "Yes"),
                    (False, "No"),
                ]
                self.fields[name] = forms.TypedChoiceField(
                    choices=choices,
                    coerce=lambda text: text == "True",
                    empty_value=None,
                    help_text=setting.help,
                    **common,
                )
            else:
                common["help_text"] = f"{setting.help} {source}: {usual:g}."
                whole = setting.kind is int
                self.fields[name] = NumberField(setting.low, setting.high, whole=whole, **common)
