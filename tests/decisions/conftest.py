import pytest

from tests.harness.plant import event, reading


@pytest.fixture
def pump(plant, clock):
    """P-1, installed on day 0 and aged in days. `read` posts on the day itself."""

    def read(when, vibration, **more):
        clock.day = when
        plant.readings(reading(when, vibration, **more))
        return plant.action()

    plant.pumps()
    plant.events(event(0, "installed"))
    plant.read = read
    return plant
