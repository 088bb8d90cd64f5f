import copy
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from app.core.progress import Progress
from app.solvers.advice.rule import rule_of
from app.solvers.errors import InvalidInput
from app.solvers.registry import parse_problem, solve
from benchmarks.simulated_plants import PLANTS, cost_rate, future, history
from benchmarks.true_costs import definition_of, due_ages, followed, score, selected

BY_NAME = {plant.name: plant for plant in PLANTS}
COSTS = {"replacement": 1, "failure": 6}
BELIEF = {"low": 2, "high": 4}


def records(name, failures=30, **more):
    return definition_of(BY_NAME[name], history(BY_NAME[name], 11, failures)) | more


def by_age(ages, **more):
    return [{"end_age": age, "failed": True} | more for age in np.asarray(ages, float).tolist()]


@pytest.mark.parametrize("name", ["own_baseline", "bathtub", "slips", "many_sensors", "pulled"])
def test_the_advice_truly_costs_little_more_than_the_best_known(name):
    plant = BY_NAME[name]

    found = score(plant, selected(records(name)), future(plant, 0, 2000))

    assert found.excess < 0.1 and found.promise < 0.3 and 0.65 < found.life < 0.92


def test_the_prices_of_rules_by_age_are_those_of_the_true_weibull():
    life = stats.weibull_min(3, scale=100)

    result = selected({"lives": by_age(life.ppf((np.arange(600) + 0.5) / 600)), "costs": COSTS})

    [age] = result.policy.replacement_age_by_state
    true = (1 + 5 * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]
    assert result.policy.candidate == "fixed_age" and result.interval is None
    assert age == pytest.approx(46.6, rel=0.15)
    assert result.policy.cost_rate == pytest.approx(true, rel=0.03)
    for name in ("run_to_failure", "current_practice"):
        assert result.candidates[name].cost_rate == pytest.approx(6 / life.mean(), rel=0.01)


def test_under_minimal_repair_the_age_is_barlow_and_hunters():
    random = np.random.default_rng(1)
    repairs = [200 * np.sqrt(random.random(random.poisson(4))) for _ in range(150)]
    lives = [{"end_age": 200, "failed": False, "repairs": each.tolist()} for each in repairs]

    policy = selected({"lives": lives, "costs": {"replacement": 1, "repair": 1}}).policy

    # H(t) = (t/100)^2, so the best age is 100 and costs 2/100.
    assert policy.replacement_age_by_state == pytest.approx([100], rel=0.25)
    assert policy.cost_rate == pytest.approx(0.02, rel=0.08)


def test_units_pulled_at_an_alarm_do_not_flatter_running_to_failure():
    result = selected(records("pulled"))

    assert result.candidates["run_to_failure"].cost_rate == pytest.approx(0.0078, rel=0.2)


@pytest.mark.parametrize("failures", [1, 2])
@pytest.mark.slow
def test_an_alarm_that_left_few_units_to_fail_is_not_given_up(failures):
    plant = BY_NAME["pulled"]
    lives = history(plant, 500, failures)

    found = score(plant, selected(definition_of(plant, lives)), future(plant, 0, 500))

    assert lives.failed.sum() == failures and found.excess < 0.25


@pytest.mark.parametrize(("seed", "lives"), [(2005, 4), (2036, 8), (2068, 40)])
def test_a_crews_removals_show_which_signal_warned_of_the_one_failure(seed, lives):
    plant = BY_NAME["pulled"]
    past, new = history(plant, seed, 1), future(plant, 0, 500)

    result = selected(definition_of(plant, past))

    assert len(past.end) == lives and result.trust == "low"
    assert cost_rate(plant, new, due_ages(plant, result, new)) < 1.25 * plant.best_known


def test_a_rule_by_age_does_not_beat_a_crews_practice_by_chance():
    plant = BY_NAME["pulled"]

    result = selected(definition_of(plant, history(plant, 2043, 1)))

    assert result.candidates["fixed_age"].cost_rate < result.policy.cost_rate
    assert result.policy.candidate == "condition"


def test_removals_by_age_lend_no_weight_to_a_signal_that_only_climbs_with_age():
    random = np.random.default_rng(0)
    lives = [{"end_age": age, "failed": False} for age in random.normal(400, 20, 30).tolist()]
    lives.append({"end_age": 350, "failed": True})
    for life in lives:
        life["readings"] = [
            {"age": age, "values": {"hum": random.normal(age / 200)}}
            for age in range(0, int(life["end_age"]), 30)
        ]

    result = selected({"lives": lives, "costs": COSTS})

    assert result.policy.candidate in ("run_to_failure", "fixed_age")
    assert not result.signals[0].matters


def test_one_warned_failure_and_no_other_life_give_a_rule_by_age_and_the_reason():
    plant = BY_NAME["bearing"]

    result = selected(definition_of(plant, history(plant, 2047, 1)))

    assert result.counts.lives == 1 and result.policy.candidate in ("run_to_failure", "fixed_age")
    assert "too few failures" in result.signals[0].finding


def test_the_remaining_life_of_steady_wear_is_the_time_to_its_limit():
    def life(end):
        readings = [{"age": age, "values": {"wear": age / end}} for age in range(0, end, 10)]
        return {"end_age": end, "failed": True, "readings": readings}

    result = selected({"lives": [life(end) for end in range(403, 1000, 15)], "costs": COSTS})
    ends, slots = np.array([[500], [700], [900]]), np.arange(35)
    rule = rule_of(result, "condition")

    _, places = followed(rule, ["wear"], (10 * slots / ends)[..., None])

    medians = rule.grading.outlook.remaining_lives(places[:, -1], np.zeros(3))[:, 2]
    assert medians == pytest.approx(ends[:, 0] - 340, rel=0.05)


def test_no_unit_is_thought_safer_for_being_older_than_any_on_record():
    plant = BY_NAME["failure_free"]

    result = selected(definition_of(plant, history(plant, 104, 8)))

    assert result.candidates["run_to_failure"].cost_rate == pytest.approx(6 / 750, rel=0.2)


def test_a_few_warned_failures_set_no_age_limit_beside_the_signal():
    plant = BY_NAME["slips"]

    result = selected(definition_of(plant, history(plant, 219, 8)))

    assert result.rules["condition"].replacement_age_by_state[0] is None


def test_threads_change_no_result():
    problem = parse_problem("hazard_fit", records("bearing", 8))

    assert problem.solve(Progress(threads=3)) == problem.solve()


def test_constant_copied_missing_and_noisy_signals_get_a_simple_rule_and_a_reason():
    definition = records("no_wear")
    for number, life in enumerate(definition["lives"]):
        for each in life["readings"]:
            values = each["values"]
            values |= {"flat": 5, "copy": 2 * values["s1"]} | (
                {} if number else {"rare": each["age"]}
            )

    result = selected(definition)

    said = {each.signal: each.finding for each in result.signals}
    assert result.policy.candidate in ("run_to_failure", "fixed_age")
    assert not any(each.matters for each in result.signals)
    assert "never changes" in said["flat"] and '"s1"' in said["copy"]
    assert "mostly missing" in said["rare"] and "no link" in said["s2"]


@pytest.mark.parametrize("failed", [[900], [4, 732, 834], [300, 300]])
def test_a_few_failures_give_low_trust_and_a_wide_interval(failed):
    lives = by_age(failed) + [{"end_age": 900, "failed": False}] * 10

    result = selected({"lives": lives, "costs": COSTS})

    span = result.candidates["run_to_failure"].cost_rate_interval
    assert result.trust == "low" and "pool similar assets" in result.warnings[0]
    assert span.high > 2 * span.low


def test_positions_keep_their_group_and_those_that_never_fail_are_left_alone():
    ages = stats.weibull_min(4, scale=100).ppf((np.arange(80) + 0.5) / 80)
    weak = by_age(ages, readings=[{"age": 0, "values": {"model": 1}}])
    sound = {"end_age": ages.sum() / 20, "failed": False}
    sound = [sound | {"readings": [{"age": 0, "values": {"model": 3}}]}] * 20

    both = selected({"lives": weak + sound, "costs": COSTS, "backtest": {}})

    alone = selected({"lives": weak, "costs": COSTS}).policy
    assert both.policy.replacement_age_by_state[1] is None
    assert both.policy.cost_rate == pytest.approx(alone.cost_rate / 2, rel=0.1)
    assert both.backtest.condition.cost_rate == pytest.approx(alone.cost_rate / 2, rel=0.2)


def test_the_unit_and_the_sign_of_a_signal_do_not_matter():
    definition = records("wall", alarms=[{"signal": "thickness", "level": 9}])
    mirrored = copy.deepcopy(definition) | {"alarms": [{"signal": "thickness", "level": -9000}]}
    for life in mirrored["lives"]:
        for each in life["readings"]:
            each["values"]["thickness"] *= -1000

    first, second = selected(definition), selected(mirrored)

    assert first.candidates["alarm_1"].rule == 'Replace when "thickness" falls below 9.'
    for name, each in first.candidates.items():
        assert second.candidates[name].cost_rate == pytest.approx(each.cost_rate, rel=0.03)


def test_an_error_code_is_set_aside_and_named():
    path = Path(__file__).parents[2] / "history" / "faults" / "one-sentinel-reading.json"

    result = solve(**json.loads(path.read_text()) | {"method": "select"})

    assert any("3276.7" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("more", "method"),
    [
        ({}, "select"),
        ({"costs": None}, "likelihood"),
        ({"states": 4, "backtest": {}, "interval": 5}, "select"),
        ({"shape": 2}, "likelihood"),
        ({"ridge": 0}, "likelihood"),
        ({"distribution": "weibull"}, "likelihood"),
        ({"bands": {"edges": [0]}}, "likelihood"),
        ({"lives": by_age([5, 9], count=3)}, "select"),
        ({"prior": {"shape": BELIEF}}, "select"),
        (
            {"prior": {"shape": BELIEF, "b10": BELIEF}, "lives": by_age([5], failed=False)},
            "likelihood",
        ),
    ],
)
def test_select_is_the_default_with_costs_unless_the_model_is_pinned(more, method):
    definition = {"lives": by_age([5, 9]), "costs": COSTS} | more

    assert parse_problem("hazard_fit", definition).method.name == method


@pytest.mark.parametrize(("more", "field"), [({"shape": 2}, "shape"), ({"costs": None}, "costs")])
def test_select_refuses_what_it_would_not_honour(more, field):
    with pytest.raises(InvalidInput) as refusal:
        parse_problem("hazard_fit", {"lives": by_age([5, 9]), "costs": COSTS} | more, "select")

    assert refusal.value.faults[0].path == ("definition", field)
