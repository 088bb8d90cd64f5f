"""A contest: the verdict, the saving, each rule's cost, and what the signals say."""

from collections.abc import Callable

from app.core.fields import Input
from app.core.wording import counted
from app.solvers.advice.results import Candidate, HazardFitSelectResult
from app.solvers.schema import Cell, Table
from app.web.charts import Bar, Bars
from app.web.results.hazard_fit import failures_chart
from app.web.results.view import Figure, Listing, UnitLabels, View, risk
from app.web.rounding import percent, rounded, with_rounded_times
from app.web.templating import day

_NAMES = {
    "run_to_failure": "Run to failure",
    "fixed_age": "A fixed age",
    "alarm": "The best alarm level",
    "condition": "On condition",
    "current_practice": "Today's practice",
}


def candidate_name(name: str) -> str:
    """What a page calls a candidate."""
    return _NAMES.get(name) or f"Your {name.replace('_', ' ')}"


def _span(candidate: Candidate) -> str:
    interval = candidate.cost_rate_interval
    return f"{rounded(interval.low)} to {rounded(interval.high)}"


def view(result: HazardFitSelectResult, definition: Callable[[], Input]) -> View:
    """The figures and charts of a contest."""
    units, counts, policy = UnitLabels(result.age_unit), result.counts, result.policy
    lives = counted(counts.lives, "life", "lives")
    figures = [
        Figure(
            "Trust", result.trust.capitalize(), f"{counted(counts.failures, 'failure')} in {lives}"
        )
    ]
    if result.saving is not None:
        label = "Saving" if result.saving >= 0 else "Extra cost"
        figures.append(Figure(label, percent(abs(result.saving)), "on today's practice"))
    span = _span(result.candidates[policy.candidate])
    figures.append(Figure(f"Cost {units.per_time}", policy.cost_rate, f"90%: {span}"))
    if policy.cycle_length is not None:
        figures.append(Figure("Time in service", policy.cycle_length, f"{units.time}, on average"))
    if policy.failure_probability is not None:
        figures.append(Figure("Lives that end in failure", risk(policy.failure_probability)))

    page = View(
        figures,
        [_costs(result, units), failures_chart(result.failures_by_age, units)],
        "The contest",
    )
    if result.policy.rule in result.summary:
        page.answer = "".join(result.summary.partition(result.policy.rule)[:2])
    page.findings = _findings(result, units)
    if result.signals:
        rows = [
            [each.signal, "yes" if each.matters else "no", each.finding] for each in result.signals
        ]
        page.panels.append(Listing("The signals", ["Signal", "Matters", "Finding"], rows))
    contest = _contest(result, units)
    if result.assessments:
        page.table_title = "Assessments"
        page.panels.append(Listing("The contest", contest.columns, contest.rows))
    else:
        page.table = contest
    return page


def _contest(result: HazardFitSelectResult, units: UnitLabels) -> Table:
    rows: list[list[Cell]] = [
        [
            candidate_name(name) + (" (chosen)" if name == result.policy.candidate else ""),
            each.cost_rate,
            _span(each),
            with_rounded_times(each.rule),
        ]
        for name, each in result.candidates.items()
    ]
    return Table(["Candidate", units.cost_rate, "90% interval", "Rule"], rows)


def _findings(result: HazardFitSelectResult, units: UnitLabels) -> list[str]:
    """The verdict unless it is a warning already, each candidate's note, and what was taken."""
    found = [] if result.verdict in result.warnings else [result.verdict]
    notes = ((name, each.note) for name, each in result.candidates.items())
    found += [f"{candidate_name(name)}: {note}" for name, note in notes if note]
    if result.interval and result.taken.signals:
        found.append(
            f"The rules hold for an inspection every {rounded(result.interval)} {units.time}."
        )
    if result.taken.observed_from:
        found.append(f"Failures count as logged from {day(result.taken.observed_from)}.")
    if (test := result.backtest) and test.saving is not None:
        found.append(
            f"In the backtest the rule cost {rounded(test.condition.cost_rate)} {units.per_time}, "
            f"and the best fixed age {rounded(test.fixed_age.cost_rate)}."
        )
    return found


def _costs(result: HazardFitSelectResult, units: UnitLabels) -> Bars:
    bars = [
        Bar(candidate_name(name), each.cost_rate, name == result.policy.candidate)
        for name, each in result.candidates.items()
    ]
    note = "Each rule is priced on lives that did not choose it."
    return Bars("What each rule costs", units.cost_rate, bars, note)
