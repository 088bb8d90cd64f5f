"""Meters that go unread for too long, and units that are taken out meanwhile.

The last value before such a silence says little of the age at its end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.core.time import DAY, MICROSECOND
from app.history.findings import Finding
from app.history.meters import MeterLog, MeterPoints
from app.history.settings import TypeSettings
from app.history.stays import Stay

_SPACINGS_COUNTED = 12
_SILENT_SPACINGS = 5
_SHORTEST_SILENCE, _LONG_SILENCE, _SILENCE_OF_A_NEW_METER = 3 * DAY, 365 * DAY, 180 * DAY
_LONGEST_STANDSTILL = 0.2
"""A failed machine sends nothing until it is mended. That may take this share of its stay."""


def longest_silence(settings: TypeSettings, meter: MeterPoints) -> int:
    """How long a meter may go unread after these values, before the age is unknown."""
    if settings.max_silence is not None:
        return settings.max_silence // MICROSECOND
    if len(meter) < 2:
        return _SILENCE_OF_A_NEW_METER
    # The upper quartile, since values often come in bursts.
    gaps = sorted(np.diff(meter["time"][-_SPACINGS_COUNTED - 1 :]).tolist())
    usual: int = gaps[3 * len(gaps) // 4]
    return max(min(_SILENT_SPACINGS * usual, _LONG_SILENCE), 2 * usual, _SHORTEST_SILENCE)


def end_is_unread(stay: Stay, log: MeterLog, meter: MeterPoints, settings: TypeSettings) -> bool:
    """Whether the stay ended so long after its last value that this is not its age at the end."""
    if not _ends_in_silence(stay, log, meter, settings):
        return False
    first, last = log.points["time"][[0, -1]].tolist()
    length = stay.end - (first if stay.start is None else stay.start)
    return bool(stay.end - last > _LONGEST_STANDSTILL * length)


def across_silences(
    stays: Sequence[Stay],
    logs: Sequence[tuple[MeterLog, MeterLog]],
    meter: MeterPoints,
    settings: TypeSettings,
) -> list[tuple[MeterLog, MeterLog]]:
    """A running total's logs, with a value for each replacement that was made in a silence.

    Otherwise all the use during the silence would count as the new unit's.
    """
    own, before = [log for log, _ in logs], [log for _, log in logs]
    old = 0
    for new, stay in enumerate(stays):
        if not len(own[new].points):
            continue
        runs_on = before[new] is own[old] and not stay.new_meter
        if runs_on and _ends_in_silence(stays[old], own[old], meter, settings):
            own[old] = before[new] = _with_handover(stays[old], own[old], stay, own[new])
        old = new
    return list(zip(own, before, strict=True))


def _ends_in_silence(stay: Stay, log: MeterLog, meter: MeterPoints, settings: TypeSettings) -> bool:
    if stay.in_service or log.fell_at is not None or not len(log.points):
        return False
    first, last = meter["time"].searchsorted([stay.after, stay.until], "right")
    return bool(stay.end - log.points["time"][-1] > longest_silence(settings, meter[first:last]))


def _with_handover(old: Stay, log: MeterLog, new: Stay, following: MeterLog) -> MeterLog:
    """The old unit's log, with its share by time of the gain until the new unit's first value."""
    assert new.start is not None
    last, first = log.points[-1], following.points[0]
    gain = first["value"] - last["value"]
    if gain < 0:
        return log
    old_time, new_time = old.end - last["time"], first["time"] - new.start
    value = float(last["value"] + gain * (old_time / (old_time + new_time)))
    points = np.append(log.points, last)
    points[-1] = old.end, value, False, last["shift"]
    findings = [Finding("age_estimated", old.end)] if gain and new_time else []
    return replace(log, points=points, findings=log.findings + findings, last=value)
