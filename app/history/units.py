"""An asset's events as the units that it has held, and a meter's values as those units' ages."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from app.core.arrays import Floats, Integers
from app.core.time import EARLIEST, LATEST, MICROSECOND
from app.history.settings import AgeSource, TypeSettings
from app.store.events import Event
from app.store.readings import Points

FAILURES = {"failed_replaced", "failed_repaired"}


@dataclass
class Unit:
    """One unit's stay. The readings after `after`, up to and with `end`, are its own."""

    start: int | None = None
    """None if it was in service when the records began."""
    after: int = EARLIEST
    start_meter: float | None = None
    """The `age` that its installation carries."""
    meter_before: float | None = None
    """The `age` that the end of the unit before it carries."""
    end: int = LATEST
    failed: bool = False
    end_meter: float | None = None
    repairs: list[Event] = field(default_factory=list)

    @property
    def logged_meter(self) -> float | None:
        return self.meter_before if self.start_meter is None else self.start_meter


@dataclass
class Timeline:
    units: list[Unit]
    """In order. Only the last can be in service."""
    doubts: list[tuple[str, int]]
    """The name and time of each thing in the events that does not add up."""

    @property
    def in_service(self) -> Unit | None:
        return self.units[-1] if self.units and self.units[-1].end == LATEST else None


@dataclass
class _Change:
    """The events that tell of one thing."""

    time: int
    events: list[Event]

    def has(self, *types: str) -> bool:
        return any(event.type in types for event in self.events)

    def age(self, *types: str) -> float | None:
        return max(
            (e.age for e in self.events if e.type in types and e.age is not None), default=None
        )


def _changes(events: Sequence[Event], within: int) -> Iterator[_Change]:
    """Events by instant, with each replacement joined to the nearest failure `within` of it."""
    instants = [_Change(time, list(same)) for time, same in groupby(events, lambda e: e.time)]
    claims: dict[int, int] = {}
    for index, failure in enumerate(instants):
        if not failure.has(*FAILURES):
            continue
        # A unit that fails soon after its installation is not that installation's cause.
        for step, joins in ((-1, {"replaced"}), (1, {"replaced", "installed"})):
            near = index + step
            while 0 <= near < len(instants):
                other = instants[near]
                gap = abs(other.time - failure.time)
                if gap > within or any(event.type not in joins for event in other.events):
                    break
                if near not in claims or gap < abs(other.time - instants[claims[near]].time):
                    claims[near] = index
                near += step
    for near, index in claims.items():
        instants[index].events += instants[near].events
    return (change for index, change in enumerate(instants) if index not in claims)


def timeline(events: Sequence[Event], settings: TypeSettings) -> Timeline:
    """`events` are in order of time."""
    within = settings.merge_within // MICROSECOND
    found, last_failure = Timeline([Unit()], []), EARLIEST
    for change in _changes(events, within):
        time, unit, failed = change.time, found.in_service, change.has(*FAILURES)
        renews = change.has("installed") or (
            change.has("replaced", "failed_replaced") and not change.has("retired")
        )
        only_installs = all(event.type == "installed" for event in change.events)
        if failed and change.has("replaced", "installed"):
            found.doubts.append(("merged", time))
        if failed and time - last_failure <= within:
            found.doubts.append(("repeated_failure", time))
        last_failure = time if failed else last_failure
        # Readings between a failure and the replacement that was logged for it describe the wreck.
        after = max(event.time for event in change.events)
        meter = change.age("replaced", "retired", *FAILURES)
        if only_installs and (unit is None or unit == Unit()):
            after -= 1  # With no old unit, a reading at this instant is the new one's.
            if unit:
                unit.end = after
        elif unit is None:
            found.doubts.append(("no_unit", time))
        elif renews or change.has("retired"):
            if only_installs:
                found.doubts.append(("no_removal", time))
            elif not failed and renews and unit.start is not None and time - unit.start <= within:
                found.doubts.append(("repeated_replacement", time))
            # An age of 0 on a replacement is the new unit's.
            unit.end, unit.failed = time, failed
            unit.end_meter = change.age(*FAILURES) or meter or None
        else:
            unit.repairs.append(Event(time, "failed_repaired", meter))
        if renews:
            found.units.append(Unit(time, after, change.age("installed"), meter))
    return found


def meter_base(unit: Unit, before: float | None, first: float, source: AgeSource) -> float | None:
    """What to take from a unit's meter to get its age. None if that cannot be known.

    `before` is the meter's last value before the unit came, and `first` its first value since.
    """
    at_start = before if unit.logged_meter is None else unit.logged_meter
    if source == "meter":
        return 0.0
    if source == "running_total":
        return None if unit.start is None else at_start
    return at_start if at_start is not None and first >= at_start else 0.0


def start_age(unit: Unit, source: AgeSource) -> float:
    """By meter, of a unit whose start is known. Only with `meter` can a used one be installed."""
    return (unit.start_meter or 0.0) if source == "meter" else 0.0


def meter_points(unit: Unit, meter: Points) -> tuple[Integers, Floats]:
    """The unit's part of the meter's values, with the ages that its own events carry."""
    own = meter[slice(*meter["time"].searchsorted([unit.after, unit.end], "right"))]
    logged = [(event.time, event.age) for event in unit.repairs if event.age is not None]
    logged += [] if unit.end_meter is None else [(unit.end, unit.end_meter)]
    if logged:
        own = np.sort(np.concatenate([own, np.array(logged, own.dtype)]), order=["time", "value"])
        own = own[np.append(np.diff(own["time"]) > 0, True)]
    return own["time"], own["value"]


@dataclass(frozen=True)
class Track:
    """A unit's age at the times when it is known."""

    times: Integers
    ages: Floats
    base: float | None
    restarted: bool | None
    """Whether the meter went back for this unit. None if there is nothing to compare."""
    fell_at: int | None
    """When the meter fell within the unit's life. The track stops before that."""

    def at(self, times: Integers) -> Floats:
        """Evenly between known ages, and the nearest one outside them."""
        first = self.times[0]
        return np.asarray(np.interp(times - first, self.times - first, self.ages))


def meter_track(unit: Unit, meter: Points, source: AgeSource) -> Track | None:
    """None if the meter was never read in this unit's life, or its age cannot be known."""
    times, values = meter_points(unit, meter)
    earlier = int(meter["time"].searchsorted(unit.after, "right"))
    before = float(meter["value"][earlier - 1]) if earlier else None
    base = meter_base(unit, before, float(values[0]), source) if len(times) else None
    if base is None:
        return None
    at_start = before if unit.logged_meter is None else unit.logged_meter
    restarted, ages = bool(values[0] < at_start) if at_start else None, values - base
    if unit.start is not None:
        later = times > unit.start
        first = start_age(unit, source) if later[0] else max(ages[0], 0.0)
        times, ages = np.append(unit.start, times[later]), np.append(first, ages[later])
    falls = np.flatnonzero(np.diff(ages) < 0) + 1
    kept = int(falls[0]) if len(falls) else len(times)
    return Track(
        times[:kept], ages[:kept], base, restarted, int(times[kept]) if len(falls) else None
    )
