"""The method as its kind declares it: when it is the default, and what it refuses."""

from collections.abc import Mapping
from typing import Any

from app.core.fields import Input
from app.solvers.advice.results import HazardFitSelectResult
from app.solvers.advice.rule import model_of
from app.solvers.errors import InvalidInput
from app.solvers.hazard_fit.definition import FitFolds, HazardFitDefinition
from app.solvers.hazard_fit.refusals import check_priced_modes, check_some_were_sound
from app.solvers.hazard_fit.settings import NO_FAILURE
from app.solvers.kind import Method, Size

MOST_INTERVALS_IN_A_LIFE = 250
"""An interval that is taken from the records leaves a usual life no more than this many."""
_UNDERSTOOD = {
    *("lives", "asset_type", "observed_from", "observed_until", "taken", "age_unit"),
    *("signals", "interval", "states", "costs", "alarms", "assess", "backtest", "prior"),
}
"""Any other field of a definition pins the classical model, or asks for what only that gives."""
_SHORT_VALUES = 300_000
_SHORT_ASSESSMENTS = 2_000


class HazardFitSelectOptions(Input):
    """This method has no options."""


def _classical_field(definition: Mapping[str, Any]) -> str | None:
    """The first field that only `likelihood` takes. The input may be unchecked."""
    given = (name for name, value in definition.items() if value is not None)
    return next((name for name in given if name not in _UNDERSTOOD), None)


def is_default(definition: Mapping[str, Any]) -> bool:
    """Whether a job that names no method is a contest: it has costs, and nothing pins the model.

    With a `prior` it must list a failure too, since only `likelihood` answers without one.
    """
    if definition.get("costs") is None or _classical_field(definition):
        return False
    lives = definition["lives"] if isinstance(definition.get("lives"), list) else []
    failed = (e.get("failed") or e.get("repairs") for e in lives if isinstance(e, Mapping))
    return definition.get("prior") is None or any(failed)


def is_contest(method: str, options: Mapping[str, Any]) -> bool:
    """Whether a job is solved by this method, itself or at each point of a study."""
    return SELECT.name in (method, options.get("method"))


def check_fields(definition: Mapping[str, Any]) -> None:
    """Refuse a definition with no costs, or with a field that this method would not honour."""
    if definition.get("costs") is None:
        raise InvalidInput("`select` compares costs. Give them.", "definition", "costs")
    if name := _classical_field(definition):
        detail = "Only the method `likelihood` takes this. Leave it out, or name that method."
        raise InvalidInput(detail, "definition", name)


def check(definition: HazardFitDefinition, options: HazardFitSelectOptions) -> Size:
    """Size a contest by its values and folds."""
    check_fields(definition.model_dump(exclude={"lives", "assess"}, exclude_defaults=True))
    if not any(life.failed or life.repairs for life in definition.lives):
        raise InvalidInput(NO_FAILURE, "definition", "lives")
    check_priced_modes(definition)
    check_some_were_sound(definition)
    if definition.prior and definition.costs and definition.costs.modes:
        detail = "One prior cannot describe each failure mode. Leave out this or `costs.modes`."
        raise InvalidInput(detail, "definition", "prior")
    values = sum(len(each["values"]) for life in definition.lives for each in life.readings)
    fits = (1 + (definition.backtest or FitFolds()).folds) / 6
    work = (len(definition.lives) + values) / _SHORT_VALUES + 0.2
    return fits * work + len(definition.assess) / _SHORT_ASSESSMENTS


def round_interval(spacing: float, usual_life: float) -> float:
    """An interval from the usual spacing of readings, with no more digits than it needs."""
    interval = max(spacing, usual_life / MOST_INTERVALS_IN_A_LIFE)
    exact = float(f"{interval:.4g}")
    return exact if abs(exact / interval - 1) < 1e-6 else float(f"{interval:.2g}")


SELECT = Method(
    name="select",
    summary="A contest of rules, from records and costs alone. The default when costs are given.",
    options=HazardFitSelectOptions,
    result=HazardFitSelectResult,
    solver="app.solvers.advice.solve:solve",
    check=check,
    model=model_of,
    is_default=is_default,
)
