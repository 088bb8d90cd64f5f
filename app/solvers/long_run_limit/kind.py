"""The kind `long_run_limit`."""

from app.solvers.kind import Kind, Method, Work
from app.solvers.long_run_limit.definition import (
    LongRunLimitDefinition,
    LongRunLimitOnRecords,
    most_slots,
)
from app.solvers.long_run_limit.options import LongRunLimitExactOptions
from app.solvers.long_run_limit.results import LongRunLimitExactResult
from app.solvers.long_run_limit.rule import assess


def _check(definition: LongRunLimitDefinition, options: LongRunLimitExactOptions) -> Work:
    wear, hazard = definition.wear, definition.hazard
    # About twenty lives of a unit midway between the least and greatest log risk.
    risk = float(wear.risks.min() * wear.risks.max()) ** 0.5
    life = hazard.scale * risk ** (-1 / max(hazard.shape, 0.5))
    cells = wear.states * min(20 * life / wear.interval, most_slots(wear.states))
    seconds = 0.05 + 1e-6 * wear.states**3 + cells * (6e-7 + 5e-9 * wear.states)
    return Work(seconds, "the number of inspections in a life")


KIND = Kind(
    name="long_run_limit",
    title="Long-run limit",
    question="At what age or risk do I replace this unit, year after year?",
    definition=LongRunLimitDefinition,
    on_records=LongRunLimitOnRecords,
    assess=assess,
    example={
        "hazard": {"shape": 2.2, "scale": 14000},
        "condition": {
            "log_risk": [0, 1.1, 2.6],
            "transition": [[0.9, 0.09, 0.01], [0, 0.85, 0.15], [0, 0, 1]],
        },
        "interval": 720,
        "costs": {"replacement": 2500, "failure": 16000},
        "age_unit": "hours",
    },
    methods=(
        Method(
            name="exact",
            summary="The least cost per unit of time, by a fixed point or backward induction.",
            options=LongRunLimitExactOptions,
            result=LongRunLimitExactResult,
            solver="app.solvers.long_run_limit.solve:solve",
            check=_check,
        ),
    ),
)
