"""A program written against any release works with this one."""

import json
from pathlib import Path

import pytest

from tests.releases.interface import breaks, interface
from tests.support import ROOT

INTERFACES = sorted(Path(__file__).parent.glob("*.interface.json"))


@pytest.mark.parametrize("path", INTERFACES, ids=lambda path: path.name.partition(".i")[0])
def test_every_route_command_flag_task_setting_and_public_name_is_still_there(path):
    """If you renamed one, keep the old name as an alias. Never edit a release's list."""
    released = json.loads(path.read_text())
    names = [name for name in released["python"] if "#" not in name]
    assert not "\n".join(breaks(released, interface(ROOT, names)))


@pytest.mark.parametrize(
    ("section", "old", "new", "is_break"),
    [
        ("python", "a b=", "a b= c=", False),
        ("python", "a * b", "a= * c= b=", False),
        ("python", "a b", "b a", True),
        ("python", "a b=", "a c= b=", True),
        ("python", "a b=", "a b", True),
        ("python", "a b=", "a * b=", True),
        ("python", "a * b=", "a * c=", True),
        ("python", "a", "a * b", True),
        ("python", "", None, True),
        ("commands", "--device --device!", "--device --height-cm", False),
        ("commands", "--site --site=wrist", "--site --site=waist", True),
        ("commands", "--out", "--out --out!", True),
    ],
)
def test_what_counts_as_a_break(section, old, new, is_break):
    assert any(breaks({section: {"it": old}}, {section: {"it": new}})) == is_break


def test_a_name_that_is_gone_is_a_break():
    assert list(breaks({"routes": {"/a/": None}}, {"routes": {}})) == ["routes: /a/ is gone"]
