"""A fit with costs as a rule for units in service."""

from collections.abc import Mapping
from typing import Any

from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.policy import Grading


def grading_of(fit: HazardFitLikelihoodResult) -> Grading:
    edges, signal = (fit.bands.edges, fit.bands.signal) if fit.bands else ([], None)
    return Grading(edges=edges, signal=signal, coefficients=fit.coefficients, centre=fit.centre)


def assess(definition: Mapping[str, Any], result: HazardFitLikelihoodResult) -> WindowRule:
    if result.policy is None:
        raise InvalidInput(
            "This fit has no policy. Fit again with `costs` and `interval`, or give it as `fit` "
            "to a long_run_limit job.",
            "job_id",
        )
    return WindowRule(
        age_unit=result.age_unit,
        interval=result.interval,
        grading=grading_of(result),
        hazard=result.hazard,
        condition=result.condition,
        replace_at=result.policy.replace_at,
        windows=result.policy.replacement_windows,
    )
