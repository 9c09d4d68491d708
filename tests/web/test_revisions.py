from datetime import date

import pytest
from django import forms
from django.http import QueryDict
from django.utils.http import urlencode

from web.revisions import RevisionMixin

STORED = {"note": "a", "day": date(2020, 1, 2), "tags": ["x"], "on": None}


class Form(RevisionMixin):
    note = forms.CharField()
    day = forms.DateField(required=False)
    tags = forms.MultipleChoiceField(choices=[("x", "x"), ("y", "y")], required=False)

    def __init__(self, data, stored):
        super().__init__(data, initial=stored)
        self.fields["on"] = forms.BooleanField(required=False)


def submit(page, stored, **typed):
    data = {field.name: field.value() for field in page if field.value() is not None} | typed
    return Form(QueryDict(urlencode(data, doseq=True)), stored)


def test_a_fresh_page_saves():
    form = submit(Form(None, STORED), STORED, note="b")
    assert form.is_valid()
    assert form.cleaned_data == STORED | {"note": "b", "on": False}


@pytest.mark.parametrize(
    "newer", [{"day": None}, {"day": date(2021, 1, 1)}, {"tags": ["x", "y"]}, {"on": True}]
)
def test_a_stale_page_comes_back_with_both_changes(newer):
    refused = submit(Form(None, STORED), STORED | newer, note="b")
    assert f"changed “{next(iter(newer)).title()}” while" in refused.non_field_errors()[0]
    again = submit(refused, STORED | newer)
    assert again.is_valid()
    assert again.cleaned_data == STORED | {"note": "b", "on": False} | newer
