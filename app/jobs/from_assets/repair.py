"""A stored asset as the `hazard`, `costs` and `start` of a `repair_or_replace` definition."""

import math

from sqlalchemy import Connection

from app.core.wording import figure
from app.jobs.from_assets.units import StoredUnit, nearest_weibull, stored_units
from app.jobs.pooling import Definition
from app.solvers.lifetime.weibull import Hazard


def take_unit(connection: Connection, definition: Definition, warnings: list[str]) -> None:
    """Put the asset's numbers in place of its tag."""
    [stored] = stored_units(connection, [definition.pop("asset")], "asset")
    age = stored.unit.age
    if "hazard" not in definition:
        hazard, how_near = nearest_weibull(stored.hazard_rule().wear)
        definition["hazard"] = {"shape": hazard.shape, "scale": hazard.scale}
        warnings += [how_near] if how_near else []
        age = _age_by_condition(stored, hazard, warnings)
    definition["costs"] = _costs(stored) | definition.get("costs", {})
    if "replacement" not in definition["costs"]:
        raise stored.refusal("No policy gives its costs. Give `costs`.")
    definition["start"] = {"age": age, "failures": len(stored.unit.stay.repairs)}
    if age_unit := stored.case.history.ageing.settings.age_unit:
        definition["age_unit"] = age_unit


def _costs(stored: StoredUnit) -> dict[str, float]:
    costs = stored.case.rule.costs if stored.case.rule else None
    if costs is None:
        return {}
    found = {"replacement": costs.replacement}
    if costs.repair is not None:
        found["repair"] = costs.repair
    if costs.failure is not None:
        found["breakdown"] = max(costs.failure - costs.replacement, 0.0)
    return found


def _age_by_condition(stored: StoredUnit, hazard: Hazard, warnings: list[str]) -> float:
    """The age at which the Weibull gives the median life that the unit's readings do."""
    rule, snapshot, age = stored.hazard_rule(), stored.verdict.snapshot, stored.unit.age
    if not rule.signals or snapshot is None or not hazard.rises:
        return age
    [assessment] = rule.assess([snapshot])
    if (left := (assessment.remaining_life or {}).get("p50")) is None:
        return age
    young, old = 0.0, 10 * hazard.scale
    for _ in range(50):
        middle = (young + old) / 2
        outlasts = hazard.time_to_accrue(middle, math.log(2)) > left
        young, old = (middle, old) if outlasts else (young, middle)
    warnings.append(
        f"By its readings the unit is as good as one of age {figure(young)}, and is taken as that. "
        f"Its true age is {figure(age)}."
    )
    return young
