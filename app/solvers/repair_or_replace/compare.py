"""The method `compare`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from app.core.arrays import or_null
from app.core.progress import Progress
from app.core.wording import percent
from app.solvers.errors import InvalidInput
from app.solvers.repair_or_replace import blind
from app.solvers.repair_or_replace.definition import (
    Action,
    Information,
    RepairOrReplaceDefinition,
    RepairStart,
)
from app.solvers.repair_or_replace.forms import PolicyForm, form_of, nth_failure_form
from app.solvers.repair_or_replace.model import evident_rate, mean_life
from app.solvers.repair_or_replace.optimum import (
    cost_fields,
    cost_in_words,
    optimum,
    question_of,
    warnings_on,
)
from app.solvers.repair_or_replace.options import RepairOrReplaceCompareOptions
from app.solvers.repair_or_replace.results import (
    ComparedRepairPolicy,
    PolicyName,
    RepairOrReplaceCompareResult,
)
from app.solvers.repair_or_replace.simulate import PolicySimulation, by_quote_alone
from app.solvers.repair_or_replace.solution import Solution
from app.solvers.repair_or_replace.tables import rules_of

_DESCRIPTIONS: dict[PolicyName, str] = {
    "optimal": "The best policy.",
    "no_quote": "Decide without seeing the quote.",
    "no_preventive": "Never replace a working unit.",
    "age_limit": "Repair or replace by age alone, and never replace a working unit.",
    "repair_and_preventive": "Repair every failure, and replace at an age.",
    "age_replacement": "Replace at a failure or at an age.",
    "always_repair": "Repair every failure.",
    "always_replace": "Replace at every failure.",
    "quote_and_count": "Repair or replace by the quote and the failure count, without the age.",
    "n_policy": "Replace at the N-th failure.",
    "coin": "Repair a fixed share of failures, at random.",
    "block_replace": "Replace by the calendar, and at every failure.",
    "block_repair": "Replace by the calendar, and repair every failure.",
    "stationary": "Follow the best policy for no horizon to the end.",
    "ignore_count": "Follow the best policy for a unit that its failures do not change.",
}

# What is worth how much: the first pair of rows that is present, without it and with it.
_WORTH: dict[str, list[tuple[PolicyName, PolicyName]]] = {
    "Deciding without the quote": [("no_quote", "optimal")],
    "Answering failures without knowing the age": [
        ("quote_and_count", "no_preventive"),
        ("n_policy", "age_limit"),
    ],
    "Never replacing a working unit": [("no_preventive", "optimal")],
    "Never repairing": [("age_replacement", "optimal"), ("always_replace", "optimal")],
    "Never replacing at a failure": [
        ("repair_and_preventive", "optimal"),
        ("always_repair", "optimal"),
    ],
    "Ignoring the horizon": [("stationary", "optimal")],
    "Ignoring the failure count": [("ignore_count", "optimal")],
}

# Three of these make the 0.1% to which the simulated rows are right.
_STANDARD_ERROR = 1e-3 / 3
_MOST_EVENTS = 5e7
# A discount of less than this in a life barely moves the cost rate, but makes each run very long.
_SLIGHT_DISCOUNT = 3e-5


class _Comparison:
    """Prices the rows. Those that come to the same problem are solved once."""

    def __init__(
        self,
        definition: RepairOrReplaceDefinition,
        options: RepairOrReplaceCompareOptions,
        progress: Progress,
    ) -> None:
        self.definition = definition.model_copy(update={"start": RepairStart()})
        self.seed = options.seed
        quiet = replace(progress, report=lambda share: None)
        self.question = question_of(self.definition, options.tolerance, quiet)
        self.cut_short = False
        self._solved: dict[tuple[int, float, bool], Solution] = {}

    def rows(self) -> dict[PolicyName, Callable[[], ComparedRepairPolicy]]:
        given = self.definition
        actions, seen = set(given.actions), set(given.information)
        chooses, failure_only = given.chooses_at_failure, actions - {"preventive"}
        rows: dict[PolicyName, Callable[[], ComparedRepairPolicy]] = {}
        restricted: dict[PolicyName, tuple[set[Action], set[Information]]] = {
            "optimal": (actions, seen),
            "no_quote": (actions, seen - {"quote"}),
            "no_preventive": (failure_only, seen),
            "age_limit": (failure_only, {"age"}),
            "repair_and_preventive": ({"repair", "preventive"}, seen),
            "age_replacement": ({"replace", "preventive"}, seen),
            "always_repair": ({"repair"}, seen),
            "always_replace": ({"replace"}, seen),
        }
        if given.horizon is None and given.quote.per_age == 0:
            restricted["quote_and_count"] = ({"repair", "replace"}, {"quote"})
        for name, (allowed, known) in restricted.items():
            if allowed <= actions and known <= seen:
                rows[name] = partial(self._best, allowed, known)
        if chooses:
            rows |= {"n_policy": self._nth_failure, "coin": self._coin}
        if {"replace", "preventive"} <= actions:
            rows["block_replace"] = partial(self._block, "replace")
        if {"repair", "preventive"} <= actions:
            rows["block_repair"] = partial(self._block, "repair")
        if given.horizon is not None:
            rows["stationary"] = partial(self._misapplied, horizon=None)
        if given.counts_failures:
            plain = {"count_factor": 1.0}
            hazard, quote = (
                given.hazard.model_copy(update=plain),
                given.quote.model_copy(update=plain),
            )
            rows["ignore_count"] = partial(self._misapplied, hazard=hazard, quote=quote)
        return rows

    def solve(
        self, actions: set[Action], seen: set[Information]
    ) -> tuple[RepairOrReplaceDefinition, Solution]:
        update = {"actions": sorted(actions), "information": sorted(seen)}
        definition = self.definition.model_copy(update=update)
        model = definition.scaled()
        key = (form_of(definition).number, model.repair_chance, model.preventive)
        if key not in self._solved:
            self._solved[key] = optimum(definition, replace(self.question, model=model))
        return definition, self._solved[key]

    def optimal(self) -> Solution:
        return self.solve(set(self.definition.actions), set(self.definition.information))[1]

    def _always(self, action: Action) -> Solution:
        """Infinitely dear if too dear to compute: it is only the end of another row's range."""
        try:
            return self.solve({action}, set(self.definition.information))[1]
        except InvalidInput:
            return Solution(math.inf)

    def _row(self, form: PolicyForm, solution: Solution, **more: Any) -> ComparedRepairPolicy:
        self.cut_short |= solution.cut_short
        return ComparedRepairPolicy(
            **cost_fields(self.definition, solution.cost),
            form=form,
            preventive_age=or_null(solution.planned * self.definition.hazard.scale),
            replace_at_failure=solution.replace_at_failure,
            error_estimate=solution.error,
            **more,
        )

    def _best(self, actions: set[Action], seen: set[Information]) -> ComparedRepairPolicy:
        definition, solution = self.solve(actions, seen)
        return self._row(form_of(definition), solution)

    def _nth_failure(self) -> ComparedRepairPolicy:
        if self.definition.horizon is None:
            return self._best({"repair", "replace"}, set())
        found = blind.nth_failure(self.question, self._always("repair"), self._always("replace"))
        nth = None if found.parameter == math.inf else int(found.parameter)
        return self._row(nth_failure_form(), replace(found.solution, replace_at_failure=nth))

    def _coin(self) -> ComparedRepairPolicy:
        found = blind.coin(self.question, self._always("repair"), self._always("replace"))
        form = PolicyForm(number=37, descriptor="(p,q)")
        return self._row(form, found.solution, repair_probability=found.parameter)

    def _block(self, action: Action) -> ComparedRepairPolicy:
        found = blind.block(self.question, float(action == "repair"), self._always(action))
        period = or_null(found.parameter * self.definition.hazard.scale)
        return self._row(PolicyForm(number=40, descriptor="block"), found.solution, period=period)

    def _misapplied(self, **simpler: object) -> ComparedRepairPolicy:
        """The best policy for a simpler definition, run on the true one."""
        assumed, question = self.definition.model_copy(update=simpler), self.question
        asked = question_of(assumed, question.tolerance, question.progress)
        solution = optimum(assumed, asked)
        rules, best = by_quote_alone(rules_of(asked, solution)), self.optimal()
        if len(assumed.actions) == 1 or (
            question.horizon is None and evident_rate(question.model) is not None
        ):
            return self._row(form_of(assumed), best)
        undiscounted = question.model._replace(discount=0.0)
        slight = question.model.discount * mean_life(undiscounted) < _SLIGHT_DISCOUNT
        if question.horizon is None and slight and evident_rate(undiscounted) is None:
            question = replace(question, model=undiscounted)
        run = PolicySimulation(question, rules, self.seed, None, asked.model.quote_factor)
        self.cut_short |= not run.run_until(_STANDARD_ERROR, _MOST_EVENTS, question.progress)
        mean, standard_error = run.estimate(with_controls=True)
        # As a solution's cost: the total to a horizon, or else the rate.
        factor = 1.0 if run.chained or question.horizon else question.model.discount
        # Only sampling error can put a policy below the best one.
        cost = max(mean * factor, best.cost)
        error = 3 * standard_error / mean if mean > 0 else 0.0
        spread = standard_error / (self.definition.hazard.scale if run.chained else 1)
        solution = replace(solution, cost=cost, error=error)
        return self._row(form_of(assumed), solution, standard_error=spread)


def compare(
    definition: RepairOrReplaceDefinition,
    options: RepairOrReplaceCompareOptions,
    progress: Progress,
) -> RepairOrReplaceCompareResult:
    """Price each simpler policy that the definition allows, beside the best one."""
    comparison = _Comparison(definition, options, progress)
    warnings = warnings_on(comparison.question, comparison.optimal())
    if definition.start != RepairStart():
        warnings.append("Policies are compared for a new unit: `start` is not used.")
    policies: dict[PolicyName, ComparedRepairPolicy] = {}
    rows = comparison.rows()
    for done, (name, price) in enumerate(rows.items(), 1):
        try:
            row = price()
        except InvalidInput:
            warnings.append(f"`{name}` is left out: pricing it here takes too many steps.")
            continue
        excess = _excess(row, policies.get("optimal", row))
        policies[name] = row.model_copy(
            update={"description": _DESCRIPTIONS[name], "excess": excess}
        )
        allowed = options.tolerance if row.standard_error is None else 3.01 * _STANDARD_ERROR
        if name != "optimal" and row.error_estimate > allowed:
            warnings.append(
                f"The cost of `{name}` is right only to about {percent(row.error_estimate)}."
            )
        progress(done / len(rows))
    return RepairOrReplaceCompareResult(
        summary=_summary(definition, policies),
        warnings=warnings,
        cut_short=comparison.cut_short,
        policies=policies,
        findings=_findings(definition, policies),
    )


def _excess(row: ComparedRepairPolicy, better: ComparedRepairPolicy) -> float | None:
    if row.cost == better.cost:
        return 0.0
    if row.cost is None or not better.cost:
        return None
    return max(0.0, row.cost / better.cost - 1)


def _more(excess: float | None) -> str:
    if excess is None:
        return "infinitely more"
    return "no more" if excess < 2e-4 else f"{percent(excess)} more"


def _findings(
    definition: RepairOrReplaceDefinition, policies: dict[PolicyName, ComparedRepairPolicy]
) -> list[str]:
    """A sentence on each thing that the definition allows and a row does without."""
    chooses = definition.chooses_at_failure
    applies = {
        "no_quote": chooses and definition.sees_random_quote,
        "no_preventive": "preventive" in definition.actions,
        "quote_and_count": "age" in definition.information,
        "stationary": True,
        "ignore_count": True,
    }
    findings = []
    for subject, pairs in _WORTH.items():
        for without, with_it in pairs:
            if applies.get(without, chooses) and {without, with_it} <= policies.keys():
                more = _more(_excess(policies[without], policies[with_it]))
                findings.append(f"{subject} costs {more} (`{without}` against `{with_it}`).")
                break
    return findings


def _summary(
    definition: RepairOrReplaceDefinition, policies: dict[PolicyName, ComparedRepairPolicy]
) -> str:
    best = f"The best policy has {cost_in_words(definition, policies['optimal'].cost)}"
    habits: dict[PolicyName, str] = {"always_repair": "repairing", "always_replace": "replacing"}
    others = [
        f"{doing} at every failure and never before costs {_more(policies[name].excess)}"
        for name, doing in habits.items()
        if name in policies and len(definition.actions) > 1
    ]
    return f"{best}; {', and '.join(others)}." if others else f"{best}."
