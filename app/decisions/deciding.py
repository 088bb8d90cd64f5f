"""The decision for each of some assets, from the stored records, the policy and the time alone.

`decide` writes nothing. Checkpoints only spare it part of the walk.
"""

import hashlib
import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.core.time import DAY, EARLIEST, LATEST, MICROSECOND, to_microseconds
from app.core.wording import quoted
from app.decisions.rules import applying, rule_of
from app.decisions.verdict import Verdict, judge, when
from app.decisions.walk import Terms, Walk, WalkState, side_by_side
from app.history.settings import UNSET, TypeSettings, by_meter, calendar_length
from app.history.settings import settings_of as type_settings
from app.history.units import Timeline, Unit, meter_points, meter_track, timeline
from app.solvers.policy import Rule
from app.store import decisions, events, policies, readings
from app.store.events import Event
from app.store.readings import METER, NO_POINTS, Points, Series, Span
from app.store.rows import Row

CHECKPOINT_EVERY = 32
"""Instants. It bounds what one new reading makes us read again."""
RECENT_EVENTS = 40
_VALUES_AT_ONCE = 500_000
_UNITS_ASKED = 4
_AGE_ONLY = Rule(age_unit=None, interval=None)
_STATE = TypeAdapter(WalkState)

Checkpoint = tuple[int, int, str, str, str | None]


@dataclass
class Case:
    """One asset at one time, and what was made of it."""

    asset: Row
    settings: TypeSettings
    policy: Row | None
    events: list[Event]
    series: dict[str, Series]
    verdict: Verdict = field(init=False)
    walk: Walk | None = None
    setting: str = ""
    """A digest of the terms. A checkpoint is of use only under the same."""
    resumed_at: int | None = None
    checkpoints: list[Checkpoint] = field(default_factory=list)


def carries_ages(logged: Sequence[Event], series: dict[str, Series]) -> bool:
    return (METER in series and series[METER].positive) or any(event.age for event in logged)


def decide(
    connection: Connection,
    assets: Sequence[Row],
    now: int,
    *,
    as_of: bool = False,
    probe: Rule | None = None,
) -> list[Case]:
    """`as_of` takes the policies of that time. A `probe` is walked in place of any policy."""
    serials = [asset.serial for asset in assets]
    types = {asset.asset_type for asset in assets} - {None}
    settings = type_settings(connection, types)
    logged, series = events.of_assets(connection, serials), readings.series_of(connection, serials)
    covering = defaultdict(list)
    for policy in [] if probe else policies.covering(connection, serials, types):
        covering[policy.asset or policy.asset_type].append(policy)
    cases = [
        Case(
            asset,
            settings.get(asset.asset_type, UNSET),
            applying(covering[asset.serial], covering[asset.asset_type], now if as_of else None),
            logged[asset.serial],
            series[asset.serial],
        )
        for asset in assets
    ]
    stored = {} if probe else decisions.last_checkpoints(connection, serials, now)
    for case in cases:
        _take_up(connection, case, stored.get(case.asset.serial), now, probe or _AGE_ONLY)
    for part in _parts(cases, now):
        points = iter(readings.read(connection, [s for _, _, spans in part for s in spans if s]))
        for case, walk, spans in part:
            _walk_on(case, walk, [next(points) if span else NO_POINTS for span in spans], now)
    _review_at_later_records(connection, cases, now)
    return cases


def _why_no_policy(case: Case, rule: Rule | None) -> str | None:
    if rule is None:
        untyped = case.asset.asset_type is None
        return f"No policy is in force for this asset{', which has no type' if untyped else ''}."
    if rule.age_unit != case.settings.age_unit:
        return f"The policy counts age in {quoted(rule.age_unit or '')}, and the type does not."
    return None


def _last_units(past: Sequence[Event], settings: TypeSettings) -> Timeline:
    """A timeline that is right for as many units as a decision looks at."""
    line = timeline(past[-RECENT_EVENTS:], settings)
    if len(past) <= RECENT_EVENTS:
        return line
    # Near the cut, an event may lack the one that it would have merged with.
    sound_after = past[-RECENT_EVENTS].time + 2 * (settings.merge_within // MICROSECOND)
    sound = [unit for unit in line.units[2:] if unit.start is not None and unit.start > sound_after]
    return line if len(sound) >= _UNITS_ASKED + 2 else timeline(past, settings)


def _take_up(
    connection: Connection, case: Case, checkpoint: Row | None, now: int, otherwise: Rule
) -> None:
    """Give the case its walk, at the checkpoint or at the unit's start."""
    settings, policy = case.settings, case.policy
    rule = rule_of(connection, policy.id) if policy else None
    past = case.events[: bisect_right(case.events, now, key=lambda event: event.time)]
    line = timeline(past, settings) if rule and rule.staged else _last_units(past, settings)
    if (unit := line.in_service) is None:
        reason = f"No unit is in service: the last was retired on {when(line.units[-1].end)}."
        case.verdict = Verdict(
            "unknown", reason, policy_id=policy.id if policy else None, basis=reason
        )
        return
    case.verdict = Verdict("unknown", _why_no_policy(case, rule) or "")
    metered = by_meter(settings, carries_ages(case.events, case.series))
    terms = Terms(
        otherwise if rule is None or case.verdict.reason else rule,
        unit,
        None if metered else calendar_length(settings.age_unit) or DAY,
        settings.age_source,
        to_microseconds(policy.starts_at) if policy and policy.starts_at else EARLIEST,
    )
    given = policy and policy.id, settings.model_dump_json(), metered, replace(unit, repairs=[])
    case.setting = hashlib.blake2b(repr(given).encode(), digest_size=10).hexdigest()
    if checkpoint and checkpoint.setting == case.setting:
        case.walk = Walk(terms, _STATE.validate_json(checkpoint.state))
        case.resumed_at = checkpoint.time
    else:
        case.walk = _begin(connection, case, terms, line)
        _mark(case, case.walk, unit.after)


def _begin(connection: Connection, case: Case, terms: Terms, line: Timeline) -> Walk:
    unit = terms.unit

    def last_before(name: str) -> float | None:
        if name not in case.series or case.series[name].first_time > unit.after:
            return None
        span = Span(case.series[name].serial, last=unit.after)
        return float(readings.read(connection, [span], 1, latest=True)[0]["value"][0])

    static = case.settings.static_signals
    statics = [last_before(name) if name in static else None for name in terms.rule.signals]
    metered, used = terms.length is None, 0.0
    if metered and terms.rule.staged and unit.after > terms.starts_at:
        meter = case.series.get(METER)
        spans = [Span(meter.serial, last=unit.after)] if meter else []
        points = next(iter(readings.read(connection, spans)), NO_POINTS)
        used = sum(_used_since(each, points, terms) for each in line.units[:-1])
    before = last_before(METER) if metered and unit.logged_meter is None else None
    walk = Walk.begin(terms, statics, before, used)
    if metered and terms.source == "auto" and unit.start_meter is None:
        walk.state.meter_restarts = _restarts(connection, case, line.units[-_UNITS_ASKED - 1 : -1])
    return walk


def meter_around(
    connection: Connection, meter: Series, units: Sequence[Unit], until: int
) -> Points:
    """The meter's last value before each unit, and its first after."""
    before = [Span(meter.serial, last=unit.after) for unit in units]
    after = [Span(meter.serial, unit.after + 1, until) for unit in units]
    found = readings.read(connection, before, 1, latest=True) + readings.read(connection, after, 1)
    return np.unique(np.concatenate(found))


def _restarts(connection: Connection, case: Case, earlier: Sequence[Unit]) -> bool:
    """Whether the meter mostly went back for the last few units.

    Then it counts each unit's own age, even if this one is first read older than the last one got.
    """
    points = NO_POINTS
    if earlier and (meter := case.series.get(METER)):
        points = meter_around(connection, meter, earlier, earlier[-1].end)
    tracks = [meter_track(unit, points, "auto") for unit in earlier]
    shown = [track.restarted for track in tracks if track and track.restarted is not None]
    return 2 * sum(shown) >= len(shown) > 0


def _used_since(unit: Unit, meter: Points, terms: Terms) -> float:
    """The age that an earlier unit gained after the plan began."""
    track = meter_track(unit, meter, terms.source) if unit.end > terms.starts_at else None
    if track is None:
        return 0.0
    known = int(track.times.searchsorted(terms.starts_at, "right"))
    return float(track.ages[-1] - track.ages[max(known - 1, 0)])


def _parts(cases: Sequence[Case], now: int) -> Iterator[list[tuple[Case, Walk, list[Span | None]]]]:
    """What each walk has still to read, the meter first, in parts that fit in memory."""
    part: list[tuple[Case, Walk, list[Span | None]]] = []
    values = 0.0
    for case in cases:
        if (walk := case.walk) is None:
            continue
        after = walk.terms.unit.after if case.resumed_at is None else case.resumed_at
        meter = case.series.get(METER) if walk.terms.length is None else None
        spans: list[Span | None] = []
        for each in (meter, *map(case.series.get, walk.rule.signals)):
            if each is None or each.last_time <= after:
                spans.append(None)
                continue
            spans.append(Span(each.serial, after + 1, now))
            values += each.size * min(
                (each.last_time - after) / (each.last_time - each.first_time + 1), 1
            )
        part.append((case, walk, spans))
        if values > _VALUES_AT_ONCE:
            yield part
            part, values = [], 0
    yield part


def _mark(case: Case, walk: Walk, time: int) -> None:
    inspections = json.dumps(walk.inspections, separators=(",", ":")) if walk.inspections else None
    state = _STATE.dump_json(walk.state).decode()
    case.checkpoints.append((case.asset.serial, time, case.setting, state, inspections))
    walk.inspections = []


def _walk_on(case: Case, walk: Walk, points: list[Points], now: int) -> None:
    unit, policy = walk.terms.unit, case.policy
    columns = [(each["time"], each["value"]) for each in points]
    if walk.terms.length is None and unit.repairs:
        times, ages = meter_points(unit, points[0])
        new = times > (EARLIEST if case.resumed_at is None else case.resumed_at)
        columns[0] = times[new], ages[new]
    if any(len(times) for times, _ in columns):
        times, table = side_by_side(columns)
        for time in walk.through(times, table[:, 0], table[:, 1:], CHECKPOINT_EVERY):
            _mark(case, walk, time)
    walk.pass_to(now)
    lead_time = policy.lead_time if policy else 0.0
    verdict = judge(walk, case.settings, lead_time, case.verdict.reason or None, now)
    if verdict.calendar and not calendar_length(case.settings.age_unit):
        verdict = replace(verdict, calendar=None)  # An age in no stated unit would mislead.
    basis = f"{case.setting} {len(unit.repairs)} {walk.state.inspected}"
    case.verdict = replace(verdict, policy_id=policy.id if policy else None, basis=basis)


def _review_at_later_records(connection: Connection, cases: Sequence[Case], now: int) -> None:
    """A record dated in the future counts from its own time."""
    ahead = [(case, s) for case in cases for s in case.series.values() if s.last_time > now]
    firsts = readings.read(connection, [Span(each.serial, now + 1) for _, each in ahead], 1)
    later = [
        (case, int(np.min(first["time"]))) for (case, _), first in zip(ahead, firsts, strict=True)
    ]
    later += [(c, next((e.time for e in c.events if e.time > now), LATEST)) for c in cases]
    for case, time in later:
        if time < case.verdict.review_at:
            case.verdict = replace(case.verdict, review_at=time)
