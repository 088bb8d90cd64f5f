"""An asset's history: its units and their ages, from its records up to some time.

Fits, decisions and data quality all begin with `histories_of`, so they cannot disagree.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.core.time import DAY, LATEST
from app.history.attributes import parse_attributes
from app.history.evidence import evidence_of, renewal, settled
from app.history.findings import Finding
from app.history.meters import NO_METER, UNREAD, MeterLog, MeterPoints, meter_logs
from app.history.outlines import StoredMeter, WantedMeter, read_meters
from app.history.settings import UNSET, Ageing, TypeSettings, ageing_of
from app.history.silences import across_silences, end_is_unread, longest_silence
from app.history.stays import Stay, stays_of
from app.history.tracks import MeterTrack, Track
from app.history.units import Lack, Unit, calendar_track, meter_track
from app.store import events, readings
from app.store.assets import AssetRow, Evidence
from app.store.events import Event
from app.store.readings import METER, Series, Span

ASSETS_AT_ONCE = 500
"""How many histories to hold at a time."""

_VALUES_AT_ONCE = 10_000_000
_RECENT_UNITS = 4


class History(NamedTuple):
    """One asset's past."""

    asset: AssetRow
    ageing: Ageing
    events: list[Event]
    """All of them, in order, those dated later too."""
    series: dict[str, Series]
    units: list[Unit]
    """In order: those that were asked for, and at least the last."""
    findings: list[Finding]
    evidence: Evidence
    longest_silence: int
    """How long its meter may go unread before the age is unknown."""

    @property
    def in_service(self) -> Unit | None:
        """The unit that no event has ended, unless the last was retired."""
        return self.units[-1] if self.units[-1].stay.in_service else None

    @property
    def silent_from(self) -> int:
        """From when the meter of the last unit has gone unread for too long, if no value comes."""
        track = self.units[-1].track
        return track.read_at + self.longest_silence + 1 if isinstance(track, MeterTrack) else LATEST

    def silent_since(self, now: int) -> int | None:
        """When that meter was last read, if by now it has gone unread for too long."""
        return self.silent_from - self.longest_silence - 1 if now >= self.silent_from else None


@dataclass(slots=True)
class _Records:
    """What is read of one asset."""

    asset: AssetRow
    settings: TypeSettings
    events: list[Event]
    past: list[Event]
    series: dict[str, Series]
    stays: list[Stay]
    """From a few before the first that was asked for."""
    findings: list[Finding]
    meter_series: Series | None
    meter: MeterPoints = field(default_factory=lambda: NO_METER)


def histories_of(
    connection: Connection,
    assets: Sequence[AssetRow],
    until: int,
    since: Mapping[int, int] | None = None,
    types: Mapping[str, Ageing] | None = None,
) -> list[History]:
    """Each asset's history by the records dated up to `until`.

    `since` has, by serial, a time from which on all units are wanted, and not just the last.
    `types` takes the place of how the assets' types are stored.
    """
    if types is None:
        types = ageing_of(connection, {each.asset_type for each in assets if each.asset_type})
    serials = [asset.serial for asset in assets]
    logged, series = events.of_assets(connection, serials), readings.series_of(connection, serials)
    read = []
    for asset in assets:
        settings = types[asset.asset_type].settings if asset.asset_type else UNSET
        own = logged[asset.serial]
        past = own[: bisect_right(own, until, key=lambda event: event.time)]
        stays, findings = stays_of(past, settings)
        stays = _recent(stays, since.get(asset.serial, LATEST) if since else LATEST)
        signals, is_calendar = series[asset.serial], settings.age_source == "calendar"
        meter = None if is_calendar else signals.get(settings.meter_signal or METER)
        read.append(_Records(asset, settings, own, past, signals, stays, findings, meter))

    metered = [(each, meter) for each in read if (meter := each.meter_series)]
    wanted = [
        WantedMeter(meter, Span(meter.serial, each.stays[0].after + 1, until), each.past)
        for each, meter in metered
    ]
    for (each, _), points in zip(metered, read_meters(connection, wanted), strict=True):
        each.meter = points
    return [_history(connection, each, types, until, since or {}) for each in read]


def first_few(connection: Connection, serials: Sequence[int]) -> Sequence[int]:
    """As many of these assets, from the first on, as one short transaction can read."""
    serials = serials[:ASSETS_AT_ONCE]
    by_asset = readings.sizes_by_asset(connection, serials)
    sizes = np.cumsum([by_asset.get(serial, 0) for serial in serials])
    return serials[: max(int(sizes.searchsorted(_VALUES_AT_ONCE, "right")), 1)]


def _recent(stays: list[Stay], since: int) -> list[Stay]:
    """The stays that end after `since`, and before them a few that lasted over a day."""
    first, found = len(stays) - 1, 1
    while first and (found < _RECENT_UNITS or stays[first].end >= since):
        first -= 1
        stay = stays[first]
        if stay.end >= since:
            found = 1
        elif stay.start is None or stay.end - stay.start > DAY:
            found += 1
    return stays[first:]


def _history(
    connection: Connection,
    records: _Records,
    types: Mapping[str, Ageing],
    until: int,
    since: Mapping[int, int],
) -> History:
    stays, settings, asset = records.stays, records.settings, records.asset
    has_ages = len(records.meter) or any(event.age is not None for event in records.past)
    if has_ages and settings.age_source != "calendar":
        logs = list(meter_logs(stays, records.meter))
    else:
        logs = [(UNREAD, UNREAD)] * len(stays)
    recent = len(_recent(stays, LATEST))
    series = [each for each in records.series.values() if each.first_time <= until]
    evidence = evidence_of(
        settings, stays[-recent:], logs[-recent:], records.past, records.meter, series
    )
    if asset.asset_type:
        ageing = types[asset.asset_type]
    else:
        ageing = Ageing(settings, settled(settings, {evidence: 1})[0])
    if has_ages and ageing.ages_by == "running_total":
        logs = across_silences(stays, logs, records.meter, settings)

    units, findings = [], records.findings
    for stay, (log, before) in zip(stays, logs, strict=True):
        if stay is stays[-1] or stay.end >= since.get(asset.serial, LATEST):
            track, found = _track(connection, records, ageing, stay, log, before)
            units.append(_unit(records, stay, track, until))
            findings += found
    # By the recent units alone, so that it does not depend on how many were asked for.
    first = records.meter["time"].searchsorted(stays[-recent].after, "right") if has_ages else 0
    silence = longest_silence(settings, records.meter[first:])
    return History(
        asset, ageing, records.events, records.series, units, findings, evidence, silence
    )


def _track(
    connection: Connection,
    records: _Records,
    ageing: Ageing,
    stay: Stay,
    log: MeterLog,
    before: MeterLog,
) -> tuple[Track | Lack, list[Finding]]:
    if ageing.ages_by == "calendar":
        return calendar_track(stay, ageing), []
    stored = StoredMeter(connection, series) if (series := records.meter_series) else None
    track, findings = meter_track(stay, log, before, ageing, stored)
    if isinstance(track, MeterTrack) and end_is_unread(stay, log, records.meter, records.settings):
        track.ends = min(track.ends, track.read_at)
    inferred_restart = ageing.ages_by == "meter" and ageing.settings.age_source == "auto"
    read_as_restarted = inferred_restart and stay.start_meter is None and not isinstance(track, str)
    if read_as_restarted and renewal(stay, log, before) == "runs_on":
        findings.append(Finding("meter_ran_on", int(log.points["time"][0])))
    return track, log.findings + findings


def _unit(records: _Records, stay: Stay, track: Track | Lack, until: int) -> Unit:
    attributes = parse_attributes(records.asset.attributes)
    common = records.series, records.settings, attributes, stay.after, min(stay.until, until)
    if isinstance(track, str):
        return Unit(stay, None, track, *common, np.nan)
    return Unit(stay, track, None, *common, track.known_at(min(stay.end, until)))
