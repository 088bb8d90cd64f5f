"""Stored machines and their parts as the `vehicles` and `components` of a `fleet_schedule`."""

import math
from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.time import from_microseconds, local_zone
from app.core.wording import figure, quoted
from app.history import clock
from app.history.columns import slices_of, take
from app.history.inspections import LAST, inspections_of
from app.history.lives import ObservedType
from app.history.settings import calendar_length, same_unit
from app.jobs.from_assets.units import StoredUnit, stored_units
from app.jobs.pooling import Definition
from app.solvers.degradation_threshold.rule import ThresholdRule
from app.solvers.errors import InvalidInput
from app.solvers.fleet_schedule.on_records import FleetPart, FleetScheduleOnRecords
from app.store import assets

_SPANS_OF_A_LIFE = 4
"""Wear is measured over a few long spans, in which a gauge's noise counts for little."""


def take_fleet(
    connection: Connection,
    form: FleetScheduleOnRecords,
    definition: Definition,
    warnings: list[str],
) -> None:
    """Put each part's wear, and each vehicle's health, in place of the asset types."""
    for name in ("parts", "site", "unavailable"):
        definition.pop(name, None)
    fitted = [_parts_by_vehicle(connection, form, number) for number in range(len(form.parts))]
    health: dict[str, dict[str, float]] = {vehicle: {} for own in fitted for vehicle in own}
    definition["components"] = []
    for number, (part, own) in enumerate(zip(form.parts, fitted, strict=True)):
        _check_part(number, own, fitted[0], list(health))
        units = list(own.values())
        if part.signal:
            component, values = _by_signal(connection, part, units, warnings)
        else:
            component, values = _by_distance(part, units)
        definition["components"].append(component | _name_and_cost(part, units[0]))
        for vehicle, value in zip(own, values, strict=True):
            health[vehicle][part.asset_type] = value
    unavailable = form.unavailable or {}
    for vehicle in unavailable.keys() - health.keys():
        detail = f"There is no vehicle {quoted(vehicle)}."
        raise InvalidInput(detail, "definition", "unavailable", vehicle)
    definition["vehicles"] = [
        {"name": vehicle, "health": health[vehicle], "unavailable": unavailable.get(vehicle, [])}
        for vehicle in sorted(health)
    ]
    today = from_microseconds(clock.now(connection)).astimezone(local_zone()).date()
    definition.setdefault("start_date", today.isoformat())


def _parts_by_vehicle(
    connection: Connection, form: FleetScheduleOnRecords, number: int
) -> dict[str, StoredUnit]:
    name, place = form.parts[number].asset_type, ("parts", number, "asset_type")
    rows = [row for row in assets.listed(connection, asset_type=name, site=form.site) if row.parent]
    if not rows:
        detail = f"No asset of the type {quoted(name)} has a `parent`. Give each its vehicle."
        raise InvalidInput(detail, "definition", *place)
    found: dict[str, StoredUnit] = {}
    units = stored_units(connection, [row.tag for row in rows], *place)
    for row, unit in zip(rows, units, strict=True):
        if (other := found.setdefault(row.parent or "", unit)) is not unit:
            raise unit.refusal(f"Its vehicle also has {quoted(other.tag)}. Give each its own type.")
    return found


def _check_part(
    number: int, own: dict[str, StoredUnit], first: dict[str, StoredUnit], vehicles: Sequence[str]
) -> None:
    place = "definition", "parts", number, "asset_type"
    if lacking := [vehicle for vehicle in vehicles if vehicle not in own]:
        raise InvalidInput(f"The vehicle {quoted(lacking[0])} has no part of this type.", *place)
    ageing, of_first = (next(iter(each.values())).case.history.ageing for each in (own, first))
    unit, shared = ageing.settings.age_unit, of_first.settings.age_unit
    by_calendar = ageing.ages_by == "calendar"
    if unit is None or (by_calendar and calendar_length(unit)) or not same_unit(unit, shared):
        raise InvalidInput("Every part must age by a meter, in the missions' unit.", *place)


def _name_and_cost(part: FleetPart, stored: StoredUnit) -> Definition:
    costs = stored.case.rule.costs if stored.case.rule else None
    if part.replacement is None and costs is None:
        raise stored.refusal("No policy gives its cost. Give `replacement`.")
    usual = costs.replacement if costs else None
    return {
        "name": part.asset_type,
        "replacement": usual if part.replacement is None else part.replacement,
    }


def _by_distance(part: FleetPart, units: Sequence[StoredUnit]) -> tuple[Definition, list[float]]:
    limit, rule = part.limit, units[0].case.rule
    if limit is None and rule and not rule.signals:
        limit = float(rule.age_limits(np.zeros(1), np.zeros(1))[0])
    if limit is None or not 0 < limit < math.inf:
        raise units[0].refusal("No policy gives it an age limit. Give a `limit` above 0.")
    return {"limit": limit}, [each.unit.age for each in units]


def _by_signal(
    connection: Connection, part: FleetPart, units: Sequence[StoredUnit], warnings: list[str]
) -> tuple[Definition, list[float]]:
    """Health runs from 0 at a new unit's usual value to 1 at the failure level."""
    signal, rule = part.signal or "", units[0].case.rule
    limit, failure = part.limit, part.failure_level
    if isinstance(rule, ThresholdRule) and rule.signal == signal:
        limit = rule.threshold if limit is None else limit
        failure = rule.failure_level if failure is None else failure
    if limit is None or failure is None:
        raise units[0].refusal("No threshold is in force on it. Give `limit` and `failure_level`.")
    new, rate, variance = _wear(connection, part, units[0])
    span = failure - new
    if rate * span <= 0 or not 0 < (limit - new) / span <= 1:
        raise units[0].refusal(
            f"{quoted(signal)} starts at about {figure(new)}. It must move from there to `limit`, "
            "and on to `failure_level`."
        )
    latest = inspections_of(connection, [each.unit for each in units], [signal], None).latest
    values = []
    for each, value, read_age in zip(units, latest.value[:, 0], latest.age[:, 0], strict=True):
        if np.isnan(read_age):
            warnings.append(f"{quoted(each.tag)} has no reading, so it is taken to wear as usual.")
            value, read_age = new, 0.0
        values.append(max(float(value - new + rate * (each.unit.age - read_age)) / span, 0.0))
    mean, scale = rate / span, max(variance / (rate * span), 1e-9)
    return {"limit": (limit - new) / span, "wear": {"shape": mean / scale, "scale": scale}}, values


def _wear(
    connection: Connection, part: FleetPart, any_unit: StoredUnit
) -> tuple[float, float, float]:
    """A new unit's value, and the mean and variance of the signal's move in a unit of distance."""
    observed = ObservedType(connection, part.asset_type, any_unit.case.history.ageing)
    firsts, distances, moves = [], [], []
    for group in observed.groups():
        units = [life.unit for own in group for life in own.lives]
        if not units:
            continue
        rows = inspections_of(connection, units, [part.signal or ""], None, in_hindsight=True).rows
        rows = take(rows, rows.role != LAST)
        for own in slices_of(rows.unit, len(units)):
            if own.stop > own.start and rows.age[own.stop - 1] > rows.age[own.start]:
                picks = np.unique(
                    np.linspace(own.start, own.stop - 1, _SPANS_OF_A_LIFE + 1).astype(int)
                )
                firsts.append((rows.age[own.start], rows.values[own.start, 0]))
                distances += np.diff(rows.age[picks]).tolist()
                moves += np.diff(rows.values[picks, 0]).tolist()
    if len(moves) < 3:
        raise any_unit.refusal(f"Its type has too few readings of {quoted(part.signal or '')}.")
    distance, move = np.array(distances), np.array(moves)
    rate = float(move.sum() / distance.sum())
    new = float(np.median([value - rate * age for age, value in firsts]))
    return new, rate, float(((move - rate * distance) ** 2).sum() / distance.sum())
