"""The rules of docs/decisions.md, one day at a time and with nothing remembered between calls.

Times are whole days, ages whole numbers, and the interval 10, so that no rounding is involved.
"""

from dataclasses import dataclass

from app.solvers.lifetime.remaining_life import band_of
from tests.solvers.long_run_limit.plain_policy import UnitPolicy

INTERVAL = 10


@dataclass
class InForce:
    id: str
    policy: UnitPolicy
    edges: list
    lead_time: int
    starts: int | None


def _start(events, today, merge_within):
    """The day from which the unit in service ages, and the last whose readings are not its own."""
    events = sorted((day, what) for day, what in events if day <= today)
    failures = [day for day, what in events if what == "failed_replaced"]
    start = None
    for day, what in events:
        near = [each for each in failures if abs(each - day) <= merge_within]
        if what == "installed":
            start = day, day - 1
        elif what == "failed_replaced" or day in failures or not near:
            start = day, day
        elif (nearest := min(near, key=lambda each: (abs(each - day), each))) < day:
            start = nearest, day
    return start


def action(events, values, meter, settings, in_force, today):
    """`values` and `meter` are by day. Returns the action, and the day of an order to replace."""
    start = _start(events, today, settings["merge_within"])
    if in_force is None or start is None:
        return "unknown", None
    (born, after), policy = start, in_force.policy
    static = "vibration" in settings["static_signals"]
    earlier = [values[day] for day in sorted(values) if day <= after]
    state = seen_age = slot = ordered = None
    alarm = False
    base = max((age for day, age in meter.items() if day <= after), default=0)

    def grade(value):
        return int(band_of(value, in_force.edges))

    def inspect(day, age):
        nonlocal ordered, alarm
        if in_force.starts is not None and day <= in_force.starts:
            ordered = None
        if ordered is None and policy.replaces(age, state):
            ordered = day
        alarm = False

    age = 0
    if static and earlier:
        state, seen_age, slot = grade(earlier[-1]), 0, 0
        inspect(born, 0)
    for day in range(born, today + 1):
        own = day > after
        age = day - born if not meter else meter[day] - base if own and day in meter else age
        while slot is not None and age >= (slot + 1.5) * INTERVAL:
            slot += 1
            inspect(day, slot * INTERVAL)
        if own and day in values:
            state, seen_age = grade(values[day]), age
            if slot is None or (age + INTERVAL // 2) // INTERVAL > slot:
                slot = (age + INTERVAL // 2) // INTERVAL
                inspect(day, age)
            else:
                alarm |= policy.replaces(age, state)
    if ordered is not None:
        return "replace", ordered
    if state is None or (age - seen_age > 2 * INTERVAL and not static):
        return "unknown", None
    within = age + in_force.lead_time - slot * INTERVAL
    due = policy.due(float(slot * INTERVAL), state, within, INTERVAL)
    return ("plan" if alarm or due.chance > 0.5 else "continue"), None
