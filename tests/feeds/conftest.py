from contextlib import closing

import pytest

from tests.harness.mqtt import Gateway
from tests.harness.servers import Mosquitto


@pytest.fixture
def broker(tmp_path):
    with closing(Mosquitto(tmp_path)) as server:
        yield server


@pytest.fixture
def gateway(broker):
    with closing(Gateway(broker)) as client:
        yield client
