"""Failures that were logged after the next unit's first readings."""

import numpy as np
import pytest

from app.solvers.advice.lives import ended_in_time
from app.solvers.advice.records import ScreenedReadings
from app.solvers.hazard_fit.definition import FitLife
from benchmarks.simulated_plants import PLANTS, future, history
from benchmarks.true_costs import definition_of, score, selected
from tests.solvers.advice.test_contest import BY_NAME


def cuts(lives, signals):
    lives = [FitLife.model_validate(each) for each in lives]
    found = ended_in_time(lives, ScreenedReadings.of(lives, signals))
    return {place: life.end_age for place, life in found.items()}


@pytest.mark.parametrize("days_read", [[1], [1, 2, 3]])
def test_the_advice_is_that_of_failures_that_were_logged_in_time(days_read):
    plant, random = BY_NAME["wall"], np.random.default_rng(0)
    definition = definition_of(plant, history(plant, 0, 30)) | {"interval": 30}
    in_time, failed_at = selected(definition), {}
    for place, life in enumerate(definition["lives"]):
        if life["failed"]:
            failed_at[place] = life["end_age"]
            life["readings"] += [
                {"age": life["end_age"] + day, "values": {"thickness": random.normal(12, 0.3)}}
                for day in days_read
            ]
            life["end_age"] += 10

    result = selected(definition)

    found = cuts(definition["lives"], plant.signals)
    assert found == {place: age + 1 for place, age in failed_at.items()}
    assert "In 30 lives" in result.warnings[0]
    new = future(plant, 0, 2000)
    assert score(plant, result, new).excess < score(plant, in_time, new).excess + 0.01


def test_a_signal_that_each_cleaning_sets_back_cuts_no_life():
    def life(readings):
        values = [{"age": age, "values": {"loss": 10 + age % 12}} for age in range(readings)]
        return {"end_age": readings - 0.5, "failed": True, "readings": values}

    assert cuts([life(13)] * 5, ["loss"]) == dict.fromkeys(range(5), 12)
    assert not cuts([life(49)] * 5, ["loss"])


@pytest.mark.parametrize("plant", PLANTS, ids=lambda plant: plant.name)
def test_no_life_is_cut_in_a_plant_that_logs_in_time(plant):
    for seed in range(3):
        assert not cuts(definition_of(plant, history(plant, seed, 30))["lives"], plant.signals)
