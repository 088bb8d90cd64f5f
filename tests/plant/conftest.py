import pytest

from app.core.time import to_microseconds
from app.history import settings as ageing
from tests.plant.calls import Plant, day


class Clock:
    """The plant's clock, in days since the tests' first day."""

    def __init__(self):
        self.day = 0

    def __call__(self, connection):
        return to_microseconds(day(self.day))


@pytest.fixture
def clock(monkeypatch):
    stopped = Clock()
    monkeypatch.setattr(ageing, "now", stopped)
    return stopped


@pytest.fixture
def plant(api):
    return Plant(api)
