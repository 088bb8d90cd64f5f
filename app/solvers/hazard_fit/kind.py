"""The kind `hazard_fit`."""

from dataclasses import replace
from typing import Any

from app.solvers.advice.method import SELECT
from app.solvers.hazard_fit.definition import HazardFitDefinition, HazardFitOnRecords
from app.solvers.hazard_fit.example import simulated_lives
from app.solvers.hazard_fit.options import HazardFitLikelihoodOptions
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.hazard_fit.rule import assess, model_of
from app.solvers.hazard_fit.work import check
from app.solvers.kind import Kind, Method

_EXAMPLE: dict[str, Any] = {
    "costs": {"replacement": 2500, "failure": 16000},
    "age_unit": "hours",
    "lives": simulated_lives(24, seed=1),
}

KIND = Kind(
    name="hazard_fit",
    title="Hazard fit",
    question="What do my records say about failure?",
    definition=HazardFitDefinition,
    on_records=HazardFitOnRecords,
    assess=assess,
    example={"signals": ["vibration"], "interval": 1000, "states": 5, "backtest": {"folds": 5}}
    | _EXAMPLE,
    methods=(
        Method(
            name="likelihood",
            summary="Maximum likelihood, with tests, states, a policy and its backtest.",
            options=HazardFitLikelihoodOptions,
            result=HazardFitLikelihoodResult,
            solver="app.solvers.hazard_fit.solve:solve",
            check=check,
            model=model_of,
        ),
        replace(SELECT, example_definition=_EXAMPLE),
    ),
)
