"""A fit as a model and, if it has costs, as a rule for units in service."""

from collections.abc import Mapping
from typing import Any

from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.long_run_limit.rule import WindowRule
from app.solvers.model import Grading, Model, ModelRecords


def model_of(fit: HazardFitLikelihoodResult) -> Model:
    """What a fit has learnt, without its diagnostics."""
    edges, signal = (fit.bands.edges, fit.bands.signal) if fit.bands else ([], None)
    return Model(
        age_unit=fit.age_unit,
        hazard=fit.hazard,
        repair_hazard=fit.repair_hazard,
        grading=Grading(
            edges=edges, signal=signal, coefficients=fit.coefficients, centre=fit.centre
        ),
        condition=fit.condition,
        position_signals=fit.position_signals,
        interval=fit.interval,
        records=ModelRecords(lives=fit.counts.lives, failures=fit.counts.failures),
        warnings=fit.warnings,
    )


def assess(definition: Mapping[str, Any], result: HazardFitLikelihoodResult) -> WindowRule:
    """Turn a fit with costs into its rule."""
    if result.policy is None:
        raise InvalidInput(
            "This fit has no policy. Fit again with `costs` and `interval`, or give it as `fit` "
            "to a long_run_limit job.",
            "job_id",
        )
    return WindowRule(
        age_unit=result.age_unit,
        interval=result.interval,
        grading=model_of(result).grading,
        hazard=result.hazard,
        repair_hazard=result.repair_hazard,
        condition=result.condition,
        replace_at=result.policy.replace_at,
        windows=result.policy.replacement_windows,
    )
