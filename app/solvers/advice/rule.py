"""A contest's result as a model, and each of its candidates as a rule for units in service."""

from app.core.wording import quoted, suggestion
from app.solvers.advice.results import CandidateRule, HazardFitSelectResult
from app.solvers.errors import InvalidInput
from app.solvers.long_run_limit.results import ReplacementWindow
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.model import Model, ModelRecords


def model_of(result: HazardFitSelectResult) -> Model:
    """What the contest has learnt: with the signals if they matter, whichever rule won."""
    rule = result.rules[result.model]
    return Model(
        age_unit=result.age_unit,
        hazard=result.hazard,
        repair_hazard=rule.repair_hazard,
        grading=rule.grading,
        # Of the rules that read a signal, only one by groups of positions waits for no inspection.
        position_signals=rule.grading.signals if rule.replace_at == "any_time" else [],
        condition=result.condition,
        interval=result.interval,
        records=ModelRecords(
            lives=result.counts.lives,
            failures=result.counts.failures,
            observed_from=result.taken.observed_from,
        ),
        warnings=result.warnings,
    )


def windows_of(rule: CandidateRule) -> list[ReplacementWindow]:
    """One window for each state that is ever replaced."""
    return [
        ReplacementWindow(state=state, from_age=age, until_age=None)
        for state, age in enumerate(rule.replacement_age_by_state)
        if age is not None
    ]


def in_service(rule: CandidateRule, age_unit: str | None, interval: float | None) -> WindowRule:
    """A candidate, ready to judge units."""
    return WindowRule(
        age_unit=age_unit,
        interval=interval,
        grading=rule.grading,
        hazard=rule.hazard,
        repair_hazard=rule.repair_hazard,
        condition=rule.condition,
        replace_at=rule.replace_at,
        windows=windows_of(rule),
    )


def rule_of(result: HazardFitSelectResult, candidate: str | None = None) -> WindowRule:
    """The rule of one candidate, by default the winner. Raises `InvalidInput` if there is none."""
    name = candidate or result.policy.candidate
    if name == "current_practice":
        detail = f"Today's practice is a cost and no rule. Choose from: {', '.join(result.rules)}."
        raise InvalidInput(detail, "candidate")
    if name not in result.rules:
        hint = suggestion(name, list(result.rules))
        raise InvalidInput(f"That job has no candidate {quoted(name)}. {hint}", "candidate")
    return in_service(result.rules[name], result.age_unit, result.interval)
