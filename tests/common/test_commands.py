import io
import json
from datetime import date

import pytest
from django.core.management import call_command

from common import commands


def print_json(result, out):
    class Command(commands.Command):
        def run(self, **options):
            return result

    call_command(Command(), json=True, stdout=out)
    return out.getvalue()


@pytest.mark.parametrize("count", [0, 1, 999, 1000, 1001, 3000])
def test_an_iterator_is_printed_as_the_list_would_be(count):
    items = [{"n": n, "text": '"]'} for n in range(count)]
    result = {"day": date(2026, 3, 1), "items": iter(items), "last": None}
    expected = {"day": "2026-03-01", "items": items, "last": None}
    assert print_json(result, io.StringIO()) == json.dumps(expected) + "\n"


def test_a_result_that_is_not_json_prints_nothing():
    out = io.StringIO()
    with pytest.raises(ValueError, match="Out of range"):
        print_json({"items": iter([1]), "mean": float("nan")}, out)
    assert out.getvalue() == ""
