"""An asset's events, and how a posted one joins them.

Two events tell of one thing if they have one type, one time, and not two different work orders.
Where either has a work order, a time also matches an event that has only that day for its date.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice

from app.core.event_details import DETAILS, LONGEST_NOTE
from app.core.time import DAY
from app.store.event_steps import Step
from app.store.events import Event, EventKey

OPTIONAL = ("age", "age_before", *DETAILS)
"""The fields that say nothing where they are left out."""

_ANY_ORDER = object()
_MOST_COMPARED = 50  # Of one day's events, so that a file with thousands on a day stays quick.


class Logbook:
    """One asset's events, by key."""

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.events: dict[EventKey, Event] = {}
        self._by_day: dict[tuple[str, int, object], dict[EventKey, None]] = defaultdict(dict)
        for event in events:
            self.put(event)

    def _days(self, event: Event) -> list[dict[EventKey, None]]:
        orders = [event.work_order, _ANY_ORDER] if event.work_order else [None]
        return [self._by_day[event.type, event.time // DAY, order] for order in orders]

    def put(self, event: Event) -> None:
        """Add an event, in place of any that has its key."""
        self.events[event.key] = event
        for day in self._days(event):
            day[event.key] = None

    def remove(self, event: Event) -> None:
        """Take out an event that is here."""
        del self.events[event.key]
        for day in self._days(event):
            del day[event.key]

    def match(self, event: Event) -> Event | None:
        """The event that tells of the same thing, if one does. Of several, one that agrees."""
        if known := self.events.get(event.key):
            return known
        today = event.time // DAY
        for order in (event.work_order, None) if event.work_order else (_ANY_ORDER,):
            days = (self._by_day.get((event.type, today + step, order), ()) for step in (-1, 0, 1))
            near = [self.events[key] for day in days for key in islice(day, _MOST_COMPARED)]
            if same := [each for each in near if _at_one_time(each, event)]:
                return min(same, key=lambda each: (bool(clashes(each, event)), each.key))
        return None

    def take(self, event: Event, replace: bool) -> Event:
        """Add a posted event, or merge it into its match, and return the outcome."""
        if known := self.match(event):
            self.remove(known)
            event = merged(known, event, replace)
        self.put(event)
        return event

    def apply(self, step: Step) -> None:
        """Do again what a step did."""
        if step.cleared:
            first, last, event_type = step.cleared
            for event in list(self.events.values()):
                if first <= event.time <= last and event_type in (None, event.type):
                    self.remove(event)
        for event in step.struck:
            if known := self.match(event):
                self.remove(known)
        for event in step.put:
            self.put(event)
        for event in step.given:
            self.take(event, step.replace)


def _at_one_time(one: Event, other: Event) -> bool:
    return one.time == other.time or _day_holds(one, other) or _day_holds(other, one)


def _day_holds(day: Event, exact: Event) -> bool:
    return day.date_only and not exact.date_only and day.time <= exact.time < day.time + DAY


def _joint_note(known: Event, given: Event) -> str | None:
    """One note that loses neither of two, where an order and a person each wrote their own."""
    if not (known.note and given.note):
        return None
    if f"\n{given.note}\n" in f"\n{known.note}\n":
        return known.note
    both = f"{known.note}\n{given.note}"
    return both if known.work_order != given.work_order and len(both) <= LONGEST_NOTE else None


def clashes(known: Event, given: Event) -> list[str]:
    """The fields in which two events that match say different things."""
    found = []
    for name in OPTIONAL:
        one, other = getattr(known, name), getattr(given, name)
        differ = one is not None and other is not None and one != other
        if differ and not (name == "note" and _joint_note(known, given)):
            found.append(name)
    return found


def merged(known: Event, given: Event, replace: bool) -> Event:
    """All that two events that match say. Where they clash, the `given` one holds."""
    if known == given:
        return known
    fields = {name: getattr(known, name) for name in OPTIONAL if getattr(given, name) is None}
    if note := _joint_note(known, given):
        fields["note"] = note
    if known.time == given.time:
        # Midnight may have been all that an earlier file, or a later one, could say of the day.
        fields["date_only"] = given.date_only or (known.date_only and not replace)
    elif given.date_only:
        fields |= {"time": known.time, "date_only": False}
    return given._replace(**fields)


def repeats(known: Event, given: Event) -> bool:
    """Whether a posted event tells of the same thing as a known one, and agrees with it."""
    return Logbook([known]).match(given) is not None and not clashes(known, given)
