"""Holding a policy against the records: its failures, its signals, its orders and its cost."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.time import DAY, from_microseconds, to_microseconds
from app.core.wording import counted, figure, quoted
from app.decisions.rules import rule_of
from app.history.clock import when
from app.history.inspections import INSPECTION, Inspections, inspections_of
from app.history.lives import Life, ObservedType
from app.history.settings import ageing_of, same_unit
from app.models import service as models
from app.policies.service import covered_by
from app.recommendations.schemas import Found
from app.solvers.policy import Rule
from app.store import assets, events, recommendations
from app.store.events import Event
from app.store.policies import PolicyRow
from app.watching.costs import PeriodTotals
from app.watching.drift import first_shift
from app.watching.exposure import FailureExposure
from app.watching.schemas import FailureShift, Watch, WatchedFailures, WatchedOrders, WatchedSignal

_LOG_MAY_LAG = 90 * DAY
"""No failure for this long is no evidence yet: work orders are often loaded in batches."""
_TAIL = 0.005
_FEWEST_EARLIER, _FEWEST_RECENT, _MOST_RECENT = 50, 20, 200
_SHARE_OUTSIDE = 0.25


def type_of(connection: Connection, policy: PolicyRow) -> str | None:
    """The type that a policy is for, or that of its one asset."""
    own = assets.find(connection, policy.tag) if policy.tag else None
    return own.asset_type if own else policy.asset_type


@dataclass(frozen=True)
class Watched:
    """The records that a policy is held against."""

    connection: Connection
    policy: PolicyRow
    since: int
    unseen_from: int
    """Where the records begin that its model was not fitted to."""
    observed: ObservedType | None
    """None if the policy's one asset no longer has a type that counts age as it does."""

    @classmethod
    def of(cls, connection: Connection, policy: PolicyRow, since: int) -> "Watched":
        """The records of the policy's type, over the span in which failures were being logged."""
        model = models.find(connection, policy.fit) if policy.fit else None
        logged_from = model.records.observed_from if model else None
        fitted_until = model.records.observed_until if model else None
        unseen_from = min(since, to_microseconds(fitted_until)) if fitted_until else since
        name = type_of(connection, policy) or ""
        ageing, rule = ageing_of(connection, [name]).get(name), rule_of(connection, policy.id)
        if ageing is None or not same_unit(ageing.settings.age_unit, rule.age_unit):
            return cls(connection, policy, since, unseen_from, None)
        observed = ObservedType(connection, name, ageing, logged_from, is_complete=True)
        if policy.ended_at:
            observed.until = min(observed.until, to_microseconds(policy.ended_at))
        if logged_from is None and observed.failures_begin_late():
            observed.since = min(observed.failure_times[0], unseen_from)
        return cls(connection, policy, since, unseen_from, observed)

    @property
    def until(self) -> int:
        """The last record, or the policy's end."""
        return max(self.observed.until, self.since) if self.observed else self.since

    @property
    def first(self) -> int:
        """When failures began to be logged."""
        return self.observed.since if self.observed else self.since

    def lives(self) -> Iterator[list[Life]]:
        """In groups, the lives of the assets that the policy covers."""
        members = covered_by(self.connection, self.policy)
        for group in self.observed.groups(members) if self.observed else ():
            if lives := [life for own in group for life in own.lives]:
                yield lives

    def inspect(self, lives: Sequence[Life], rule: Rule) -> Inspections:
        """The lives' inspections, as a rule takes them."""
        units = [life.unit for life in lives]
        return inspections_of(
            self.connection, units, rule.signals, rule.interval, window=rule.window
        )


def report(watched: Watched, pause: Callable[[], None] = lambda: None) -> Watch:
    """How a policy has fared. `pause` is called before each group of assets."""
    policy, rule = watched.policy, rule_of(watched.connection, watched.policy.id)
    exposure, before, since = (
        FailureExposure(rule, watched.unseen_from),
        PeriodTotals(),
        PeriodTotals(),
    )
    times, values = [np.zeros(0, np.int64)], [np.zeros((0, len(rule.signals)))]
    for lives in watched.lives():
        pause()
        seen = watched.inspect(lives, rule)
        exposure.add(lives, seen)
        inspected = seen.rows.role == INSPECTION
        times.append(seen.rows.time[inspected])
        values.append(np.where(seen.rows.measured, seen.rows.values, np.nan)[inspected])
        before.add(lives, watched.first, watched.since)
        since.add(lives, watched.since, watched.until)
    failures = _failures(exposure, watched.until)
    signals = list(_signals(rule, np.concatenate(times), np.concatenate(values), exposure.since))
    serials = [each.serial for each in covered_by(watched.connection, policy)]
    logged = list(chain(*events.of_assets(watched.connection, serials).values()))
    return Watch(
        policy_id=policy.id,
        asset_type=policy.asset_type,
        asset=policy.tag,
        since=from_microseconds(watched.since),
        until=from_microseconds(watched.until),
        drifted=failures.shift is not None or any(each.has_left for each in signals),
        summary=_summary(failures, signals),
        failures=failures,
        signals=signals,
        orders=_orders(watched.connection, policy.id),
        cost_before=before.priced(rule.costs, _spent(logged, watched.first, watched.since)),
        cost_since=since.priced(rule.costs, _spent(logged, watched.since, watched.until)),
    )


def _spent(logged: Sequence[Event], after: int, until: int) -> float | None:
    costs = [each.cost for each in logged if after < each.time <= until and each.cost is not None]
    return sum(costs) if costs else None


def _failures(exposure: FailureExposure, until: int) -> WatchedFailures:
    instants, counts = np.unique(np.array(exposure.failure_times, np.int64), return_counts=True)
    times, seen = np.append(exposure.since, instants), np.append(0, np.cumsum(counts))
    if times[-1] < until - _LOG_MAY_LAG:
        times, seen = np.append(times, until - _LOG_MAY_LAG), np.append(seen, seen[-1])
    expected, total = exposure.expected_by(times), exposure.total
    shift = None
    if found := first_shift(seen, expected):
        shift = FailureShift(
            direction=found.direction,
            began_at=from_microseconds(int(times[found.began])),
            flagged_at=from_microseconds(int(times[found.flagged])),
            seen=int(seen[-1] - seen[found.began]),
            expected=max(total - float(expected[found.began]), 0.0),
        )
    return WatchedFailures(seen=int(seen[-1]), expected=total, shift=shift)


def _signals(rule: Rule, times: Integers, values: Floats, since: int) -> Iterator[WatchedSignal]:
    order = np.argsort(times, kind="stable")
    for name, column in zip(rule.signals, values[order].T, strict=True):
        is_read, is_earlier = ~np.isnan(column), times[order] <= since
        earlier, recent = column[is_read & is_earlier], column[is_read & ~is_earlier]
        if len(earlier) >= _FEWEST_EARLIER:
            low, high = np.quantile(earlier, [_TAIL, 1 - _TAIL]).tolist()
            recent = recent[-_MOST_RECENT:]
            outside = int(np.count_nonzero((recent < low) | (recent > high)))
            yield WatchedSignal(
                signal=name,
                low=low,
                high=high,
                inspections=len(recent),
                outside=outside,
                has_left=len(recent) >= _FEWEST_RECENT and outside > _SHARE_OUTSIDE * len(recent),
            )


def _orders(connection: Connection, policy_id: str) -> WatchedOrders:
    counts = dict.fromkeys(WatchedOrders.model_fields, 0)
    for each in recommendations.listed(connection, policy_id=policy_id):
        row = each.row
        if row.found:
            failed = Found.model_validate_json(row.found).failed or row.action == "failed"
            counts["failed_first" if failed else "followed"] += 1
        else:
            counts["live" if row.closed_at is None else row.status] += 1
    return WatchedOrders(**counts)


def _summary(failures: WatchedFailures, signals: Sequence[WatchedSignal]) -> str:
    if shift := failures.shift:
        said = (
            f"There are {shift.direction} failures than the model expects: {shift.seen:,} against "
            f"{shift.expected:,.1f} since {when(to_microseconds(shift.began_at))}."
        )
    else:
        said = (
            f"{counted(failures.seen, 'failure')} against {failures.expected:,.1f} expected, "
            "which is no sign of a change."
        )
    for each in signals:
        if each.has_left:
            said += (
                f" {quoted(each.signal)} has left its fitted range of {figure(each.low)} to "
                f"{figure(each.high)}, in {each.outside} of the last {each.inspections} "
                "inspections."
            )
    return said
