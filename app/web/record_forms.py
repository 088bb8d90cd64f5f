"""The forms of one event and of one reading, as a person records or corrects them."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from app.core.time import local_zone
from app.imports.correction_schemas import EventAsItWas, ReadingAsItWas
from app.web.forms import FormField, group_of
from app.web.money import currency

EVENT_WORDS = {
    "installed": "Installed",
    "replaced": "Replaced as planned",
    "failed_replaced": "Failed and was replaced",
    "failed_repaired": "Failed and was repaired",
    "retired": "Retired, with no new unit",
    "meter_changed": "The meter was changed",
}
_DAY_ALONE = len("YYYY-MM-DD")


def typed_time(moment: datetime, date_only: bool = False) -> str:
    """A moment at the plant, as a person would type it."""
    local = moment.astimezone(local_zone())
    # In the hour that the clocks repeat, only the offset tells which is meant.
    is_repeated = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
    if date_only:
        return local.date().isoformat()
    return (local if is_repeated else local.replace(tzinfo=None)).isoformat(" ", "seconds")


def is_a_day(text: str) -> bool:
    """Whether a typed time gives only the day."""
    return len(text) == _DAY_ALONE


def event_form(metered: bool) -> FormField:
    """One event. Only a type that ages by a meter is asked for the meter's value at once."""
    form = group_of(EventAsItWas)
    details = "work_order", "mode", "cost", "downtime", "note"
    form.keep("type", "time", "age", *details, "age_before", "found_at_inspection")
    for key in details:
        form[key].prominent = True
    form["type"].label, form["type"].wording, form["type"].help = "What happened", EVENT_WORDS, ""
    form["time"].help = "The day alone will do, if the time is not known."
    form["age"].label, form["age"].prominent = "Meter", metered
    form["age"].help = "The old unit's at a replacement, and the new one's at an installation."
    form["age_before"].label = "Old meter"
    form["age_before"].help = "If the meter was changed: what the old one showed last."
    form["work_order"].help = "Its number in the CMMS."
    form["mode"].label = "Failure mode"
    form["cost"].label += f" ({currency()})" if currency() else ""
    form["downtime"].label += " (hours)"
    return form


def reading_form(signals: Iterable[str], metered: bool) -> FormField:
    """One reading, with a box for each signal. Names are any text, so the boxes are numbered."""
    form = group_of(ReadingAsItWas)
    form.keep("time", "age")
    form["age"].label, form["age"].prominent = "Meter", metered
    form["age"].help = "What the meter showed."
    form.parts += [
        FormField(f"value_{place}", name, "number", prominent=True)
        for place, name in enumerate(signals)
    ]
    return form


def signal_boxes(form: FormField) -> list[FormField]:
    """The boxes of a reading's form that each hold one signal."""
    return [part for part in form.parts if part.key.startswith("value_")]


def values_in(form: FormField, given: Mapping[str, Any]) -> dict[str, float]:
    """By signal, the values that were typed into a reading's form."""
    return {box.label: given[box.key] for box in signal_boxes(form) if box.key in given}
