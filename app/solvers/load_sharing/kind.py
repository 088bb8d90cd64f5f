"""The kind `load_sharing`."""

from app.solvers.kind import Kind, Method
from app.solvers.load_sharing.definition import LoadSharingDefinition
from app.solvers.load_sharing.on_records import LoadSharingOnRecords
from app.solvers.load_sharing.options import LoadSharingEvaluateOptions, LoadSharingSearchOptions
from app.solvers.load_sharing.results import LoadSharingEvaluateResult, LoadSharingSearchResult
from app.solvers.load_sharing.sizes import check

# A distribution panel, inspected every six months for ten years. The figures are illustrative.
_TRANSFORMER = {
    "hazard": {"shape": 2.8, "scale": 300},
    "condition": {
        "log_risk": [0, 0.6, 1.2],
        "transition_by_neighbour": [
            [[0.93, 0.06, 0.01], [0, 0.92, 0.08], [0, 0, 1]],
            [[0.88, 0.09, 0.03], [0, 0.86, 0.14], [0, 0, 1]],
            [[0.78, 0.16, 0.06], [0, 0.76, 0.24], [0, 0, 1]],
        ],
    },
    "costs": {"repair": 90000, "replacement": 42000},
}
_FEEDERS = {
    "name": "feeder",
    "count": 3,
    "hazard": {"shape": 2.2, "scale": 220},
    "condition": {"log_risk": [0, 0.8], "transition": [[0.92, 0.08], [0, 1]]},
    "costs": {"repair": 14000, "replacement": 5000},
}
_PANEL = {
    "age_unit": "months",
    "interval": 6,
    "horizon": 120,
    "discount_rate": 0.004,
    "min_reliability": 0.99,
    "costs": {"downtime": 25000},
    "groups": [
        {
            "name": "the transformers",
            "load": 2.4,
            "components": [
                {"name": "T1", **_TRANSFORMER, "start": {"age": 48, "state": 1}},
                {"name": "T2", **_TRANSFORMER},
            ],
        },
        {"name": "the feeders", "required": 2, "components": [_FEEDERS]},
    ],
}

KIND = Kind(
    name="load_sharing",
    title="Load sharing",
    question="When do I replace units that share a load?",
    definition=LoadSharingDefinition,
    on_records=LoadSharingOnRecords,
    example=_PANEL,
    methods=(
        Method(
            name="search",
            summary="The cheapest control limit whose reliability meets the floor.",
            options=LoadSharingSearchOptions,
            result=LoadSharingSearchResult,
            solver="app.solvers.load_sharing.search:search",
            check=check,
        ),
        Method(
            name="evaluate",
            summary="The cost and reliability of a control limit that you give.",
            options=LoadSharingEvaluateOptions,
            result=LoadSharingEvaluateResult,
            solver="app.solvers.load_sharing.search:evaluate",
            check=check,
            example_options={"control_limit": 0.006, "engine": "simulation"},
        ),
    ),
)
