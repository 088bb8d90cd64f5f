"""The kind `long_run_limit`."""

import math

from app.solvers.errors import InvalidInput
from app.solvers.kind import Kind, Method, Size
from app.solvers.long_run_limit.definition import (
    LongRunLimitDefinition,
    LongRunLimitOnRecords,
)
from app.solvers.long_run_limit.options import LongRunLimitExactOptions
from app.solvers.long_run_limit.results import LongRunLimitExactResult
from app.solvers.long_run_limit.rule import assess

_SHORT_STATES = 50


def _check_comparable(definition: LongRunLimitDefinition) -> None:
    """Refuse a choice that cost rates cannot make, because keeping the unit wins at any price."""
    costs, wear = definition.costs, definition.wear
    if costs.ends_life or not costs.repair or definition.discount_rate:
        return
    may_worsen = wear.hazard.turns or wear.risks.min() < wear.risks.max()
    if may_worsen and wear.hazard.rate(math.inf) == 0:
        raise InvalidInput(
            "Give a `discount_rate`, or plan to a horizon with `control_limits`. Under this hazard "
            "a unit that is repaired for ever fails ever more rarely in the end, so over endless "
            "time no replacement would seem to pay, however worn the unit is.",
            *("definition", "discount_rate"),
        )


def _check(definition: LongRunLimitDefinition, options: LongRunLimitExactOptions) -> Size:
    _check_comparable(definition)
    searches = 30 if definition.max_failure_probability else 1
    return searches * (definition.wear.states / _SHORT_STATES) ** 2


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
