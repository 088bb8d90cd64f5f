"""A verdict as the decision of a given moment, with the figures that move as the unit ages."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.time import from_microseconds
from app.decisions.rules import rule_of
from app.decisions.schemas import Decision
from app.decisions.verdict import Verdict
from app.decisions.waiting import WEEK, followed, waiting_costs
from app.solvers.policy import Assessment, Snapshot


class Judged(NamedTuple):
    """An asset's verdict, and the moment for which it is wanted."""

    tag: str
    asset_type: str | None
    verdict: Verdict
    time: int

    @property
    def snapshot(self) -> Snapshot | None:
        """The unit at that moment, if its age and its level are known."""
        snapshot, age = self.verdict.snapshot, self.verdict.age_at(self.time)
        return None if snapshot is None or age is None else Snapshot(age, *snapshot[1:])


def _moment(time: int | None) -> datetime | None:
    return None if time is None else from_microseconds(time)


def costs_of_waiting(
    connection: Connection, judged: Sequence[Judged], days: float = WEEK
) -> list[float | None]:
    """What it costs to replace each unit after `days` and not today, where that can be told."""
    units = [followed(connection, each.tag, each.verdict, each.snapshot) for each in judged]
    return waiting_costs(units, days)


def render(connection: Connection, judged: Sequence[Judged]) -> list[Decision]:
    """Each asset's decision. The units under one rule are assessed together."""
    by_rule: dict[tuple[str, str | None], dict[int, Snapshot]] = defaultdict(dict)
    units = []
    for place, each in enumerate(judged):
        snapshot = each.snapshot
        units.append(followed(connection, each.tag, each.verdict, snapshot))
        if each.verdict.policy_id and snapshot:
            by_rule[each.verdict.policy_id, each.verdict.own_costs][place] = snapshot
    figures: dict[int, Assessment] = defaultdict(Assessment)
    for rule_key, snapshots in by_rule.items():
        assessed = rule_of(connection, *rule_key).assess(list(snapshots.values()))
        figures.update(zip(snapshots, assessed, strict=True))
    for place, each in enumerate(judged):
        if each.verdict.meter_is_silent:
            figures[place] = replace(
                figures[place], remaining_life=None, failure_probability_next=None
            )
    waiting = waiting_costs(units)
    return [
        Decision(
            asset=tag,
            asset_type=asset_type,
            action=verdict.action,
            reason=verdict.reason,
            age=verdict.age_at(time),
            due_at=_moment(verdict.due_at),
            reading_at=_moment(verdict.reading_at),
            policy_id=verdict.policy_id,
            recommendation_id=verdict.recommendation_id,
            cost_of_waiting=waiting[place],
            **vars(figures[place]),
        )
        for place, (tag, asset_type, verdict, time) in enumerate(judged)
    ]
