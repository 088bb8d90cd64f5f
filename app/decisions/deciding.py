"""The decision for each of some assets, from the stored records, the policy and the time alone."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.core.time import EARLIEST, LATEST, to_microseconds
from app.core.wording import quoted
from app.decisions.freshness import freshness_of
from app.decisions.replay import replay
from app.decisions.rules import applying, rule_of
from app.decisions.verdict import UnitJudge, Verdict, unjudged
from app.history.clock import when
from app.history.inspections import Inspections, inspections_of
from app.history.service import History, histories_of
from app.history.settings import Ageing, same_unit
from app.history.tracks import CalendarTrack
from app.recommendations.dismissals import Dismissal, dismissal_of
from app.solvers.policy import Rule
from app.store import policies, readings, recommendations
from app.store.assets import AssetRow
from app.store.policies import PolicyRow
from app.store.readings import Span
from app.store.recommendations import RecommendationRow


@dataclass(slots=True)
class Case:
    """One asset's history, and the policy that covers it."""

    history: History
    policy: PolicyRow | None
    rule: Rule | None
    recommendation: RecommendationRow | None = None
    """The asset's latest, live or closed."""
    dismissal: Dismissal | None = None

    @property
    def starts_at(self) -> int | None:
        """When the policy starts, if it has a start."""
        start = self.policy.starts_at if self.policy else None
        return None if start is None else to_microseconds(start)

    @property
    def obstacle(self) -> str | None:
        """Why the policy cannot judge this asset, if it cannot."""
        history = self.history
        if history.in_service is None:
            retired = when(history.units[-1].stay.end)
            return f"No unit is in service: the last was retired on {retired}."
        if self.rule is None:
            untyped = "" if history.asset.asset_type else ", which has no type"
            return f"No policy is in force for this asset{untyped}."
        if not same_unit(self.rule.age_unit, history.ageing.settings.age_unit):
            counts_in = quoted(self.rule.age_unit or "")
            return f"The policy counts age in {counts_in}, and the type does not."
        return None


def cases_of(
    connection: Connection,
    assets: Sequence[AssetRow],
    now: int,
    *,
    as_of: bool = False,
    since: Mapping[int, int] | None = None,
    ageing: Mapping[str, Ageing] | None = None,
) -> list[Case]:
    """Each asset's case. `as_of` takes the policies of that time; the rest are `histories_of`'s."""
    serials = [asset.serial for asset in assets]
    types = {asset.asset_type for asset in assets if asset.asset_type}
    covering: dict[int | str | None, list[PolicyRow]] = defaultdict(list)
    for each in policies.covering(connection, serials, types):
        covering[each.asset or each.asset_type].append(each)

    wanted, found, moment = dict(since or {}), [], now if as_of else None
    of_type = {name: applying([], covering[name], moment) for name in (*types, None)}
    for asset in assets:
        if asset.serial in covering:
            policy = applying(covering[asset.serial], covering[asset.asset_type], moment)
        else:
            policy = of_type[asset.asset_type]
        rule = rule_of(connection, policy.id, asset.costs) if policy else None
        if policy and policy.starts_at and rule and rule.staged:
            start = to_microseconds(policy.starts_at)
            wanted[asset.serial] = min(start, wanted.get(asset.serial, LATEST))
        found.append((policy, rule))
    histories = histories_of(connection, assets, now, wanted, ageing)
    recommended = recommendations.bearing_on(connection, serials, now if as_of else LATEST)
    cases = []
    for history, own in zip(histories, found, strict=True):
        rows = recommended[history.asset.serial]
        dismissal = dismissal_of(rows, history.units[-1].stay, now)
        cases.append(Case(history, *own, rows[-1] if rows else None, dismissal))
    return cases


def decide(connection: Connection, cases: Sequence[Case], now: int) -> list[Verdict]:
    """Each case's verdict. Those under one rule are replayed together. Nothing is written."""
    verdicts: dict[int, Verdict] = {}
    by_rule: dict[tuple[str, int], list[Case]] = defaultdict(list)
    for case in cases:
        if obstacle := case.obstacle:
            verdicts[case.history.asset.serial] = unjudged(case.history, obstacle)
        elif case.policy:
            by_rule[case.policy.id, id(case.rule)].append(case)
    for same in by_rule.values():
        for case, verdict in zip(same, _judge(connection, same, now), strict=True):
            verdicts[case.history.asset.serial] = verdict

    found = []
    for case, next_record in zip(cases, _next_records(connection, cases, now), strict=True):
        verdict = verdicts[case.history.asset.serial]
        verdict.policy_id = case.policy.id if case.policy else None
        verdict.own_costs = case.history.asset.costs
        verdict.review_at = min(verdict.review_at, next_record)
        if (row := case.recommendation) and now < (row.closed_at or LATEST):
            verdict.recommendation_id = row.id
        found.append(verdict)
    return found


def inspect(connection: Connection, cases: Sequence[Case], rule: Rule) -> Inspections:
    """The inspections of the units in service, as the rule of their policy takes them."""
    units = [case.history.units[-1] for case in cases]
    origins = np.array([origin_of(case) for case in cases]) if rule.staged else None
    return inspections_of(
        connection, units, rule.signals, rule.interval, origins=origins, window=rule.window
    )


def _judge(connection: Connection, cases: Sequence[Case], now: int) -> Iterator[Verdict]:
    policy, rule = cases[0].policy, cases[0].rule
    assert policy is not None and rule is not None
    seen = inspect(connection, cases, rule)
    dismissed = [case.dismissal.orders_until if case.dismissal else EARLIEST for case in cases]
    standings = replay(rule, seen, cases[0].starts_at, np.array(dismissed))
    freshness = freshness_of(seen, rule.signals)
    for case, standing, fresh in zip(cases, standings, freshness, strict=True):
        judge = UnitJudge(case.history, rule, standing, fresh, now, case.dismissal)
        yield judge.verdict(policy.lead_time)


def origin_of(case: Case) -> float:
    """The age of the unit in service at the start of the plan: negative if it came later."""
    *earlier, unit = case.history.units
    start, track = case.starts_at, unit.track
    if track is None or start is None:
        return 0.0
    if isinstance(track, CalendarTrack) or track.begins <= start:
        return track.known_at(start)
    # By meter, the plan has run for the use that the position has had since.
    used = [
        each.age - each.track.known_at(start)
        for each in earlier
        if each.track and each.stay.end > start
    ]
    return track.first_age - sum(used)


def _next_records(connection: Connection, cases: Sequence[Case], now: int) -> list[int]:
    """When each asset's first record that is dated in the future begins to count."""
    times, spans, owners = [], [], []
    for place, case in enumerate(cases):
        times.append(next((each.time for each in case.history.events if each.time > now), LATEST))
        for series in case.history.series.values():
            if series.last_time > now:
                spans.append(Span(series.serial, now + 1))
                owners.append(place)
    for place, first in zip(owners, readings.read(connection, spans, 1), strict=True):
        times[place] = min(times[place], int(first["time"][0]))
    return times
