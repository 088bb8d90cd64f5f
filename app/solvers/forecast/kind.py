"""The kind `forecast`."""

from app.solvers.errors import InvalidInput
from app.solvers.forecast.definition import ForecastDefinition, ForecastOnRecords
from app.solvers.forecast.options import ForecastRenewalOptions
from app.solvers.forecast.results import ForecastRenewalResult
from app.solvers.forecast.work import check_work, expected_events
from app.solvers.kind import Kind, Method, Size

_SHORT_STEPS = 1e8
_BYTES_A_PERIOD, _BYTES_A_QUARTER = 24, 8
_MOST_BYTES = 4.3e8
"""Of the futures' tallies. It allows the usual samples for the most periods and windows."""


def _check(definition: ForecastDefinition, options: ForecastRenewalOptions) -> Size:
    each = definition.periods * _BYTES_A_PERIOD + definition.quarters * _BYTES_A_QUARTER
    if options.samples * each > _MOST_BYTES:
        detail = f"For so many periods and windows, give at most {_MOST_BYTES // each:,.0f}."
        raise InvalidInput(detail, "options", "samples")
    return check_work(definition, options.samples, expected_events(definition)) / _SHORT_STEPS


KIND = Kind(
    name="forecast",
    title="Forecast",
    question="What will replacements and failures cost, and how many spares do I hold?",
    definition=ForecastDefinition,
    on_records=ForecastOnRecords,
    example={
        "models": {
            "gearbox": {
                "hazard": {"shape": 2.2, "scale": 14000},
                "condition": {
                    "log_risk": [0, 1.1, 2.6],
                    "transition": [[0.9, 0.09, 0.01], [0, 0.85, 0.15], [0, 0, 1]],
                },
                "interval": 720,
                "costs": {"replacement": 2500, "failure": 16000},
                "replacement_age_by_state": [6705, 2681, 768],
            }
        },
        "units": [
            {"asset": "line 1", "model": "gearbox", "age": 1000, "count": 12},
            {"asset": "line 2", "model": "gearbox", "age": 5200, "count": 8},
            {"asset": "G-301", "model": "gearbox", "age": 3100, "state": 1},
        ],
        "horizon": 8760,
        "period": 730,
        "spares": {"lead_time": 1008, "service_level": 0.95},
        "time_unit": "hours",
    },
    methods=(
        Method(
            name="renewal",
            summary="Means by the renewal equation, and bands and stocks by simulation.",
            options=ForecastRenewalOptions,
            result=ForecastRenewalResult,
            solver="app.solvers.forecast.solve:solve",
            check=_check,
        ),
    ),
)
