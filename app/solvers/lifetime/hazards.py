"""`AnyHazard`: a lifetime as users state it, told apart by its `distribution`."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field, model_validator

from app.core.fields import Input, Name
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.baseline import Lifetime
from app.solvers.lifetime.compound import (
    SumOfHazards,
    WeibullCompetingHazard,
    WeibullMixtureHazard,
)
from app.solvers.lifetime.costs import MOST_MODES, UnitCosts
from app.solvers.lifetime.parametric import (
    ExponentialHazard,
    GammaHazard,
    GompertzHazard,
    LoglogisticHazard,
    LognormalHazard,
    Weibull3Hazard,
)
from app.solvers.lifetime.table import TableHazard
from app.solvers.lifetime.weibull import Hazard
from app.solvers.schema import unknown

OneHazard = (
    Hazard
    | ExponentialHazard
    | LognormalHazard
    | LoglogisticHazard
    | GammaHazard
    | GompertzHazard
    | Weibull3Hazard
    | WeibullMixtureHazard
    | WeibullCompetingHazard
    | TableHazard
)
"""The hazard of one failure mode. A new distribution is added here."""


def _of_its_distribution(given: object) -> object:
    """Check a hazard against its own model alone, so that a fault names just its field."""
    if isinstance(given, Lifetime):
        return given
    name = given.get("distribution", "weibull") if isinstance(given, dict) else "weibull"
    if not isinstance(name, str) or name not in DISTRIBUTIONS:
        raise unknown("distribution", str(name), list(DISTRIBUTIONS), "distribution")
    return DISTRIBUTIONS[name].model_validate(given)


def _of_one_mode(given: object) -> object:
    if isinstance(given, dict) and given.get("distribution") == "modes":
        detail = "This must be the hazard of one mode. List every mode once, in `hazard.modes`."
        raise InvalidInput(detail, "distribution")
    return _of_its_distribution(given)


ModeHazard = Annotated[OneHazard, BeforeValidator(_of_one_mode)]


class ModesHazard(Input, SumOfHazards):
    """Independent failure modes, the first of which ends the life."""

    distribution: Literal["modes"] = "modes"
    """The form of the hazard."""
    modes: Annotated[dict[Name, ModeHazard], Field(min_length=1, max_length=MOST_MODES)]
    """Each mode's hazard, by its name."""

    @model_validator(mode="before")
    @classmethod
    def _count_first(cls, data: object) -> object:
        modes = data.get("modes") if isinstance(data, dict) else None
        if isinstance(modes, dict) and len(modes) > MOST_MODES:
            raise InvalidInput(f"Give at most {MOST_MODES} modes: pool the rare ones.", "modes")
        return data

    @property
    def parts(self) -> list[Lifetime]:
        """The modes' hazards."""
        return list(self.modes.values())


AnyHazard = Annotated[OneHazard | ModesHazard, BeforeValidator(_of_its_distribution)]

DISTRIBUTIONS: dict[str, type[Input]] = {
    model.model_fields["distribution"].default: model
    for model in (*get_args(OneHazard), ModesHazard)
}


def modes_of(hazard: Lifetime) -> dict[str, Lifetime]:
    """A hazard's named modes. Empty if it has none."""
    return dict(hazard.modes) if isinstance(hazard, ModesHazard) else {}


def scale_path(hazard: Lifetime) -> tuple[str, ...]:
    """Where to report that a hazard is in the wrong unit of time."""
    return ("hazard", "scale") if hasattr(hazard, "scale") else ("hazard",)


def check_priced(costs: UnitCosts, hazard: Lifetime | None, repair_hazard: Lifetime | None) -> None:
    """Refuse costs that do not suit these hazards. The path starts at the holder of all three."""
    if costs.has_minor_repairs and repair_hazard is None:
        raise InvalidInput(
            "Give either `repair` or `failure`, or beside both a `repair_hazard` that says how "
            "often minor repairs are needed.",
            *("costs", "repair"),
        )
    if repair_hazard and not costs.has_minor_repairs:
        detail = "To price minor repairs, give both `costs.repair` and `costs.failure`."
        raise InvalidInput(detail, "repair_hazard")
    costs.check_modes(modes_of(hazard) if hazard else {})
