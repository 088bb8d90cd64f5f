"""A verdict as the decision of a given moment, with the figures that move as the unit ages."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.core.time import moment_or_none
from app.decisions.rules import rule_of
from app.decisions.schemas import Decision
from app.decisions.verdict import Verdict
from app.decisions.waiting import WEEK, Followed, followed, waiting_costs
from app.solvers.policy import Assessment, Snapshot

_NO_FIGURES = Assessment()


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


def costs_of_waiting(
    connection: Connection, judged: Sequence[Judged], days: float = WEEK
) -> list[float | None]:
    """What it costs to replace each unit after `days` and not today, where that can be told."""
    return waiting_costs(_followed(connection, judged, [each.snapshot for each in judged]), days)


def render(connection: Connection, judged: Sequence[Judged]) -> list[Decision]:
    """Each asset's decision."""
    return [Decision.model_validate(fields) for fields in decision_fields(connection, judged)]


def decision_fields(connection: Connection, judged: Sequence[Judged]) -> list[dict[str, Any]]:
    """The fields of each asset's `Decision`."""
    snapshots = [each.snapshot for each in judged]
    figures = _assessments(connection, judged, snapshots)
    waiting = waiting_costs(_followed(connection, judged, snapshots))
    each_asset = zip(judged, figures, waiting, strict=True)
    return [
        {
            "asset": tag,
            "asset_type": asset_type,
            "action": verdict.action,
            "reason": verdict.reason,
            "age": verdict.age_at(time),
            "due_at": moment_or_none(verdict.due_at),
            "reading_at": moment_or_none(verdict.reading_at),
            "policy_id": verdict.policy_id,
            "recommendation_id": verdict.recommendation_id,
            "cost_of_waiting": cost,
            **vars(own),
        }
        for (tag, asset_type, verdict, time), own, cost in each_asset
    ]


def _followed(
    connection: Connection, judged: Sequence[Judged], snapshots: Sequence[Snapshot | None]
) -> list[Followed | str]:
    pairs = zip(judged, snapshots, strict=True)
    return [followed(connection, each.tag, each.verdict, snapshot) for each, snapshot in pairs]


def _assessments(
    connection: Connection, judged: Sequence[Judged], snapshots: Sequence[Snapshot | None]
) -> list[Assessment]:
    """Each unit's figures. The units under one rule are assessed together."""
    by_rule: dict[tuple[str, str | None], dict[int, Snapshot]] = defaultdict(dict)
    for place, (each, snapshot) in enumerate(zip(judged, snapshots, strict=True)):
        if each.verdict.policy_id and snapshot:
            by_rule[each.verdict.policy_id, each.verdict.own_costs][place] = snapshot
    found = [_NO_FIGURES] * len(judged)
    for rule_key, own in by_rule.items():
        assessed = rule_of(connection, *rule_key).assess(list(own.values()))
        for place, figures in zip(own, assessed, strict=True):
            if judged[place].verdict.meter_is_silent:
                figures = replace(figures, remaining_life=None, failure_probability_next=None)
            found[place] = figures
    return found
