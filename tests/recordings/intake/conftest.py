import pytest

from tests.factories import enrol
from tests.recordings.intake.mosquitto import Mosquitto


@pytest.fixture
def watch(db):
    return enrol()


@pytest.fixture
def mosquitto(tmp_path_factory):
    broker = Mosquitto(tmp_path_factory.mktemp("mosquitto"))
    yield broker
    broker.stop()
