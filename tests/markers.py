"""Marks whole folders and files, so that each test need not be marked."""

import pytest

from tests.support import ROOT

# Beginnings of paths under tests/. Mark a lone slow test where it stands.
SLOW = (
    "alerts/rule/test_accuracy",
    "analytics/test_analyse_command",
    "analytics/test_smoothness_command",
    "analytics/test_train_command",
    "browser/",
    "gaitmonitor/",
    "recordings/files/test_robustness",
    "recordings/intake/test_kills",
    "recordings/intake/test_mqtt",
    "recordings/intake/test_send",
    "releases/test_releases",
    "reports/monthly/test_issuing",
)
# These have a database, but would learn nothing from another database and broker.
NOT_REPEATED = (
    "browser/",
    "gaitmonitor/faults/test_faults.py::test_mail_refused",
    "gaitmonitor/faults/test_faults.py::test_the_broker_flushed",  # starts a Redis of its own
    "gaitmonitor/faults/test_faults.py::test_the_disk_full",  # embedded only, as is the next
    "releases/test_releases.py::test_its_home_folder",
    "gaitmonitor/test_deploy",
)


def mark(item):
    name = f"{item.path.relative_to(ROOT / 'tests')}::{item.name}"
    if name.startswith(SLOW) or "shared_data" in item.fixturenames:
        item.add_marker(pytest.mark.slow)
    if _has_a_database(item, name) and not name.startswith(NOT_REPEATED):
        item.add_marker(pytest.mark.servers)


def _has_a_database(item, name):
    return (
        item.get_closest_marker("django_db")
        or {"db", "transactional_db", "live_server"}.intersection(item.fixturenames)
        or hasattr(item.module, "new_site")
        or name.startswith("gaitmonitor/")  # whose fixtures start sites
    )
