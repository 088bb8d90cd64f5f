"""The times around which an asset's values must be kept, because its history looks there.

Those are the edges of its units' lives, and of the slots' parts and the windows of its policies
in force and of its type's fits.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import Connection

from app.core.arrays import Floats, Integers
from app.core.names import ByName
from app.core.time import DAY, EARLIEST, LATEST
from app.decisions.deciding import Case, cases_of, origin_of
from app.decisions.rules import rule_of
from app.history.outlines import WantedMeter, read_meters
from app.history.service import History
from app.history.settings import ageing_of
from app.history.slots import LOOKED_AT, ROUNDING, Slots
from app.history.tracks import Track
from app.history.units import Unit
from app.solvers.model import Model
from app.store import decisions, events, models, policies, readings
from app.store.assets import AssetRow
from app.store.readings import METER, Span

KEPT_AFTER, KEPT_BEFORE = LOOKED_AT + 1, 2
"""How many values are kept on each side of an edge: one to spare, for rounding."""

_MOST_EDGES = 1_000_000
_MOST_MODELS = 1000
_NO_TIMES: Integers = np.zeros(0, np.int64)


class TooFine(Exception):
    """An interval or a window is so short that hardly a value could go."""


class _SignalUse(NamedTuple):
    """How a policy or a fit reads some signals."""

    signals: tuple[str, ...]
    interval: float | None
    window: float | None = None
    origin: float = 0.0
    """Where the slots of the unit in service count from."""


@dataclass(frozen=True)
class Needs:
    """What one series must keep."""

    edges: Integers
    """Rising."""
    also: Integers
    """The times of more values: a meter's outline."""
    valid: tuple[float, float]
    averaged: bool = False
    """Whether a policy takes its means."""


def basis_of(connection: Connection, asset: AssetRow) -> object:
    """What an asset's needs rest on. While this stays equal, they hold."""
    types = [asset.asset_type] if asset.asset_type else []
    return (
        ageing_of(connection, types),
        events.of_assets(connection, [asset.serial]),
        policies.covering(connection, [asset.serial], types),
    )


def needs_of(
    connection: Connection, asset: AssetRow, now: int, first: int, last: int
) -> dict[int, Needs]:
    """By serial, what each of an asset's series needs between two times. Static ones are left out.

    Raises `TooFine`.
    """
    [case] = cases_of(connection, [asset], now, since={asset.serial: EARLIEST})
    history, settings = case.history, case.history.ageing.settings
    lives = _joined(_edges_of_lives(connection, case))
    uses = _uses(connection, case)
    used: ByName[Integers] = ByName()
    for use in uses:
        edges = _joined(_edges_of(use, history.units, first, last))
        for signal in use.signals or (METER,):
            own = ByName(history.series).spelling(signal) or signal
            used[own] = np.union1d(used.get(own, lives), edges)

    found = {}
    for name, series in history.series.items():
        if name == METER or settings.is_meter(name):
            whole = WantedMeter(series, Span(series.serial), history.events)
            [outline] = read_meters(connection, [whole])
            edges = _joined([lives, *used.values(), *_looked_at(connection, history, used)])
            found[series.serial] = Needs(edges, outline["time"], settings.valid_range(name))
        elif not settings.is_static(name):
            averaged = any(name in ByName.fromkeys(use.signals) for use in uses if use.window)
            edges = used.get(name, lives)
            found[series.serial] = Needs(edges, _NO_TIMES, settings.valid_range(name), averaged)
    return found


def _joined(parts: Iterable[ArrayLike]) -> Integers:
    times = np.concatenate([_NO_TIMES, *(np.asarray(part, np.int64) for part in parts)])
    return np.unique(times[(times > EARLIEST + DAY) & (times < LATEST)])


def _uses(connection: Connection, case: Case) -> set[_SignalUse]:
    asset, uses = case.history.asset, set()
    types = [asset.asset_type] if asset.asset_type else []
    for policy in policies.covering(connection, [asset.serial], types):
        if policy.ended_at is None:
            rule = rule_of(connection, policy.id)
            use = _SignalUse(tuple(rule.signals), rule.interval, rule.window)
            origin = origin_of(replace(case, policy=policy, rule=rule)) if rule.staged else 0.0
            uses |= {use, use._replace(origin=origin)}
    for name in types:
        for row in models.page(connection, None, _MOST_MODELS, asset_type=name)[0]:
            model = Model.model_validate_json(row.model)
            uses.add(_SignalUse(tuple(model.grading.signals), model.interval))
    return uses


def _edges_of_lives(connection: Connection, case: Case) -> Iterator[ArrayLike]:
    """Where units begin and end, and the other times at which an age is asked for."""
    history = case.history
    for event in history.events:
        yield [event.time, event.time + DAY]
    for unit in history.units:
        yield [unit.after + 1, unit.until + 1, unit.stay.first_hours_end]
        yield [unit.track.begins, unit.track.ends + 1] if unit.track else []
    yield [] if case.starts_at is None else [case.starts_at]
    yield [row.due_at for row in decisions.of_assets(connection, [history.asset.serial]).values()]


def _edges_of(use: _SignalUse, units: Sequence[Unit], first: int, last: int) -> Iterator[ArrayLike]:
    """When each part of a slot and each window begins, between two times."""
    for unit in units if use.origin == 0 else units[-1:]:
        track = unit.track
        if track is None or unit.until < first or track.begins > last:
            continue
        span = np.array([max(first, track.begins), min(last, unit.until)])
        low, high = track.at(span).tolist()
        if use.interval:
            slots = Slots(use.interval, np.array([use.origin]), awaits_reading=True)
            parts = _numbers(*slots.part(np.zeros(2, np.int64), np.array([low, high])).tolist())
            yield from _around(track, slots.part_begins(0, parts), use.interval)
            yield track.reaches(np.array([track.first_age + use.interval]))
        if use.window:
            windows = _numbers(low / use.window, high / use.window)
            yield from _around(track, np.asarray(windows * use.window, float), use.window)


def _around(track: Track, ages: Floats, step: float) -> Iterator[Integers]:
    """When a unit comes to each age and when it leaves it. A meter may stand still on an edge."""
    for rounding in (-2 * ROUNDING, 0, 2 * ROUNDING):
        yield track.reaches(ages + rounding * step)


def _numbers(low: float, high: float) -> Integers:
    """The whole numbers from just below one number to just above another."""
    if high - low > _MOST_EDGES:
        raise TooFine
    return np.arange(int(low) - 1, int(high) + 2)


def _looked_at(
    connection: Connection, history: History, used: Mapping[str, Integers]
) -> Iterator[ArrayLike]:
    """The times of the values beside each edge, whose ages the meter must still give."""
    for name, edges in used.items():
        if name != METER and name in history.series:
            serial, times = history.series[name].serial, edges.tolist()
            after = readings.read(connection, [Span(serial, first=t) for t in times], KEPT_AFTER)
            spans = [Span(serial, last=time - 1) for time in times]
            before = readings.read(connection, spans, KEPT_BEFORE, latest=True)
            yield from (points["time"] for points in (*after, *before))
