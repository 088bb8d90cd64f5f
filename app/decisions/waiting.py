"""Verdicts as units that can be followed ahead, and what it costs to put their replacement off."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.validation import located_at
from app.decisions.rules import rule_of
from app.decisions.schemas import ORDERS
from app.decisions.verdict import Verdict
from app.solvers.errors import InvalidInput
from app.solvers.plant.definition import MOST_INSPECTIONS, PlantUnit
from app.solvers.plant.prices import costs_of_waiting, wear_of
from app.solvers.plant.prospects import Wear
from app.solvers.plant.rules import model_of, states_never_move, unit_of
from app.solvers.policy import Snapshot
from app.store import policies

WEEK = 7.0
"""The days of waiting that a decision prices."""
_MOST_INSPECTIONS_AHEAD = 5000
_MOST_REMEMBERED = 20_000

_remembered: dict[tuple[str, str | None, int | None], Wear] = {}


class Followed(NamedTuple):
    """A unit in service, and the wear that its rule describes."""

    wear: Wear
    unit: PlantUnit


def followed(
    connection: Connection, tag: str, verdict: Verdict, snapshot: Snapshot | None
) -> Followed | str:
    """An asset's unit, or the reason why it cannot be followed."""
    if verdict.action == "unknown" or verdict.policy_id is None:
        return verdict.reason
    if snapshot is None:
        return f"{verdict.reason} The unit's age or state is not known."
    rule = rule_of(connection, verdict.policy_id, verdict.own_costs)
    # A fit whose states never move has banded a signal of the position, such as its duty.
    policy = policies.find(connection, verdict.policy_id) if states_never_move(rule) else None
    position = int(snapshot.level) if policy and policy.fit else None
    key = verdict.policy_id, verdict.own_costs, position
    try:
        with located_at():
            if (wear := _remembered.get(key)) is None:
                if len(_remembered) >= _MOST_REMEMBERED:
                    _remembered.clear()
                wear = _remembered[key] = wear_of(model_of(rule, position))
            unit = unit_of(rule, snapshot, tag, verdict.action in ORDERS)
    except InvalidInput as error:
        return error.faults[0].detail
    if wear.inspections_in(unit.age) > MOST_INSPECTIONS / 2:
        return "Its age is more intervals than can be followed."
    return Followed(wear, unit)


def waiting_costs(units: Sequence[Followed | str], days: float = WEEK) -> list[float | None]:
    """What each unit is expected to cost more if it is replaced after `days`, and not today."""
    by_wear: dict[Wear, dict[int, PlantUnit]] = defaultdict(dict)
    for place, each in enumerate(units):
        if isinstance(each, Followed) and each.wear.is_ever_renewed:
            ahead = each.wear.inspections_in(days * each.unit.use_rate)
            if ahead <= _MOST_INSPECTIONS_AHEAD:
                by_wear[each.wear][place] = each.unit
    found: list[float | None] = [None] * len(units)
    for wear, own in by_wear.items():
        costs = costs_of_waiting(wear, list(own.values()), days).tolist()
        for place, cost in zip(own, costs, strict=True):
            found[place] = cost if math.isfinite(cost) else None
    return found
