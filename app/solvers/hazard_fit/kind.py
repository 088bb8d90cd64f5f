"""The kind `hazard_fit`."""

from app.solvers.hazard_fit.definition import HazardFitDefinition, HazardFitOnRecords, policy_slots
from app.solvers.hazard_fit.example import simulated_lives
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.hazard_fit.rule import assess
from app.solvers.kind import Kind, Method, Work


def _check(definition: HazardFitDefinition, options: HazardFitLikelihoodOptions) -> Work:
    signals, states, interval = len(definition.signals), definition.most_states, definition.interval
    lives, readings = len(definition.lives), definition.readings if signals else 0
    pieces = lives + readings
    if interval:
        pieces = min(pieces, int(sum(life.end_age / interval + 2 for life in definition.lives)))
    one_pass = pieces * (3e-8 + 2e-10 * signals**2)
    one_fit = 0.003 + 10 * one_pass + pieces * (3e-7 + 5e-8 * signals)
    if interval and definition.costs:
        one_fit += policy_slots(definition.oldest_age, interval) * states * (3e-7 + 5e-9 * states)
    if interval and readings:
        one_fit += 5e-5 * states**3  # The transitions, should inspections have been missed.
    fits = 1 + (definition.backtest.folds if definition.backtest else 0)
    reading = 2e-6 * lives + readings * (5e-7 + 1e-7 * signals)
    tests = 4 * (signals + 2) * one_pass
    assessing = len(definition.assess) * (2e-3 + 2e-6 * states**2)
    return Work(
        reading + fits * one_fit + tests + assessing, "`signals`, `states` or `backtest.folds`"
    )


KIND = Kind(
    name="hazard_fit",
    title="Hazard fit",
    question="What do my records say about failure?",
    definition=HazardFitDefinition,
    on_records=HazardFitOnRecords,
    assess=assess,
    example={
        "signals": ["vibration"],
        "interval": 1000,
        "states": 5,
        "costs": {"replacement": 2500, "failure": 16000},
        "backtest": {"folds": 5},
        "age_unit": "hours",
        "lives": simulated_lives(24, seed=1),
    },
    methods=(
        Method(
            name="likelihood",
            summary="Maximum likelihood, with tests, states, a policy and its backtest.",
            options=HazardFitLikelihoodOptions,
            result=HazardFitLikelihoodResult,
            solver="app.solvers.hazard_fit.solve:solve",
            check=_check,
        ),
    ),
)
