"""The data-quality report: gaps and contradictions in the records, each with its remedy."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple, get_args

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Integers
from app.core.errors import NotFound
from app.core.fields import Output
from app.core.time import EARLIEST, moment_or_none
from app.history import clock
from app.history.doubts import screen_signal
from app.history.findings import FINDINGS, Severity
from app.history.lives import ObservedType
from app.history.service import History
from app.history.settings import ageing_of
from app.store import assets, readings, rollups, thinning
from app.store.assets import AssetRow
from app.store.context import Context
from app.store.readings import METER, Points, Series, Span

MOST_LISTED = 100
"""Of each kind of finding."""
_GAP = 10
"""A silence this many times a signal's usual spacing is a gap."""
_MOST_SCANNED = 20_000
_RUNS_SCANNED = 20


class QualityFinding(Output):
    """One gap or contradiction in the records."""

    code: str
    """A stable name, such as `no_installation`."""
    severity: Severity
    """An `error` loses records to fits or decisions. A `note` says how they were understood."""
    asset_type: str | None
    """The type."""
    asset: str | None
    """The asset, unless it concerns the whole type."""
    signal: str | None
    """The signal, if it concerns one."""
    time: datetime | None
    """Where in the records to look."""
    detail: str
    """What was found, and what to do."""


class QualityReport(Output):
    """What is amiss in the records."""

    counts: dict[str, int]
    """How many findings have each `code`."""
    findings: list[QualityFinding]
    """The gravest first, and at most 100 of each `code`."""


class _Found(NamedTuple):
    code: str
    asset: str | None = None
    time: int | None = None
    signal: str | None = None


def report(
    context: Context,
    *,
    asset_type: str | None = None,
    asset: str | None = None,
    **filters: str | None,
) -> QualityReport:
    """Check the records of the plant, or of the assets that the filters leave."""
    found: list[tuple[str | None, _Found]] = []
    with context.database.consistent() as connection:
        chosen = assets.listed(
            connection, None, None, asset=asset, asset_type=asset_type, **filters
        )
        if asset and not assets.find(connection, asset):
            raise NotFound("asset", asset)
        if asset_type and not ageing_of(connection, [asset_type]):
            raise NotFound("asset type", asset_type)
        found += [(None, _Found("no_type", each.tag)) for each in chosen if not each.asset_type]
        types = ageing_of(connection, {each.asset_type for each in chosen if each.asset_type})
        for name, ageing in types.items():
            observed = ObservedType(connection, name, ageing)
            own = _of_type(
                connection, observed, [each for each in chosen if each.asset_type == name]
            )
            found += [(name, each) for each in own]

    counts, findings = Counter[str](), []
    for type_name, each in found:
        counts[each.code] += 1
        if counts[each.code] <= MOST_LISTED:
            severity, detail = FINDINGS[each.code]
            findings.append(
                QualityFinding(
                    code=each.code,
                    severity=severity,
                    asset_type=type_name,
                    asset=each.asset,
                    signal=each.signal,
                    time=moment_or_none(each.time),
                    detail=detail,
                )
            )
    findings.sort(key=lambda finding: get_args(Severity).index(finding.severity))
    return QualityReport(counts=dict(counts), findings=findings)


def _of_type(
    connection: Connection, observed: ObservedType, chosen: Sequence[AssetRow]
) -> Iterator[_Found]:
    settings = observed.ageing.settings
    if settings.age_unit is None:
        yield _Found("no_age_unit")
    if settings.age_source == "auto" and observed.ageing.ages_by == "running_total":
        yield _Found("running_total")
    if observed.failures_begin_late():
        yield _Found("late_failures", time=observed.failure_times[0])
    yield from (_Found("log_lapsed", time=lapse.after) for lapse in observed.unlogged.lapses)
    now = clock.now(connection)
    for group in observed.groups(chosen):
        for own in group:
            tag = own.history.asset.tag
            yield from (_Found(each.code, tag, each.time) for each in own.findings)
            yield from _of_the_present(own.history, now)
            yield from _of_the_signals(connection, own.history, observed.until)


def _of_the_present(history: History, now: int) -> Iterator[_Found]:
    """What is amiss with the last records, and with the unit in service."""
    tag, unit = history.asset.tag, history.units[-1]
    last_reading = max((each.last_time for each in history.series.values()), default=EARLIEST)
    last_record = max([last_reading, *(event.time for event in history.events[-1:])])
    if last_record > now:
        yield _Found("future", tag, last_record)
    if not unit.stay.in_service:
        if last_reading > unit.stay.end:
            yield _Found("no_unit", tag, last_reading)
    elif unit.lacks == "meter_value":
        yield _Found("no_meter_value", tag, unit.stay.start)
    elif unit.fell_at is None and (last_read := history.silent_since(now)) is not None:
        yield _Found("meter_silent", tag, last_read)


def _of_the_signals(connection: Connection, history: History, until: int) -> Iterator[_Found]:
    """Each signal's bad values, its longest gap within one life, and whether it has stopped."""
    tag, settings = history.asset.tag, history.ageing.settings
    signals = [
        s for s in history.series.values() if s.signal != METER and not settings.is_meter(s.signal)
    ]
    spans = [Span(each.serial) for each in signals if each.size <= _MOST_SCANNED]
    scanned = iter(readings.read(connection, spans))
    thinned = thinning.progress_of(connection, [each.serial for each in signals])
    ends = np.array([unit.stay.end for unit in history.units])
    for series in signals:
        is_long = series.size > _MOST_SCANNED
        points = _wildest_runs(connection, series) if is_long else next(scanned)
        life = ends.searchsorted(points["time"])
        bad = screen_signal(life, points["value"], settings, series.signal, pooled=True).bad
        yield from (
            _Found("bad_value", tag, t, series.signal) for t in points["time"][bad].tolist()
        )
        if series.size < 5 or settings.is_static(series.signal):
            continue

        # What retention has thinned is all gaps.
        raw = Span(series.serial, thinned.get(series.serial, EARLIEST) + 1)
        recent = points[points["time"] >= raw.first]
        if len(recent) < 2:
            continue
        starts, lengths, usual = (
            _likeliest_gaps(connection, series, raw) if is_long else _gaps(recent)
        )
        in_one_life = ends.searchsorted(starts) == ends.searchsorted(starts + lengths)
        lengths = np.where(in_one_life, lengths, 0)
        if lengths.max() > _GAP * usual:
            yield _Found("gap", tag, int(starts[lengths.argmax()]), series.signal)
        unit = history.in_service
        if unit and until - max(series.last_time, unit.after) > _GAP * usual:
            yield _Found("silent", tag, series.last_time, series.signal)


def _wildest_runs(connection: Connection, series: Series) -> Points:
    """The last values of a long series, and those of the rollups that span the widest range."""
    runs = rollups.within(connection, Span(series.serial))
    widest = np.sort(np.argsort(runs["high"] - runs["low"])[-_RUNS_SCANNED:])
    spans = [
        Span(series.serial, *ends) for ends in runs[widest][["first_time", "last_time"]].tolist()
    ]
    spans.append(Span(series.serial, series.rolled_until + 1))
    return np.concatenate(readings.read(connection, spans))


def _gaps(points: Points) -> tuple[Integers, Integers, float]:
    """The start and length of each time between values, and the usual length."""
    lengths = np.diff(points["time"])
    return points["time"][:-1], lengths, float(np.median(lengths))


def _likeliest_gaps(
    connection: Connection, series: Series, span: Span
) -> tuple[Integers, Integers, float]:
    """As `_gaps`, where the rollups of a long series are stretched the most."""
    runs = rollups.within(connection, span)
    if len(runs) < 2:
        return _gaps(readings.read(connection, [span])[0])
    edges = np.append(runs["first_time"], series.last_time)
    spacing = np.diff(edges[:-1]) / runs["size"][:-1]
    suspects = [*np.argsort(spacing)[-3:].tolist(), len(edges) - 2]
    spans = [Span(series.serial, *edges[each : each + 2].tolist()) for each in suspects]
    times = [points["time"] for points in readings.read(connection, spans)]
    starts, lengths = [own[:-1] for own in times], [np.diff(own) for own in times]
    return np.concatenate(starts), np.concatenate(lengths), float(np.median(spacing))
