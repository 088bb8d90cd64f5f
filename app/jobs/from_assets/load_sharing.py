"""Stored assets as the `groups` of a `load_sharing` definition."""

from sqlalchemy import Connection

from app.core.wording import quoted
from app.history.settings import same_unit
from app.jobs.from_assets.units import StoredUnit, nearest_weibull, stored_units
from app.jobs.pooling import Definition
from app.solvers.errors import InvalidInput
from app.solvers.lifetime.remaining_life import WearModel
from app.store import assets

_ONE_STATE = {"log_risk": [0], "transition": [[1]]}


def take_groups(connection: Connection, definition: Definition, warnings: list[str]) -> None:
    """Put each asset's model, costs, age and state in place of its tag."""
    groups, first = [], None
    for number, group in enumerate(definition.pop("asset_groups")):
        field = "assets" if "assets" in group else "parent"
        parent, named = group.pop("parent", None), group.pop("assets", None)
        tags = named or [row.tag for row in assets.listed(connection, parent=parent)]
        if not tags:
            detail = f"No asset has the parent {quoted(parent)}."
            raise InvalidInput(detail, "definition", "asset_groups", number, field)
        units = stored_units(connection, tags, "asset_groups", number, field)
        first = first or units[0]
        components = [_component(each, first, warnings) for each in units]
        groups.append(({"name": parent} if parent else {}) | group | {"components": components})
    assert first is not None
    rule = first.hazard_rule()
    definition |= {"groups": groups, "interval": rule.interval, "age_unit": rule.age_unit}
    definition.setdefault("exposure", "start")  # As a fit's chain prices an interval.
    warnings[:] = dict.fromkeys(warnings)


def _component(stored: StoredUnit, first: StoredUnit, warnings: list[str]) -> Definition:
    rule, shared = stored.hazard_rule(), first.hazard_rule()
    if rule.interval is None or rule.costs is None:
        raise stored.refusal("Its policy has no `interval`. Put one in force that has.")
    if rule.interval != shared.interval or not same_unit(rule.age_unit, shared.age_unit):
        raise stored.refusal(f"Its policy has another interval than that of {quoted(first.tag)}.")
    hazard, how_near = nearest_weibull(WearModel.of(rule.hazard, None, None))
    warnings += [how_near] if how_near else []
    if rule.costs.repair is None:
        warnings.append(
            "Here a failed unit is repaired and runs on, so each failure is charged what its "
            "policy pays for one that ends a life."
        )
    start: Definition = {"age": stored.unit.age}
    if snapshot := stored.verdict.snapshot:
        start["state"] = int(snapshot.level)
    elif rule.wear.states > 1:
        warnings.append(f"{quoted(stored.tag)} has no reading, so its state is a new unit's.")
    return {
        "name": stored.tag,
        "hazard": {"shape": hazard.shape, "scale": hazard.scale},
        "condition": rule.condition.model_dump(exclude_none=True) if rule.condition else _ONE_STATE,
        "costs": {
            "replacement": rule.costs.replacement,
            "repair": rule.costs.repair or rule.costs.per_failure,
        },
        "start": start,
    }
