from django import forms

from recordings.files.options import MAX_RATE_HZ
from recordings.units import UNITS
from web.fields import NumberField
from web.forms import search_field
from web.manage.forms.fields import DATE_ORDERS, moment_field, zone_choices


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
    date_order = forms.ChoiceField(
        label="Dates like 03/04/2026", choices=DATE_ORDERS, required=False
    )
    rate_hz = NumberField(1, MAX_RATE_HZ, label="Samples a second", required=False)
    start = moment_field(label="Time of the first sample", required=False)
