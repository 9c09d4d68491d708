"""What each release stored must open, whole, in this one."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.releases.make import SNAPSHOT
from tests.service import new_site

BACKUPS = sorted(Path(__file__).parent.glob("*.backup"))


def test_this_release_has_left_a_database():
    assert version("gaitmonitor") in [backup.stem for backup in BACKUPS]


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda backup: backup.stem)
def test_its_database_restores_migrates_and_reads_back(backup):
    record = json.loads(backup.with_suffix(".json").read_text())
    with new_site() as site:
        site.run("restore", backup)
        found = json.loads(site.python(f"{SNAPSHOT} describe({record['simulated_token']!r})"))
        assert found["pages_that_fail"] == []
        assert {key: found[key] for key in record["expected"]} == record["expected"]
        assert site.run("reanalyse", "--all")["failed"] == 0
