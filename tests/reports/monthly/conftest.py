from datetime import date

import pytest

from tests.reports.monthly.months import set_clock


@pytest.fixture(autouse=True)
def early_april(db, monkeypatch):
    set_clock(monkeypatch, date(2024, 4, 2))
