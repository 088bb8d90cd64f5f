"""Correcting or removing one of an asset's records, and undoing that.

Each form carries the record as it was shown, so one that has changed since is never overwritten.
"""

from collections.abc import Mapping
from typing import Any, Literal

from fastapi import Request, Response

from app.api.routing import Id, Services, needs
from app.core.documents import parse_json
from app.core.errors import Conflict
from app.core.fields import Moment
from app.core.paging import Paging
from app.core.validation import located_at
from app.files.options import EventType
from app.imports import corrections
from app.imports.correction_schemas import (
    EventAsItWas,
    EventCorrection,
    ReadingAsItWas,
    ReadingCorrection,
)
from app.records import service as records
from app.records.service import Selection, StoredEvent, StoredReading
from app.solvers.errors import Fault, InvalidInput
from app.store.context import Context
from app.web.forms import FormField
from app.web.record_forms import (
    event_form,
    is_a_day,
    reading_form,
    signal_boxes,
    typed_time,
    values_in,
)
from app.web.routing import FormTexts, QueryText, form_page, page_router, redirect
from app.web.templating import link

router = page_router()

Was = EventAsItWas | ReadingAsItWas


def as_it_was(record: StoredEvent | StoredReading) -> str:
    """A stored record as its forms carry it."""
    return record.model_dump_json(exclude={"asset", "asset_type"})


def _carried(text: str) -> Was:
    given = parse_json(text)
    is_an_event = isinstance(given, dict) and "type" in given
    with located_at("was"):
        return (EventAsItWas if is_an_event else ReadingAsItWas).model_validate(given)


def _filled_form(was: Was) -> FormField:
    if isinstance(was, EventAsItWas):
        form = event_form(metered=False)
        form.fill(was.model_dump() | {"time": typed_time(was.time, was.date_only)})
        return form
    form = reading_form(was.values, metered=False)
    values = {box.key: was.values[box.label] for box in signal_boxes(form)}
    form.fill(values | {"time": typed_time(was.time), "age": was.age})
    return form


def _form_page(
    request: Request, tag: str, carried: str, form: FormField, error: InvalidInput | None = None
) -> Response:
    noun = "event" if isinstance(_carried(carried), EventAsItWas) else "reading"
    title = f"Correct this {noun}"
    return form_page(request, "record_form.html", form, error, tag=tag, title=title, was=carried)


@router.get("/asset/correct", **needs("read"))
def correction_page(
    request: Request,
    context: Services,
    tag: QueryText,
    time: Moment,
    holds: Literal["events", "readings"] = "readings",
    type: EventType | None = None,
    work_order: QueryText = "",
) -> Response:
    """Show the form of the record at a time: of the sort that `holds` names, or else the other."""
    at = Selection(tag, None, time, time)
    events = records.list_events(context, Paging(), at, type).items
    events.sort(key=lambda each: (each.work_order or "") != work_order)
    readings = records.list_readings(context, Paging(), at).items
    found: list[StoredEvent | StoredReading] = [*events, *readings]
    if holds == "readings":
        found = [*readings, *events]
    elif type is not None:
        found = [*events]
    if not found:
        raise Conflict("This record has been changed or removed. Open the asset's page again.")
    carried = as_it_was(found[0])
    return _form_page(request, tag, carried, _filled_form(_carried(carried)))


def _changes(was: Was, form: FormField, texts: Mapping[str, str]) -> dict[str, Any]:
    """What differs from how it was shown. So a time that is left alone keeps its microseconds."""
    # A box of one line cannot hold a note's line breaks, and a browser drops them.
    shown = {part.key: "".join(part.text.splitlines()).strip() for part in form.parts}
    given = form.read(texts)
    changes = {part.key: given.get(part.key) for part in form.parts if part.text != shown[part.key]}
    if isinstance(was, EventAsItWas):
        return changes | ({"date_only": is_a_day(form["time"].text)} if "time" in changes else {})
    own = {name: changes[name] for name in ("time", "age") if name in changes}
    return own | {"values": values_in(form, given)}


def _correct(context: Context, tag: str, was: Was, becomes: dict[str, Any] | None) -> None:
    """Correct a record. A fault in what it becomes is given the name of the form's own field."""
    body = {"asset": tag, "was": was, "becomes": becomes}
    try:
        with located_at():
            if isinstance(was, EventAsItWas):
                corrections.correct_event(context, EventCorrection.model_validate(body))
            else:
                corrections.correct_reading(context, ReadingCorrection.model_validate(body))
    except InvalidInput as error:
        faults = [Fault(each.path[1:], each.detail) for each in error.faults]
        raise InvalidInput.of(faults) from None


@router.post("/asset/correct", **needs("ingest"))
def correction_form(
    request: Request, context: Services, tag: QueryText, texts: FormTexts
) -> Response:
    """Correct or remove a record, or show the form again with its faults."""
    carried = texts.get("was", "")
    was = _carried(carried)
    form, removes = _filled_form(was), "remove" in texts
    try:
        _correct(context, tag, was, None if removes else _changes(was, form, texts))
    except InvalidInput as error:
        return _form_page(request, tag, carried, form, error)
    return redirect(link("/asset", tag=tag, done="removed" if removes else "corrected"))


@router.post("/asset/corrections/{id}/undo", **needs("ingest"))
def undo_correction_form(id: Id, context: Services, tag: QueryText) -> Response:
    """Put a record back as it was."""
    corrections.undo(context, id)
    return redirect(link("/asset", tag=tag, done="undone"))
