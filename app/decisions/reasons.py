"""The sentences in which a decision gives its reason."""

import math
from collections.abc import Sequence

from app.core.wording import figure, printable, quoted
from app.decisions.checks import Cause
from app.decisions.replay import Alarm, Order, Standing
from app.history.clock import when
from app.history.doubts import Doubt
from app.history.units import Unit
from app.solvers.policy import SignalLimit

_LACKS = {
    "installation": "no installation is on record",
    "meter_value": "it goes by a meter, which has not been read for this unit",
    "value_to_count_from": "no record gives the meter's value to count from",
}


def aged(age: float, age_unit: str | None) -> str:
    """An age with its unit."""
    return f"{figure(age)} {printable(age_unit or '', 40)}".rstrip()


def listed(names: Sequence[str]) -> str:
    """Up to three names, and how many more there are."""
    shown = [quoted(name) for name in names[:3]]
    if len(names) > 3:
        shown.append(f"{len(names) - 3} more")
    return shown[0] if len(shown) == 1 else f"{', '.join(shown[:-1])} and {shown[-1]}"


def _rounded(limit: float, value: float) -> str:
    """A limit to three digits, unless it takes more to show how far the value is from it."""
    rough = float(f"{limit:.3g}")
    return figure(rough if abs(rough - limit) < abs(value - limit) / 4 else limit)


def over_its_limit(held: SignalLimit, verb: str) -> str:
    """Such as `"vibration" was 9, over its limit of 7`."""
    found = f"{quoted(held.signal)} {verb} {figure(held.value)}"
    if held.limit is None:
        return f"{found}, and at that age a unit is replaced whatever it reads"
    side = "over its limit" if held.high_is_bad else "under its lower limit"
    return f"{found}, {side} of {_rounded(held.limit, held.value)}"


def for_order(order: Order, held: SignalLimit | None, age_unit: str | None) -> str:
    """Why a unit is to be replaced."""
    age = aged(order.age, age_unit)
    if held is None:
        return f"The unit reached its age limit of {age}."
    if order.cause == Cause.AGE_LIMIT:
        found = f"{quoted(held.signal)} at {figure(held.value)}"
        return f"The unit reached {age}, which is the age limit with {found}."
    opening = {
        Cause.INSPECTION: f"At the inspection at age {age},",
        Cause.MISSED_INSPECTION: f"By age {age} an inspection was missed. When last read,",
        Cause.CONFIRMED: f"In reading after reading, up to age {age},",
    }[order.cause]
    return f"{opening} {over_its_limit(held, 'was')}."


def for_alarm(alarm: Alarm, held: SignalLimit) -> str:
    """Why a reading that ordered nothing calls for a plan."""
    found = f"On {when(alarm.time)}, {over_its_limit(held, 'was')}"
    if alarm.early:
        doubt = "So soon after the change it may be the old unit's, or a slip"
        return f"{found}. {doubt}: measure again."
    if alarm.urgent:
        return f"{found}. That cannot wait for the next inspection: measure again today."
    return f"{found}. The next inspection will decide."


def for_doubt(doubt: Doubt) -> str:
    """Why a value that is set aside calls for a plan."""
    found = f"On {when(doubt.time)}, {quoted(doubt.signal)} was {figure(doubt.value)}"
    return (
        f"{found}, which may be a slip or a sensor's fault, and is set aside: measure again today."
    )


def under_the_limit(standing: Standing, age_unit: str | None) -> str:
    """What the last reading is held against, where it orders nothing. It has no full stop."""
    if (held := standing.held) is None:
        return "The unit is under its age limit"
    found = f"{quoted(held.signal)} is {figure(held.value)}"
    if held.limit is not None:
        side = "under its limit" if held.high_is_bad else "over its lower limit"
        return f"{found}, {side} of {_rounded(held.limit, held.value)}"
    if standing.over_from < math.inf:
        return f"{found}, which is over the limit from age {aged(standing.over_from, age_unit)} on"
    return f"{found}, and no value of it would order a replacement at this age"


def age_unknown(unit: Unit, silent_since: int | None) -> str | None:
    """Why a unit's age is unknown, if it is. It has no full stop."""
    if unit.fell_at is not None:
        why = f"the meter fell on {when(unit.fell_at)} with no new unit"
    elif unit.lacks:
        why = _LACKS[unit.lacks]
    elif silent_since is not None:
        why = f"the meter has not been read since {when(silent_since)}"
    else:
        return None
    return f"The age is unknown: {why}"
