from typing import Any

from django import forms

from patients.models import Device
from recordings.files.options import MAX_RATE_HZ
from recordings.units import UNITS
from web.fields import NumberField
from web.forms import search_field
from web.manage.forms.fields import DATE_ORDERS, moment_field, zone_choices
from web.revisions import RevisionMixin


class FleetFilters(forms.Form):
    q = search_field("Serial, model or patient")
    show = forms.ChoiceField(
        required=False,
        choices=[
            ("", "In service"),
            ("silent", "Silent"),
            ("low-battery", "Low battery"),
            ("doubtful", "With signal warnings"),
            ("spare", "Not assigned"),
            ("retired", "Retired"),
        ],
    )


class DeviceForm(RevisionMixin):
    model = forms.CharField(label="Make and model", max_length=100, required=False)


class WearerForm(RevisionMixin):
    """A confirmation that names the wearer, and asks again if the device has changed hands."""

    wearer = forms.CharField(label="Worn by", disabled=True)

    def __init__(self, data: Any, device: Device) -> None:
        wearer = device.wearer()
        named = f"{wearer.identifier} {wearer.name}".strip() if wearer else "Nobody"
        super().__init__(data, initial={"wearer": named})


class UploadForm(forms.Form):
    file = forms.FileField(help_text="A .cwa, .bin, .gt3x, CSV or Excel file. It may be zipped.")
    timezone = forms.ChoiceField(
        label="Time zone of the file",
        required=False,
        choices=lambda: [("", "The wearer's"), *zone_choices()],
    )
    unit = forms.ChoiceField(
        required=False, choices=[("", "Work it out"), *((unit, unit) for unit in UNITS)]
    )
    counts_per_g = NumberField(1, 1_000_000, label="Counts in 1 g, for raw counts", required=False)
    date_order = forms.ChoiceField(
        label="Dates like 03/04/2026", choices=DATE_ORDERS, required=False
    )
    rate_hz = NumberField(1, MAX_RATE_HZ, label="Samples a second", required=False)
    start = moment_field(label="Time of the first sample", required=False)
