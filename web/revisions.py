"""Keeping a form that was opened earlier from undoing a newer change."""

import hashlib
from typing import Any

from django import forms


class RevisionMixin(forms.Form):
    """For a form whose `initial` holds a record's present values.

    The page carries a digest of each value that it showed. If one has changed by the time it is
    posted, the form is invalid, and comes back with the newer value and the rest as typed.

    On a POST, take the record's lock before reading `initial`, and save in the same transaction.
    """

    revision = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["revision"].initial = self._revision  # called late: subclasses add fields

    def full_clean(self) -> None:
        changed = self._changed_since_opened()
        if changed:
            self._show_present_values(changed)
        super().full_clean()
        if changed:
            labels = ", ".join(f"“{self[name].label}”" for name in changed)
            self.add_error(
                None,
                f"Someone changed {labels} while you had this page open, so nothing was saved. "
                "The form now shows their change. Check it, and save again.",
            )
        if self.is_bound:
            self.cleaned_data.pop("revision", None)

    def _changed_since_opened(self) -> list[str]:
        # A script's post carries no revision, and was never a page that could go stale.
        seen = self.data.get("revision", "").split()
        return [name for name in self._edited_fields() if seen and self._digest(name) not in seen]

    def _show_present_values(self, names: list[str]) -> None:
        self.data = data = self.data.copy()  # type: ignore[attr-defined]
        data["revision"] = self._revision()
        for name in names:
            data.setlist(name, self._present(name))

    def _revision(self) -> str:
        return " ".join(map(self._digest, self._edited_fields()))

    def _edited_fields(self) -> list[str]:
        return [name for name in self.fields if name != "revision"]

    def _digest(self, name: str) -> str:
        return hashlib.sha256(repr((name, self._present(name))).encode()).hexdigest()[:12]

    def _present(self, name: str) -> list[str]:
        """A field's stored value, as a browser would post it."""
        value = self.fields[name].prepare_value(self[name].initial)
        values = value if isinstance(value, list) else [value]
        return sorted("" if each is None else str(each) for each in values)
