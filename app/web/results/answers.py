"""The answer as an instruction, for results whose summary only says what they cost."""

from collections.abc import Collection
from datetime import timedelta
from typing import Any

from app.core.wording import counted
from app.solvers.control_limits.results import ControlLimitsEvaluateResult, ControlLimitsPlan
from app.solvers.degradation_threshold.results import (
    DegradationThresholdEvaluateResult,
    DegradationThresholdResult,
)
from app.solvers.fleet_schedule.results import (
    FleetEvaluateResult,
    FleetHorizonStudyResult,
    FleetPlanResult,
    FleetSimulateResult,
)
from app.solvers.forecast.results import ForecastRenewalResult
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.load_sharing.results import LoadSharingEvaluateResult, LoadSharingSearchResult
from app.solvers.long_run_limit.results import LongRunLimitExactResult
from app.solvers.repair_or_replace.results import (
    RepairOrReplaceCompareResult,
    RepairOrReplaceSimulateResult,
)
from app.solvers.schema import Result
from app.solvers.sensitivity.models import SensitivityResult
from app.solvers.work_plan.results import WorkPlanOptimiseResult
from app.web.money import currency
from app.web.rounding import estimate, rounded
from app.web.templating import day
from app.web.words import term

_MOST_NAMED = 4
_BY_STATE = "Replace a unit once it reaches the age listed for its condition state."
_WHOLE_POLICIES = (
    "control_limit",
    "control_limits",
    "repair_limit",
    "replacement_age_by_state",
    "threshold",
)
"""A what-if's other figures, such as a plan's number of jobs, may stay while the policy moves."""
_FEWEST_RUNS_FOR_A_TENTH = 10


def answer(result: Result) -> str:
    """What to do about a result. Empty if its summary says that already, or there is nothing."""
    writers: dict[type[Result], Any] = {
        ControlLimitsPlan: _control_limits,
        HazardFitLikelihoodResult: _fit,
        DegradationThresholdResult: _threshold,
        LoadSharingEvaluateResult: _shared_load,
        RepairOrReplaceCompareResult: _comparison,
        RepairOrReplaceSimulateResult: _budget,
        FleetSimulateResult: _budget,
        FleetHorizonStudyResult: _horizon,
        FleetPlanResult: _fleet_plan,
        SensitivityResult: _what_if,
        LongRunLimitExactResult: _long_run,
        ForecastRenewalResult: _forecast,
        WorkPlanOptimiseResult: _work_plan,
    }
    return next((str(write(result)) for of, write in writers.items() if isinstance(result, of)), "")


def _money(amount: float) -> str:
    return f"{rounded(amount)} {currency()}".strip()


def _control_limits(result: ControlLimitsPlan) -> str:
    if isinstance(result, ControlLimitsEvaluateResult):
        return f"Budget {_money(result.expected_cost)} if you follow these limits."
    if result.replace_today and result.replace_today.cheaper:
        return "Replace the unit today. Then run the study again for the new unit's limits."
    if all(limit is None for limit in result.control_limits):
        return "Plan no replacement: keep the unit to the horizon."
    return "At each inspection, replace the unit if its hazard is above the limit in the schedule."


def _fit(result: HazardFitLikelihoodResult) -> str:
    if (policy := result.policy) is None:
        return "To learn when to replace, run this again with the costs and an interval."
    if policy.run_to_failure:
        return "Run these units to failure: no planned replacement pays."
    if result.backtest and (result.backtest.saving or 0) < 0:
        return "Replace at a fixed age: on your records, going by condition cost more."
    ages = policy.replacement_age_by_state
    if len(ages) == 1 and ages[0] is not None:
        return f"Replace each unit at age {rounded(ages[0])} {result.age_unit or ''}".strip() + "."
    return _BY_STATE


def _long_run(result: LongRunLimitExactResult) -> str:
    if result.run_to_failure or len(result.replacement_age_by_state) == 1:
        return ""
    return _BY_STATE


def _forecast(result: ForecastRenewalResult) -> str:
    cost = result.total.cost
    if cost.p90 is None or cost.p90 <= cost.mean:
        return f"Budget {_money(cost.mean)}."
    return f"Budget {_money(cost.mean)}, and allow for {_money(estimate(cost.p90))}."


def _work_plan(result: WorkPlanOptimiseResult) -> str:
    if not result.schedule:
        return "Ease the limits: no job fits them." if result.left_waiting else "Plan no work."
    period = min(job.period for job in result.schedule)
    first = [job.asset for job in result.schedule if job.period == period]
    start = result.load[period].starts_at
    when = f"on {day(start)}" if start else f"in period {period}" if period else "now"
    rest = ", and follow the schedule for the rest" if len(first) < len(result.schedule) else ""
    return f"Replace {_named(first, 'units')} {when}{rest}."


def _named(names: Collection[str], plural: str) -> str:
    if len(names) > _MOST_NAMED:
        return f"{len(names):,} {plural}"
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _threshold(result: DegradationThresholdResult) -> str:
    if result.beaten_by:
        return "Ask for advice on this type instead: its recorded failures favour another rule."
    if result.threshold is None or not result.heading_for_failure:
        return ""
    is_own = isinstance(result, DegradationThresholdEvaluateResult)
    if is_own and result.expected_cost is not None and result.action != "replace":
        return f"Budget {_money(result.expected_cost)} if you follow this threshold."
    rule = f"when the signal reaches {rounded(result.threshold)}."
    openings = {
        None: f"Replace a unit {rule}",
        "replace": "Replace this unit now.",
        "continue": f"Keep this unit running, and replace it {rule}",
    }
    return openings.get(result.action, "")


def _shared_load(result: LoadSharingEvaluateResult) -> str:
    if not result.feasible:
        return "Do not rely on this limit: it does not keep the reliability that you ask for."
    if not isinstance(result, LoadSharingSearchResult):
        return f"Budget {_money(result.expected_cost)} if you follow this limit."
    if result.control_limit is None:
        return "Plan no replacement: repair the components as they fail."
    return "At each inspection, replace a component by the age listed for it and its state."


def _comparison(result: RepairOrReplaceCompareResult) -> str:
    return "Follow the best policy, or a simpler one below whose extra cost you can accept."


def _budget(result: RepairOrReplaceSimulateResult | FleetSimulateResult) -> str:
    if result.expected_cost is None:
        return ""
    if result.samples < _FEWEST_RUNS_FOR_A_TENTH:
        return f"Budget {_money(estimate(result.expected_cost))}."
    mean, most = (_money(estimate(e)) for e in (result.expected_cost, result.cost_quantiles.p90))
    return f"Budget {mean}, and allow for {most}: 1 run in 10 cost more."


def _what_if(result: SensitivityResult) -> str:
    policies = [point.policy for point in result.points]
    if len(policies) < 2 or not any(policies):
        return ""
    if all(policy == policies[0] for policy in policies):
        is_whole = all(each.name in _WHOLE_POLICIES for each in policies[0])
        return "The policy is the same for every value that you tried." if is_whole else ""
    names = " and ".join(f"the {term(path)}" for path in result.paths)
    return f"Check {names} before you commit: the policy changes over the values that you tried."


def _horizon(result: FleetHorizonStudyResult) -> str:
    best = min(result.comparison, key=lambda row: row.expected_cost)
    return f"Plan again every {counted(best.horizon, 'day')}, by the `{best.planner}`."


def _fleet_plan(result: FleetPlanResult) -> str:
    if isinstance(result, FleetEvaluateResult) and result.violations:
        return "Change this schedule before you use it: it breaks the rules listed below."
    if isinstance(result, FleetEvaluateResult):
        return f"Budget {_money(result.total_cost)} if you follow this schedule. It breaks no rule."
    visits = [(n, each.workshop) for n, each in enumerate(result.schedule) if each.workshop]
    if not visits:
        return "Run the missions as in the grid. No vehicle needs the workshop on these days."
    first, vehicles = visits[0]
    when = f"on day {first}" if first else "today"
    if result.start_date:
        when = f"on {day(result.start_date + timedelta(first))}"
    who = _named(vehicles, "vehicles")
    return f"Send {who} to the workshop {when}, and follow the grid for the rest."
