"""Form fields that several pages share."""

import re
from typing import Any

from django import forms


class NumberField(forms.FloatField):
    """Typed into a text box, since a browser's number box can turn 2,5 into 25 without a word."""

    def __init__(self, low: float, high: float, *, whole: bool = False, **options: Any) -> None:
        self.whole = whole
        advice = f"Give a {'whole ' * whole}number from {low:g} to {high:g}."
        super().__init__(
            min_value=low,
            max_value=high,
            widget=forms.TextInput({"inputmode": "numeric" if whole else "decimal"}),
            error_messages=dict.fromkeys(("invalid", "min_value", "max_value"), advice),
            **options,
        )

    def prepare_value(self, value: Any) -> Any:
        return f"{value:g}" if isinstance(value, float) else value

    def to_python(self, value: Any) -> Any:
        if isinstance(value, str):  # a decimal comma; 1,000 is ambiguous, so it is refused
            value = re.sub(r",(?=\d\d?$)", ".", value.strip().removesuffix("%").strip())
        number: Any = super().to_python(value)
        if number is None or not self.whole:
            return number
        if not number.is_integer():
            raise forms.ValidationError(self.error_messages["invalid"], "invalid")
        return int(number)
