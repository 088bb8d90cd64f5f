"""The data-quality report: gaps and contradictions in the records, each with its remedy."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Literal

import numpy as np
from sqlalchemy import Connection

from app.core.errors import NotFound
from app.core.fields import Output
from app.core.time import LATEST
from app.decisions.reviews import moment
from app.history import settings as ageing
from app.history.lives import History, TypeRecords
from app.store import assets, events, readings
from app.store.context import Context
from app.store.readings import METER, Series, Span

MOST_LISTED = 100
"""Of each kind of finding."""
_GAP = 10
"""A silence this many times a signal's usual spacing is a gap."""
_MOST_SCANNED = 20_000

Severity = Literal["error", "warning", "note"]

FINDINGS: dict[str, tuple[Severity, str]] = {
    "no_type": ("error", "The asset has no type, so no fit or policy covers it. Give it one."),
    "no_age_unit": ("error", "The type has no `age_unit`, which a policy needs. Give it one."),
    "no_installation": (
        "error",
        "There are readings or failures with no installation before them. That unit's age is "
        "unknown, so its life is left out. Post its `installed` event.",
    ),
    "no_age": (
        "error",
        "Age is read from a meter, but no record of this unit gives an `age` to count from, so "
        "its life is left out. Post the meter's values.",
    ),
    "meter_fell": (
        "error",
        "The meter fell with no new unit, so the life is cut short there. Post the replacement, "
        "or correct a meter that has rolled over or was changed.",
    ),
    "no_unit": (
        "error",
        "There is an event or a reading after the asset was retired. Post `installed` if it has "
        "a new unit.",
    ),
    "repeated_failure": (
        "warning",
        "Two failures lie within `merge_within`, and both count. Delete one that is a repeat.",
    ),
    "repeated_replacement": (
        "warning",
        "A unit was replaced within `merge_within` of its start. Delete one of the two events if "
        "the work was logged twice.",
    ),
    "no_removal": (
        "warning",
        "A unit was installed with no end logged for the one before, which counts as a planned "
        "removal. Post `failed_replaced` if it failed.",
    ),
    "failure_without_age": (
        "warning",
        "A failure carries no `age`, so its life ends at the meter's last value. Post it again "
        "with the age.",
    ),
    "mixed_ages": (
        "warning",
        "This asset ages by the calendar, while others of its type carry ages. Post its meter, "
        "or set the type's `age_source`.",
    ),
    "late_failures": (
        "warning",
        "The first failure comes long after the other records begin. If failures were not being "
        "logged until then, give `observed_from`, or the units will look better than they are.",
    ),
    "future": (
        "warning",
        "A record is dated in the future, and counts only from then. Check the time zone and the "
        "order of dates.",
    ),
    "gap": (
        "warning",
        "A signal has no value for ten times its usual spacing. Load what is missing.",
    ),
    "silent": (
        "warning",
        "A signal has stopped, while other records of the type go on. Check its feed.",
    ),
    "running_total": (
        "note",
        "The meter runs on through a replacement, so it is read as a running total. If it gives "
        "each unit's own age, set the type's `age_source` to `meter`.",
    ),
    "entered_late": (
        "note",
        "A unit has readings or events with no installation. Its meter is taken as its own age, "
        "and it is watched from the first value.",
    ),
    "merged": (
        "note",
        "A failure and its replacement were logged twice, as two events, and count as one "
        "`failed_replaced`.",
    ),
}
_SEVERITIES: list[Severity] = ["error", "warning", "note"]


class QualityFinding(Output):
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
    counts: dict[str, int]
    """How many findings have each `code`."""
    findings: list[QualityFinding]
    """The gravest first, and at most 100 of each `code`."""


_Found = tuple[str, str | None, str | None, int | None]
"""A finding's code, asset, signal and time."""


def report(
    context: Context, *, asset_type: str | None = None, asset: str | None = None
) -> QualityReport:
    found: list[tuple[str | None, _Found]] = []
    with context.database.snapshot() as connection:
        chosen = assets.listed(connection, asset=asset, asset_type=asset_type)
        if asset and not assets.find(connection, asset):
            raise NotFound("asset", asset)
        if asset_type and not assets.type_settings(connection, [asset_type]):
            raise NotFound("asset type", asset_type)
        found += [(None, ("no_type", a.tag, None, None)) for a in chosen if not a.asset_type]
        types = ageing.settings_of(connection, {each.asset_type for each in chosen} - {None})
        for type_name, settings in sorted(types.items()):
            records = TypeRecords(connection, type_name, settings)
            if asset:
                records.assets = chosen
            found += [(type_name, each) for each in _of_type(connection, records)]
    counts, findings = Counter[str](), []
    for name, (code, tag, signal, time) in found:
        counts[code] += 1
        if counts[code] <= MOST_LISTED:
            severity, detail = FINDINGS[code]
            where = {"asset_type": name, "asset": tag, "signal": signal}
            findings.append(
                QualityFinding(
                    code=code, severity=severity, time=moment(time), detail=detail, **where
                )
            )
    findings.sort(key=lambda finding: _SEVERITIES.index(finding.severity))
    return QualityReport(counts=dict(counts), findings=findings)


def _of_type(connection: Connection, records: TypeRecords) -> Iterator[_Found]:
    if records.settings.age_unit is None:
        yield "no_age_unit", None, None, None
    if records.failures_begin_late():
        yield "late_failures", None, None, records.failure_times[0]
    now, by_calendar = ageing.now(connection), []
    logged = events.of_assets(connection, [asset.serial for asset in records.assets])
    for history in records.histories():
        tag = history.asset.tag
        yield from ((code, tag, None, t) for code, t in history.timeline.doubts + history.doubts)
        by_calendar += [] if history.metered else [tag]
        last_reading = max((each.last_time for each in history.series.values()), default=-LATEST)
        if (last := max([last_reading, *(e.time for e in logged[history.asset.serial])])) > now:
            yield "future", tag, None, last
        if last_reading > history.timeline.units[-1].end:
            yield "no_unit", tag, None, last_reading
        yield from _gaps(connection, records, history)
    if len(by_calendar) < len(records.assets):
        yield from (("mixed_ages", tag, None, None) for tag in by_calendar)


def _gaps(connection: Connection, records: TypeRecords, history: History) -> Iterator[_Found]:
    """Each signal's longest gap within one life, and whether it has stopped."""
    tag, static = history.asset.tag, records.settings.static_signals
    watched = [
        s for s in history.series.values() if s.size >= 5 and s.signal not in (METER, *static)
    ]
    spans = [Span(each.serial) for each in watched if each.size <= _MOST_SCANNED]
    scanned = iter(readings.read(connection, spans))
    ends = np.array([unit.end for unit in history.timeline.units])
    for series in watched:
        times = next(scanned)["time"] if series.size <= _MOST_SCANNED else None
        starts, lengths, usual = _silences(connection, series, times)
        lengths = np.where(
            ends.searchsorted(starts) == ends.searchsorted(starts + lengths), lengths, 0
        )
        if lengths.max() > _GAP * usual:
            yield "gap", tag, series.signal, int(starts[lengths.argmax()])
        unit = history.timeline.in_service
        if unit and records.until - max(series.last_time, unit.after) > _GAP * usual:
            yield "silent", tag, series.signal, series.last_time


def _silences(
    connection: Connection, series: Series, times: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """The start and length of each time between values that may be a gap, and the usual length."""
    if times is not None:
        return times[:-1], np.diff(times), float(np.median(np.diff(times)))
    # A long series is searched only where its rollups are stretched the most.
    rollups = readings.rollups_within(connection, Span(series.serial))
    edges = np.array([*(each.first_time for each in rollups), series.last_time])
    spacing = np.diff(edges[:-1]) / [each.size for each in rollups[:-1]]
    suspects = [*np.argsort(spacing)[-3:].tolist(), len(edges) - 2]
    spans = [Span(series.serial, *edges[each : each + 2].tolist()) for each in suspects]
    runs = [points["time"] for points in readings.read(connection, spans)]
    starts, lengths = [run[:-1] for run in runs], [np.diff(run) for run in runs]
    return np.concatenate(starts), np.concatenate(lengths), float(np.median(spacing))
