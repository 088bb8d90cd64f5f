"""A planner's changes, as the definition of the next work plan.

Stops, locks and deferrals are kept as dates, so that they stay where they are as the days pass.
"""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from app.core.fields import parse_time
from app.core.time import local_zone
from app.planning.arrangements import FURTHEST_DAYS
from app.planning.service import Definition
from app.solvers.errors import InvalidInput
from app.solvers.plant.results import day_of

USUAL: Definition = {"whole_plant": True, "period": 7, "periods": 13}

LISTS = {
    "stops": ("group", "period"),
    "locked": ("asset", "period"),
    "deferrals": ("asset", "until"),
}
"""For each list of a definition, the field that names an entry, and the one that dates it."""
_CHANGES = {"stop": "stops", "lock": "locked", "defer": "deferrals"}


def with_dates(asked: Definition, starts_at: datetime) -> Definition:
    """A definition in which each stop, lock and deferral has a date, and none a period's number."""

    def date_of(when: int | str) -> str:
        if isinstance(when, int):
            days = min(when * asked["period"], FURTHEST_DAYS)
            return day_of(starts_at + timedelta(days=math.ceil(days)))
        moment = parse_time(when)
        return day_of(moment if moment.tzinfo else moment.replace(tzinfo=local_zone()))

    return asked | {
        name: [entry | {when: date_of(entry[when])} for entry in asked.get(name, [])]
        for name, (_, when) in LISTS.items()
    }


def with_change(asked: Definition, form: Mapping[str, str], today: str) -> Definition:
    """The definition with one stop, lock or deferral added, or with `remove` taken out."""
    if form.get("change") == "any_time":
        return _with_stops_only(asked, form.get("name", ""), False)
    if (name := _CHANGES.get(form.get("change", ""))) is None:
        raise InvalidInput("Choose a stop, a lock or a deferral.")
    key, when = LISTS[name]
    entry = {key: form.get("name", "").strip(), when: _date(form.get("date", ""))}
    if form.get("remove"):
        return asked | {name: [each for each in asked[name] if each != entry]}
    if not entry[key]:
        raise InvalidInput(f"Name the {'machine' if name == 'stops' else 'asset'}.")
    if entry[when] < today:
        raise InvalidInput("That date is past. Give today or a later day.")
    changed: dict[str, Any] = dict(asked)
    if name == "stops":
        changed["stops"] = [each for each in asked["stops"] if each != entry]
        if form.get("only_in_stops"):
            changed = _with_stops_only(changed, entry[key], True)
    else:
        # The planner's latest word on a job takes the place of any before it.
        for other in ("locked", "deferrals"):
            changed[other] = [each for each in asked[other] if each["asset"] != entry[key]]
    changed[name] = [*changed[name], entry]
    return changed


def _with_stops_only(asked: Definition, machine: str, only: bool) -> Definition:
    groups = asked.get("groups", {})
    return asked | {"groups": groups | {machine: groups.get(machine, {}) | {"only_in_stops": only}}}


def _date(text: str) -> str:
    try:
        return parse_time(text.strip()).date().isoformat()
    except ValueError:
        raise InvalidInput("Give a date, such as 2024-03-04.") from None
