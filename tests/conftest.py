import pytest
from hypothesis import settings as hypothesis_settings

from tests import markers
from tests.support import DATA, missing

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=50
)
hypothesis_settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    if not DATA.is_dir():
        missing(f"the public recordings are not in {DATA} (set GAITMONITOR_DATA)")
    return DATA


def pytest_itemcollected(item):
    markers.mark(item)


def pytest_make_parametrize_id(val, argname):
    """Bytes make unreadable names, and an archive's differ from run to run."""
    return argname if isinstance(val, bytes) else None
