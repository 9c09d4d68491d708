"""Helpers that the forms of every page share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from django.http import HttpRequest, QueryDict

from common.errors import InputError


def posted(request: HttpRequest) -> QueryDict | None:
    return request.POST if request.method == "POST" else None


@contextmanager
def refusals_shown(form: forms.BaseForm, field: str | None = None) -> Iterator[None]:
    """Shows an InputError from the block as an error of the form."""
    try:
        yield
    except InputError as error:
        form.add_error(field, str(error))


def date_field(**options: Any) -> forms.DateField:
    return forms.DateField(widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"), **options)


def search_field(hint: str) -> forms.CharField:
    widget = forms.SearchInput({"placeholder": hint})
    return forms.CharField(label="Search", required=False, widget=widget)
