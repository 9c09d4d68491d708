import pytest

from tests.factories import make_staff, sign_in


@pytest.fixture
def admin(db):
    return make_staff("admin")


@pytest.fixture
def desk(client, admin):
    """The admin's browser."""
    return sign_in(client, admin)
