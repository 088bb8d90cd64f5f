import pytest

from tests.harness.plant import event, reading


@pytest.fixture
def ordered(plant, clock):
    """Day 31: the inspection of day 30 has ordered P-1 out. Gives its recommendation's path."""
    clock.day = 31
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(reading(10, 2), reading(20, 2.5), reading(30, 7.5))
    plant.job = plant.watch_vibration()
    return f"recommendations/{plant.decision()['recommendation_id']}"
