"""How much there is to simulate in a forecast."""

import numpy as np

from app.solvers.errors import InvalidInput
from app.solvers.forecast.definition import ForecastDefinition
from app.solvers.plant.prices import wear_of
from app.solvers.plant.prospects import Prospects

MOST_STEPS = 2e9
_MODELS_TRIED = 200


def life_within(new: Prospects, span: float) -> tuple[float, float]:
    """The age that a new unit is expected to gain within `span`, and its failures there."""
    pieces = new.pieces(np.array([span]), 1)
    return max(float(new.uptime_in(pieces).sum()), 1e-100), float(new.failures_in(pieces).sum())


def expected_events(plant: ForecastDefinition) -> float:
    """About how many lives end, or are repaired, in one future, going by each model's new unit.

    Only the models with the most units are tried: the solver checks again by the means.
    """
    events = 0.0
    by_size = sorted(plant.places_by_model.items(), key=lambda each: -len(each[1]))
    for name, _ in by_size[:_MODELS_TRIED]:
        model, units = plant.models[name], plant.units_of(name)
        span = plant.end * max(unit.use_rate for unit in units)
        life, failures = life_within(wear_of(model).follow_new(span), span)
        use = plant.end * sum(unit.count * unit.use_rate for unit in units)
        # A life that outlasts the span is no event.
        events += use / life * (1 - life / span + (0 if model.costs.ends_life else failures))
    return events


def check_work(plant: ForecastDefinition, samples: int, events: float) -> float:
    """The lives and inspections in all the futures, if one has `events`. Refuses too many."""
    steps = events
    for name in plant.places_by_model:
        model = plant.models[name]
        each = plant.end / model.interval if model.interval and model.is_inspected else 0.0
        steps += sum(unit.count * (1 + each * unit.use_rate) for unit in plant.units_of(name))
    if steps > MOST_STEPS:
        raise InvalidInput(
            f"One future has about {steps:.3g} lives and inspections, and the most is "
            f"{MOST_STEPS:.0e}. Shorten this, and check that every age and time is in one unit.",
            *("definition", "horizon"),
        )
    if steps * samples > MOST_STEPS:
        raise InvalidInput(
            f"This makes about {steps * samples:.3g} lives and inspections to simulate, and the "
            f"most is {MOST_STEPS:.0e}. Give at most {MOST_STEPS // steps:,.0f} samples, or "
            "shorten `horizon`.",
            *("options", "samples"),
        )
    return steps * samples
