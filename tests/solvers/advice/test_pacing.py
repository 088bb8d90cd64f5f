"""Plants that replace by age: what is said of the ages that few units reach."""

import numpy as np
import pytest
from scipy import stats

from app.solvers.advice.rule import rule_of
from benchmarks.true_costs import followed, selected

LIFE = stats.weibull_min(3, scale=600)


def advice(planned, lives):
    """A signal that rises in a life's last 120 days, on units that are replaced at random ages."""
    rng = np.random.default_rng(5)

    def life(fails):
        end = min(fails, rng.uniform(*planned))
        ages = np.arange(0.0, end, 10)
        wear = 2 + 5 * np.maximum(1 - (fails - ages) / 120, 0) + rng.normal(0, 0.2, len(ages))
        readings = [{"age": a, "values": {"wear": w}} for a, w in zip(ages, wear, strict=True)]
        return {"end_age": end, "failed": bool(end == fails), "readings": readings}

    records = [life(fails) for fails in 600 * rng.weibull(3, lives)]
    return selected({"lives": records, "costs": {"replacement": 1, "failure": 6}})


def test_an_old_unit_that_looks_sound_has_less_life_left_than_a_young_one():
    rule = rule_of(advice((500, 900), 200))
    _, places = followed(rule, ["wear"], np.full((1, 41, 1), 2.0))

    # It is sound at 400, so it does not fail before about 500.
    left = LIFE.isf(LIFE.sf(500) * np.array([0.9, 0.5, 0.1])) - 400
    stated = rule.grading.outlook.remaining_lives(places[:, -1], np.zeros(1))[0, 1:]
    assert stated == pytest.approx(left, rel=0.25)


def test_a_rule_that_leaves_units_in_past_all_records_is_priced_on_lives_that_end():
    policy = advice((500, 520), 200).policy

    assert policy.candidate in ("alarm", "condition")
    # Half of the lives are guessed at. At the chain's own pace the cycle is over half too long.
    assert policy.cycle_length == pytest.approx(LIFE.mean() - 40, rel=0.3)
    assert policy.cost_rate_interval.low < 1 / (LIFE.mean() - 40) < policy.cost_rate_interval.high
