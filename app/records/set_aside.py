"""Naming, for the receipt, the ages of a request that are stored but not used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags
from app.core.wording import counted, figure, quoted
from app.files.records import Events, Readings, Records
from app.history.clock import when
from app.history.findings import Finding
from app.history.settings import Ageing, ageing_of
from app.store.assets import AssetRow

_MOST_NAMED = 5
_REMEDIES = {
    "meter_blip": "which contradicts the values around it, and is set aside.",
    "meter_fell": "with no new unit. It is set aside, and the age is unknown until the meter comes "
    "back. If it does not, post the replacement or the `meter_changed` event.",
}


@dataclass
class SetAside:
    """How many records are set aside, and sentences that name the first few."""

    count: int = 0
    warnings: list[str] = field(default_factory=list)


def set_aside(
    connection: Connection,
    records: Events | Readings,
    owners: Sequence[AssetRow],
    findings: Mapping[int, list[Finding]],
) -> SetAside:
    """What these records contradict. `findings` are those of their assets, now that they are in."""
    found = SetAside()
    of_meters = [
        (place, finding)
        for place, asset in enumerate(owners)
        for finding in findings.get(asset.serial, [])
        if finding.code in _REMEDIES
    ]
    if not of_meters and np.isnan(records.age).all():
        return found
    types = ageing_of(connection, {asset.asset_type for asset in owners if asset.asset_type})
    ageings = [types.get(asset.asset_type or "") for asset in owners]
    by_asset = np.argsort(records.asset, kind="stable")
    bounds = records.asset[by_asset].searchsorted(np.arange(len(owners) + 1))
    for place, finding in of_meters:
        own = by_asset[bounds[place] : bounds[place + 1]]
        times = records.time[own]
        own = own[(finding.time <= times) & (times <= (finding.shown_at or finding.time))]
        if len(own):
            _name(found, records, int(own[records.time[own].argmin()]), finding)
    _add_unused_ages(found, records, ageings)
    return found


def _name(found: SetAside, records: Records, entry: int, finding: Finding) -> None:
    """A meter's value that this entry is, or has shown to be wrong."""
    found.count += 1
    if len(found.warnings) < _MOST_NAMED:
        tag = quoted(records.assets[records.asset[entry]])
        found.warnings.append(
            f"Row {records.row[entry]}: the age of {tag} {finding.what} on {when(finding.time)}, "
            + _REMEDIES[finding.code]
        )


def _add_unused_ages(found: SetAside, records: Records, ageings: Sequence[Ageing | None]) -> None:
    """The ages on records of a type that goes by the calendar, or by a signal."""

    def does_without(ageing: Ageing | None) -> bool:
        if ageing is None:
            return False
        by_signal = bool(ageing.settings.meter_signal) and isinstance(records, Readings)
        return ageing.ages_by == "calendar" or by_signal

    unused: Flags = np.array([does_without(each) for each in ageings], dtype=bool)[records.asset]
    entries = np.flatnonzero(unused & (records.age > 0))
    if not len(entries):
        return
    first, count = entries[0], len(np.unique(records.row[entries]))
    ageing, tag = ageings[records.asset[first]], quoted(records.assets[records.asset[first]])
    signal = ageing.settings.meter_signal if ageing else None
    found.count += count
    found.warnings.append(
        f"Row {records.row[first]}: the age {figure(records.age[first])} of {tag} is set aside "
        f"({counted(count, 'age')} in all), since its type ages by "
        f"{quoted(signal) if signal else 'the calendar'}. If these ages are the meter, say so in "
        "the type's settings."
    )
