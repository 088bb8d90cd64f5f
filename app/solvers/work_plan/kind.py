"""The kind `work_plan`."""

from app.solvers.kind import LONG, Kind, Method, Size
from app.solvers.work_plan.definition import WorkPlanDefinition, WorkPlanOnRecords
from app.solvers.work_plan.options import WorkPlanOptimiseOptions
from app.solvers.work_plan.results import WorkPlanOptimiseResult
from app.solvers.work_plan.works import Works

_SHORT_JOBS = 4000


def _check(definition: WorkPlanDefinition, options: WorkPlanOptimiseOptions) -> Size:
    Works.of(definition).check_locked()
    size = len(definition.units) * definition.periods / _SHORT_JOBS
    return LONG if options.gap is not None and size > 0.1 else size


KIND = Kind(
    name="work_plan",
    title="Work plan",
    question="Which jobs go in which week, with this crew, this budget and these stops?",
    definition=WorkPlanDefinition,
    on_records=WorkPlanOnRecords,
    example={
        "models": {
            "belt": {
                "hazard": {"shape": 3.5, "scale": 60},
                "costs": {"replacement": 200, "failure": 2500},
                "replacement_age_by_state": [33.4],
            },
            "seal": {
                "hazard": {"shape": 2.5, "scale": 90},
                "costs": {"replacement": 400, "failure": 6000},
                "replacement_age_by_state": [36.4],
                "hours": 2,
            },
        },
        "units": [
            {"asset": "M7 belt", "model": "belt", "age": 24, "group": "M7"},
            {"asset": "M7 seal", "model": "seal", "age": 31, "group": "M7"},
            {"asset": "M8 belt", "model": "belt", "age": 38, "group": "M8"},
            {"asset": "M8 seal", "model": "seal", "age": 30, "group": "M8"},
        ],
        "period": 1,
        "periods": 8,
        "time_unit": "weeks",
        "capacity": 3,
        "groups": {"M7": {"set_up": 800}, "M8": {"set_up": 800}},
        "stops": [{"group": "M7", "period": 2}],
    },
    methods=(
        Method(
            name="optimise",
            summary="The cheapest dates, with a lower bound: by prices on the limits, then HiGHS.",
            options=WorkPlanOptimiseOptions,
            result=WorkPlanOptimiseResult,
            solver="app.solvers.work_plan.solve:solve",
            check=_check,
        ),
    ),
)
