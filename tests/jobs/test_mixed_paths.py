"""Degradation paths that hold readings of the unit before, or of the next."""

import numpy as np
import pytest

from app.jobs.mixed_paths import one_unit_each
from tests.harness.plant import event, on_sqlite, reading


def path(values, **more):
    times = [10.0 * place for place in range(len(values))]
    return {"times": times, "values": values, "end_age": times[-1] + 5, "failed": True} | more


WEARING = [1.0 + step for step in range(12)]


@pytest.mark.parametrize(
    ("values", "kept", "end_age", "failed"),
    [
        ([12.0, *WEARING], slice(1, None), 125, True),
        ([*WEARING, 1.0], slice(12), 120, True),
        ([*WEARING, *WEARING], slice(12), 120, False),
        ([12.0, *WEARING, 1.0], slice(1, 13), 130, True),
    ],
    ids=["early", "late", "not at all", "early and late"],
)
def test_only_the_unit_that_a_path_is_logged_for_is_kept(values, kept, end_age, failed):
    mixed, warnings = path(values), []

    *clean, found = one_unit_each([*[path(WEARING)] * 5, mixed], warnings)

    assert clean == [path(WEARING)] * 5
    assert found == path(values[kept], times=mixed["times"][kept], end_age=end_age, failed=failed)
    assert warnings[0].startswith("In 1 life")


def test_a_lone_spike_cuts_no_path():
    history, warnings = [*[path(WEARING)] * 5, path([1.0, 1.5, 1.0, 9.0, 1.5, 2.0, 3.0])], []
    assert (one_unit_each(history, warnings), warnings) == (history, [])


@on_sqlite
def test_a_worn_reading_just_after_the_logged_time_leaves_the_prior_as_it_was(plant):
    random, job = np.random.default_rng(0), {"asset_type": "pump", "signal": "vibration"}
    plant.pumps()
    for number in range(8):
        tag, values = f"P-{number}", 10 + np.cumsum(random.normal(1, 0.2, 12))
        plant.events(event(-200, "replaced", tag))
        plant.readings(*(reading(10 * n - 199, value, tag) for n, value in enumerate(values)))
    job |= {"failure_level": 25, "interval": 10}
    before = plant.solve("degradation_threshold", job)["result"]["prior"]

    plant.readings(reading(-199.9, 24.0, "P-0"))

    assert plant.solve("degradation_threshold", job)["result"]["prior"] == before
