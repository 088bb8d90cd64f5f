"""Verdicts as units that can be followed ahead, and what it costs to put their replacement off."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from pydantic import ValidationError
from sqlalchemy import Connection

from app.core.validation import faults_in
from app.decisions.rules import rule_of
from app.decisions.schemas import ORDERS
from app.decisions.verdict import Verdict
from app.solvers.errors import InvalidInput
from app.solvers.plant.definition import MOST_INSPECTIONS, PlantUnit
from app.solvers.plant.prices import costs_of_waiting, wear_of
from app.solvers.plant.prospects import Wear
from app.solvers.plant.rules import model_of, states_never_move, unit_of
from app.solvers.policy import Rule, Snapshot
from app.store import policies

WEEK = 7.0
"""The days of waiting that a decision prices."""
_MOST_INSPECTIONS_AHEAD = 5000
_MOST_REMEMBERED = 20_000

_remembered: dict[tuple[str, str | None], Callable[[float], Wear]] = {}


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
    key = verdict.policy_id, verdict.own_costs
    if (wear_at := _remembered.get(key)) is None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        wear_at = _remembered[key] = _wear_by_level(connection, verdict.policy_id, rule)
    try:
        wear = wear_at(snapshot.level)
        unit = unit_of(rule, snapshot, tag, verdict.action in ORDERS)
    except ValidationError as error:
        return faults_in(error.errors())[0].detail
    except InvalidInput as error:
        return error.faults[0].detail
    if wear.inspections_in(unit.age) > MOST_INSPECTIONS / 2:
        return "Its age is more intervals than can be followed."
    return Followed(wear, unit)


def _wear_by_level(connection: Connection, policy_id: str, rule: Rule) -> Callable[[float], Wear]:
    wear_in = cache(lambda position: wear_of(model_of(rule, position)))
    # A fit whose states never move has banded a signal of the position, such as its duty.
    policy = policies.find(connection, policy_id) if states_never_move(rule) else None
    return lambda level: wear_in(int(level) if policy and policy.fit else None)


def waiting_costs(units: Sequence[Followed | str], days: float = WEEK) -> list[float | None]:
    """What each unit is expected to cost more if it is replaced after `days`, and not today."""
    # Those with an order go apart, since a mix of the two takes a table of ages for each unit.
    by_wear: dict[tuple[Wear, bool], dict[int, PlantUnit]] = defaultdict(dict)
    for place, each in enumerate(units):
        if isinstance(each, Followed) and each.wear.is_ever_renewed:
            ahead = each.wear.inspections_in(days * each.unit.use_rate)
            if ahead <= _MOST_INSPECTIONS_AHEAD:
                by_wear[each.wear, each.unit.ordered][place] = each.unit
    found: list[float | None] = [None] * len(units)
    for (wear, _), own in by_wear.items():
        costs = costs_of_waiting(wear, list(own.values()), days).tolist()
        for place, cost in zip(own, costs, strict=True):
            found[place] = cost if math.isfinite(cost) else None
    return found
