"""What the meter showed during each stay, with its bad values set aside.

Nothing here depends on whether the type's meters restart or run on: that is settled from it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags
from app.core.time import DAY, LATEST
from app.core.wording import figure
from app.history.blips import LEAP, SHALLOW, Screened, screen
from app.history.findings import Finding
from app.history.stays import Stay
from app.store.events import Event

METER_POINT = np.dtype([("time", "i8"), ("value", "f8"), ("hides", "?"), ("shift", "f8")])
"""`hides`: stored values between this point and the next have not been read, and never go back.
`shift`: what must be added to `value` to count on from an earlier meter."""
MeterPoints = NDArray[np.void]
NO_METER: MeterPoints = np.empty(0, METER_POINT)

_MOST_BLIPS = 100


@dataclass(frozen=True)
class MeterLog:
    """One stay's meter."""

    points: MeterPoints
    """The good values. With their shifts they never go back."""
    findings: list[Finding]
    fell_at: int | None
    last: float | None
    """What the meter showed last, which the next unit may count from."""

    @property
    def pace(self) -> float | None:
        """The mean gain in a microsecond, if two values tell."""
        if len(self.points) < 2:
            return None
        first, last = self.points[0], self.points[-1]
        gain = last["value"] + last["shift"] - first["value"]
        return float(gain / (last["time"] - first["time"]))


UNREAD = MeterLog(NO_METER, [], None, None)


def meter_logs(stays: Sequence[Stay], meter: MeterPoints) -> Iterator[tuple[MeterLog, MeterLog]]:
    """Each stay's log, and the log before it: that of the unit whose meter it took over."""
    before = UNREAD
    for stay in stays:
        log = _log(stay, meter, before)
        yield log, before
        # A stay of under a day, such as a replacement logged twice, hides no use to speak of.
        if log.last is not None or stay.start is None or stay.end - stay.start > DAY:
            before = log


def _log(stay: Stay, meter: MeterPoints, before: MeterLog) -> MeterLog:
    stretches = _stretches(stay, meter)
    shown = [each for each in stretches if len(each)]
    if not shown:
        return UNREAD
    last_shown = float(shown[-1]["value"][-1])
    if not len(stretches[0]):  # Nothing says how far the first meter got.
        changed_at = stay.meter_changes[0].time
        return MeterLog(NO_METER, [], None if stay.start is None else changed_at, last_shown)

    pieces: list[MeterPoints] = []
    findings = []
    for stretch, end in zip(
        stretches, [*(e.time for e in stay.meter_changes), stay.end], strict=True
    ):
        good, fall = (
            screen(stretch["time"], stretch["value"])
            if pieces
            else (_screen_handover(stay, stretch, before))
        )
        if fall is not None and _is_harmless_fall(stretch, good, fall, end):
            fall = None
        piece, found = good_points(stretch, Screened(good, fall))
        if pieces:
            reached = pieces[-1][-1]
            piece["shift"] = reached["value"] + reached["shift"] - piece["value"][0]
        pieces.append(piece)
        findings += found
        if fall is not None:
            fell_at = int(stretch["time"][fall])
            return MeterLog(np.concatenate(pieces), findings, fell_at, last_shown)
    points = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
    return MeterLog(points, findings, None, float(points["value"][-1]))


def _stretches(stay: Stay, meter: MeterPoints) -> list[MeterPoints]:
    """The stay's readings and the ages on its events, cut at each change of meter."""
    first, last = meter["time"].searchsorted([stay.after, stay.until], "right")
    own = meter[first:last]
    repairs = [event for event in stay.repairs if event.age is not None]
    for event in (*repairs, *stay.meter_changes):
        own = own[~_may_be_either_side(own, event)]

    logged = [(stay.start, stay.start_meter), (stay.end, stay.end_meter)]
    logged += [(event.time, event.age) for event in repairs]
    for event in stay.meter_changes:
        logged += [(event.time - 1, event.age_before), (event.time, event.age or 0.0)]
    if given := [(time, age, False, 0.0) for time, age in logged if age is not None]:
        own = np.concatenate([own, np.array(given, METER_POINT)])
        own = own[np.lexsort((own["value"], own["time"]))]
        own = own[np.append(own["time"][1:] > own["time"][:-1], True)]  # The highest of an instant.
    if not stay.meter_changes:
        return [own]
    return np.split(own, own["time"].searchsorted([event.time for event in stay.meter_changes]))


def _may_be_either_side(points: MeterPoints, event: Event) -> Flags:
    """Which readings cannot be told to come before or after the event."""
    length = DAY if event.date_only else 1
    return np.asarray((event.time <= points["time"]) & (points["time"] < event.time + length))


def _screen_handover(stay: Stay, points: MeterPoints, before: MeterLog) -> Screened:
    """Screen a unit's first meter, whose first values may not be its own."""
    times, values = points["time"], points["value"]
    skipped = _zeros_before_a_leap(points, before)
    good, fall = screen(times[skipped:], values[skipped:])
    if fall is not None and not skipped and times[fall - 1] < stay.first_hours_end:
        # The old unit's values, if the meter restarted some hours after the logged time.
        ran_on = before.last is not None and values[0] >= before.last
        if ran_on or times[fall - 1] == stay.start:
            skipped = fall
            good, fall = screen(times[skipped:], values[skipped:])
    if not skipped:
        return Screened(good, fall)
    good = np.append(np.zeros(skipped, dtype=bool), good)
    return Screened(good, None if fall is None else skipped + fall)


def _zeros_before_a_leap(points: MeterPoints, before: MeterLog) -> int:
    """How many values show 0 at the start, if the meter then leaps to where it was.

    A running total may read 0 while its machine is switched off for the work.
    """
    if points["value"][0] > 0 or not before.last or not before.pace:
        return 0
    count = int(np.argmax(points["value"] > 0))
    if not count or points["value"][count] < before.last:
        return 0
    speed = points["value"][count] / (points["time"][count] - points["time"][count - 1])
    return count if speed > LEAP * before.pace else 0


def _is_harmless_fall(points: MeterPoints, good: Flags, fall: int, end: int) -> bool:
    """Whether a fall shortly before the end of a stay, or of a meter, loses no use to speak of."""
    peak, rest = points["value"][good][-1], points["value"][fall:]
    stood_still = rest.max() - rest.min() <= SHALLOW * peak
    return bool(end < LATEST and (stood_still or end - points["time"][fall] <= DAY))


def good_points(points: MeterPoints, screened: Screened) -> tuple[MeterPoints, list[Finding]]:
    """The good points, and a finding for each run of the others."""
    good, fall = screened
    if good.all():
        return points.copy(), []
    times, values, findings = points["time"], points["value"], []
    edges = np.flatnonzero(np.diff(~good[:fall], prepend=False, append=False)).reshape(-1, 2)
    for first, following in edges[-_MOST_BLIPS:].tolist():
        shown_at = int(times[min(following, len(times) - 1)])
        what = f"is {figure(values[first])}"
        findings.append(Finding("meter_blip", int(times[first]), shown_at, what))
    kept = points[good]
    kept["hides"] &= np.append(good[1:], False)[good]
    if fall is not None:
        what = f"falls from {figure(kept['value'][-1])} to {figure(values[fall])}"
        findings.append(Finding("meter_fell", int(times[fall]), int(times[-1]), what))
    return kept, findings
