"""An asset's events as the stays of the units that it has held."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from app.core.time import DAY, EARLIEST, LATEST, MICROSECOND
from app.history.findings import Finding
from app.history.settings import TypeSettings
from app.store.events import Event

FAILURES = ("failed_replaced", "failed_repaired")


@dataclass(slots=True)
class Stay:
    """One unit's time in an asset. The readings after `after`, up to `until`, are its own."""

    start: int | None = None
    """None if it was in service when the records began."""
    after: int = EARLIEST
    start_meter: float | None = None
    """What an event says that the meter showed as it was put in."""
    first_in_asset: bool = False
    """Whether the records know of no unit before it."""
    new_meter: bool = False
    """Whether the meter was changed as it was put in."""
    end: int = LATEST
    until: int = LATEST
    failed: bool = False
    mode: str | None = None
    """That of the failure that ended it."""
    found_at_inspection: bool = False
    """Whether that failure was only found at `end`."""
    end_meter: float | None = None
    repairs: list[Event] = field(default_factory=list)
    meter_changes: list[Event] = field(default_factory=list)

    @property
    def in_service(self) -> bool:
        """Whether no event has ended it."""
        return self.end == LATEST

    @property
    def first_hours_end(self) -> int:
        """Before this, a reading may be the old unit's: a work order's time is often hours out."""
        return EARLIEST if self.start is None else max(self.start + DAY, self.after + DAY // 2)


@dataclass
class Stop:
    """The events that tell of one stop of an asset."""

    time: int
    events: list[Event]

    def has(self, *types: str) -> bool:
        """Whether any of the events is of one of these types."""
        for event in self.events:  # noqa: SIM110, since this is three times as quick as `any`.
            if event.type in types:
                return True
        return False

    def age(self, *types: str) -> float | None:
        """The greatest age that the events of these types carry."""
        ages = [each.age for each in self.events if each.type in types and each.age is not None]
        return max(ages, default=None)

    @property
    def old_meter(self) -> float | None:
        """What the meter showed, by the events that tell of the old unit."""
        return self.age("replaced", "retired", *FAILURES)

    @property
    def renews(self) -> bool:
        """Whether a new unit was put in."""
        replaces = self.has("replaced", "failed_replaced") and not self.has("retired")
        return replaces or self.has("installed")

    @property
    def only_installs(self) -> bool:
        """Whether nothing is said of an old unit."""
        return all(event.type == "installed" for event in self.events)

    @property
    def last_time_before(self) -> int:
        """The last time at which the old unit was surely still in."""
        exact = any(each.time == self.time and not each.date_only for each in self.events)
        return self.time if exact else self.time - 1

    @property
    def last_time_during(self) -> int:
        """The last time at which the new unit may not have been in yet."""
        return max(each.time + DAY - 1 if each.date_only else each.time for each in self.events)


def _with_replacements(events: Sequence[Event], within: int) -> list[Stop]:
    """Events by instant, with each replacement joined to the nearest failure `within` of it."""
    of_units = (event for event in events if event.type != "meter_changed")
    instants = [Stop(time, list(same)) for time, same in groupby(of_units, lambda e: e.time)]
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
    return [stop for index, stop in enumerate(instants) if index not in claims]


def stops_of(events: Sequence[Event], within: int) -> list[Stop]:
    """What happened to an asset's units, in order. Records of one stop count once."""
    stops: list[Stop] = []
    for stop in _with_replacements(events, within):
        if stops and _are_one_stop(stops[-1], stop, within):
            stops[-1].events += stop.events
        else:
            stops.append(stop)
    return stops


def _are_one_stop(first: Stop, second: Stop, within: int) -> bool:
    """Whether a work order is only a second record of one day's failure or replacement."""
    if second.time - first.time > min(within, DAY - 1):
        return False
    both = first.events + second.events
    is_work = all(event.type in ("replaced", *FAILURES) for event in both)
    return is_work and any(event.work_order for event in both)


def stays_of(events: Sequence[Event], settings: TypeSettings) -> tuple[list[Stay], list[Finding]]:
    """The stays in order, and what in the events does not add up. `events` are in order of time.

    The first stay is that of a unit that was in before the records began, if there was one.
    """
    within = settings.merge_within // MICROSECOND
    stays, findings, last_failure = [Stay()], [], EARLIEST
    for stop in stops_of(events, within):
        if stop.has(*FAILURES):
            if stop.has("replaced", "installed"):
                findings.append(Finding("merged", stop.time))
            if stop.time - last_failure <= within:
                findings.append(Finding("repeated_failure", stop.time))
            last_failure = stop.time
        if code := _apply(stop, stays, within):
            findings.append(Finding(code, stop.time))
    for event in events:
        if event.type == "meter_changed":
            _change_meter(event, stays)
    return stays, findings


def _apply(stop: Stop, stays: list[Stay], within: int) -> str | None:
    """End, repair or begin a stay. Returns the code of a finding, if there is cause for one."""
    old, time, code = stays[-1], stop.time, None
    renews, only_installs = stop.renews, stop.only_installs
    # Readings between a failure and the replacement that was logged for it describe the wreck.
    after = stop.last_time_during
    if only_installs and (not old.in_service or (old.start is None and not old.repairs)):
        after = time - 1  # With no old unit, a reading at this instant is the new one's.
        if old.in_service:
            old.end = old.until = after
    elif not old.in_service:
        code = "no_unit"
    elif renews or stop.has("retired"):
        _end(old, stop)
        if only_installs:
            code = "no_removal"
        elif renews and not old.failed and old.start is not None and time - old.start <= within:
            code = "repeated_replacement"
    else:
        date_only = stop.last_time_before < time
        old.repairs.append(Event(time, "failed_repaired", stop.old_meter, date_only=date_only))
    if renews:
        start_meter = stop.age("installed")
        if start_meter is None and not only_installs and stop.age("replaced") == 0:
            start_meter = 0.0  # An age of 0 on a replacement is the new unit's.
        stays.append(Stay(time, after, start_meter, len(stays) == 1 and only_installs))
    return code


def _end(stay: Stay, stop: Stop) -> None:
    stay.end, stay.until, stay.failed = stop.time, stop.last_time_before, stop.has(*FAILURES)
    stay.end_meter = stop.age(*FAILURES) or stop.old_meter or None
    stay.mode = next((event.mode for event in stop.events if event.mode), None)
    stay.found_at_inspection = any(event.found_at_inspection for event in stop.events)


def _change_meter(event: Event, stays: list[Stay]) -> None:
    """Give the event to its stay. A meter that is changed with the unit starts the new stay."""
    place = bisect_right(stays, event.time, lo=1, key=lambda stay: stay.start or 0) - 1
    stay = stays[place]
    if stay.start is not None and event.time <= max(stay.start, stay.after):
        stay.start_meter, stay.new_meter = event.age or 0.0, True
        stays[place - 1].end_meter = stays[place - 1].end_meter or event.age_before
    elif event.time <= stay.end:
        stay.meter_changes.append(event)
