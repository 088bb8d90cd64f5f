"""A planner's settings and changes, as the definition of the next work plan.

Stops, locks and deferrals are kept as dates, so that they stay where they are as the days pass.
"""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from app.core.fields import parse_time
from app.core.time import local_zone
from app.core.wording import quoted
from app.planning.service import Place
from app.solvers.errors import InvalidInput
from app.solvers.plant.results import day_of
from app.solvers.work_plan.definition import MOST_PERIODS
from app.web.planning import shared
from app.web.planning.shared import Definition, number, typed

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
            days = min(when * asked["period"], 36_500)
            return day_of(starts_at + timedelta(days=math.ceil(days)))
        moment = parse_time(when)
        return day_of(moment if moment.tzinfo else moment.replace(tzinfo=local_zone()))

    return asked | {
        name: [entry | {when: date_of(entry[when])} for entry in asked.get(name, [])]
        for name, (_, when) in LISTS.items()
    }


def texts_of(asked: Definition) -> dict[str, str]:
    """What the form of settings shows."""
    capacity = asked.get("capacity")
    texts = {name: asked.get(name) or "" for name in shared.FILTERS}
    texts |= {name: typed(asked.get(name)) for name in ("period", "periods", "budget", "set_up")}
    texts["capacity"] = " ".join(map(typed, capacity if isinstance(capacity, list) else [capacity]))
    texts |= {f"hours:{name}": typed(hours) for name, hours in asked.get("hours", {}).items()}
    for name, stock in asked.get("spares", {}).items():
        texts[f"spares:{name}"] = typed(stock.get("on_hand", 0))
    return texts


def with_settings(
    asked: Definition, form: Mapping[str, str], places: Sequence[Place]
) -> Definition:
    """The definition with the form's settings. What is about assets left out is dropped."""
    chosen = shared.chosen_assets(form)
    filters = {name: value for name, value in chosen.items() if name in shared.FILTERS}
    taken = [each for each in places if filters.items() <= each._asdict().items()]
    known: dict[str, set[str | None]] = {
        "asset": {each.asset for each in taken},
        "group": {each.parent for each in taken},
    }
    types = sorted({each.asset_type for each in taken if each.asset_type})
    definition = chosen | _limits(form) | _by_type(asked, form, types)
    definition["groups"] = {
        name: group for name, group in asked.get("groups", {}).items() if name in known["group"]
    }
    for name, (key, _) in LISTS.items():
        definition[name] = [entry for entry in asked.get(name, []) if entry[key] in known[key]]
    return definition


def _limits(form: Mapping[str, str]) -> Definition:
    hours = [number(each, "Crew hours") for each in re.split(r"[;\s]+", form.get("capacity", ""))]
    capacity = [each for each in hours if each is not None]
    fields = {
        "period": shared.whole_number(form.get("period", ""), "Days in a period", 1, 366),
        "periods": shared.whole_number(form.get("periods", ""), "Periods", 1, MOST_PERIODS),
        "capacity": capacity[0] if len(capacity) == 1 else capacity or None,
        "budget": number(form.get("budget", ""), "Budget"),
        "set_up": number(form.get("set_up", ""), "Set-up"),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _by_type(asked: Definition, form: Mapping[str, str], types: Sequence[str]) -> Definition:
    hours, spares = {}, {}
    for name in types:
        if (
            given := number(form.get(f"hours:{name}", ""), f"Hours for {quoted(name)}")
        ) is not None:
            hours[name] = given
        if (text := form.get(f"spares:{name}", "")).strip():
            on_hand = shared.whole_number(text, f"Spares of {quoted(name)}", 0, 10**9)
            spares[name] = asked.get("spares", {}).get(name, {}) | {"on_hand": on_hand}
    return {"hours": hours, "spares": spares}


def with_change(asked: Definition, form: Mapping[str, str], today: str) -> Definition:
    """The definition with one stop, lock or deferral added, or with `remove` taken out."""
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
            groups = asked.get("groups", {})
            own = groups.get(entry[key], {}) | {"only_in_stops": True}
            changed["groups"] = groups | {entry[key]: own}
    else:
        # The planner's latest word on a job takes the place of any before it.
        for other in ("locked", "deferrals"):
            changed[other] = [each for each in asked[other] if each["asset"] != entry[key]]
    changed[name] = [*changed[name], entry]
    return changed


def without_stops_only(asked: Definition, machine: str) -> Definition:
    """The definition in which a machine may again be worked on at any time."""
    groups = asked.get("groups", {})
    return asked | {
        "groups": groups | {machine: groups.get(machine, {}) | {"only_in_stops": False}}
    }


def _date(text: str) -> str:
    try:
        return parse_time(text.strip()).date().isoformat()
    except ValueError:
        raise InvalidInput("Give a date, such as 2024-03-04.") from None
