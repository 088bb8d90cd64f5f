"""The kind `long_run_limit`."""

import math

import numpy as np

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
    wear, hazard, ends_life = definition.wear, definition.hazard, definition.costs.ends_life
    states, log_risks = wear.states, np.log(wear.risks)

    def log_slots(failures: float, log_risk: float) -> float:
        """The log of the intervals in which a unit would fail so many times."""
        log_life = (math.log(failures) - log_risk) / hazard.shape
        return math.log(hazard.scale) - math.log(wear.interval) + log_life

    # A life is followed until nearly every unit has gone, and as far again.
    falling = hazard.shape <= 1
    slots = 20 * math.exp(min(log_slots(8 if falling else 1, float(log_risks.mean())), 20))
    tabled = ends_life or hazard.shape >= 1
    cells = states * min(slots, most_slots(states)) * tabled
    seconds = 0.05 + 2e-7 * states**3 + cells * (6e-7 + 2e-9 * states)
    if ends_life and states > 1:
        # A mean life is summed over ever longer blocks, and once more for each table's end.
        tail = log_slots(25 + 1 / hazard.shape, float(log_risks.mean())) / math.log(2)
        doublings = min(max(tail - 10, 0), 1000)
        products = doublings * min(20, 3 + doublings / 2)
        lives = 1 + falling * math.log(min(max(slots, 64), most_slots(states)) / 16, 4)
        seconds += lives * (2e-3 * doublings + products * (2e-5 + 8e-9 * states**3))
    return Work(seconds, "the number of states, or of inspections in a life")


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
