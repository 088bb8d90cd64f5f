"""Recording one event or one reading of an asset by hand."""

import io
import json
from datetime import UTC, datetime
from typing import Any

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.assets import service as assets
from app.assets import types
from app.assets.schemas import Asset
from app.core.errors import Conflict
from app.core.fields import Moment
from app.core.paging import Paging
from app.core.validation import located_at
from app.files.options import EventType
from app.files.records import Holds
from app.imports.correction_schemas import EventAsItWas, ReadingAsItWas
from app.recommendations import service as recommendations
from app.records import ingest
from app.records import service as records
from app.records.service import Selection
from app.solvers.errors import InvalidInput
from app.store.context import Context
from app.web.forms import FormField
from app.web.record_forms import event_form, is_a_day, reading_form, typed_time, values_in
from app.web.routing import FormTexts, QueryText, form_page, may, page, page_router, redirect
from app.web.templating import link

router = page_router()

RENEWALS = ("installed", "replaced", "failed_replaced")
MOST_EVENTS = 20_000
_TITLES = {
    "installed": "Record an installation",
    "replaced": "Record a replacement",
    "failed_replaced": "Record a failure",
    "failed_repaired": "Record a repair",
}


def _form_page(
    request: Request,
    tag: str,
    title: str,
    form: FormField,
    error: InvalidInput | None = None,
    **more: object,
) -> Response:
    return form_page(request, "record_form.html", form, error, tag=tag, title=title, **more)


def _store(
    request: Request, context: Context, tag: str, holds: Holds, record: dict[str, Any]
) -> Response:
    """Store the record as an import. The same form sent again is a duplicate, and adds nothing."""
    source = io.BytesIO(json.dumps([record | {"asset": tag}]).encode())
    try:
        receipt = ingest.load(context, holds, source, name="Typed in on the asset's page")
    except Conflict as error:
        raise InvalidInput(
            "Another value is on record for this time. Correct that record, or give another time.",
            "time",
        ) from error
    if receipt.warnings or not may(request, "read"):
        return page(request, "recorded.html", tag=tag, receipt=receipt)
    return redirect(link("/asset", tag=tag, done="recorded"))


def _last_renewal(context: Context, tag: str, until: datetime) -> datetime:
    events = records.list_events(context, Paging(limit=MOST_EVENTS), Selection(tag, until=until))
    return max((each.time for each in events.items if each.type in RENEWALS), default=until)


@router.get("/asset/event", **needs("read"))
def event_page(
    request: Request,
    context: Services,
    tag: QueryText,
    type: EventType = "replaced",
    time: Moment | None = None,
    renewed_by: Moment | None = None,
) -> Response:
    """Show the form of a new event, dated `time`, or at the last renewal up to `renewed_by`."""
    asset = assets.get(context, tag)
    time = _last_renewal(context, tag, renewed_by) if renewed_by else time
    live = recommendations.listing(context, Paging(limit=1), asset=tag, live=True).items
    closes = live[0] if live and time is None and type in RENEWALS else None
    form = event_form(types.is_metered(context, asset.asset_type))
    form.fill(
        {
            "type": type,
            "time": typed_time(time or datetime.now(UTC)),
            "work_order": closes.work_order if closes else None,
        }
    )
    if time:
        form["time"].help = "The records show the flaw here. Give the true time if it differs."
    return _form_page(request, asset.asset, _TITLES.get(type, "Record an event"), form)


@router.post("/asset/event", **needs("ingest"))
def record_event_form(
    request: Request, context: Services, tag: QueryText, texts: FormTexts
) -> Response:
    """Store an event, or show the form again with its faults."""
    asset = assets.get(context, tag)
    form = event_form(types.is_metered(context, asset.asset_type))
    try:
        with located_at():
            given = form.read(texts) | {"date_only": is_a_day(form["time"].text)}
            event = EventAsItWas.model_validate(given).model_dump(mode="json", exclude_unset=True)
        return _store(request, context, asset.asset, "events", event)
    except InvalidInput as error:
        return _form_page(request, asset.asset, "Record an event", form, error)


def _reading_form(context: Context, asset: Asset, signals: list[str]) -> FormField:
    form = reading_form(signals, types.is_metered(context, asset.asset_type))
    form.parts += [
        FormField("other_signal", "Another signal", help="Its name.", prominent=not signals),
        FormField("other_value", "Its value", "number", prominent=not signals),
    ]
    return form


@router.get("/asset/reading", **needs("read"))
def reading_page(request: Request, context: Services, tag: QueryText) -> Response:
    """Show the form of a new reading."""
    asset = assets.get(context, tag)
    signals = types.measured_signals(context, asset)
    form = _reading_form(context, asset, signals)
    form.fill({"time": typed_time(datetime.now(UTC))})
    return _form_page(request, asset.asset, "Record a reading", form, signals=signals)


@router.post("/asset/reading", **needs("ingest"))
def record_reading_form(
    request: Request, context: Services, tag: QueryText, texts: FormTexts
) -> Response:
    """Store a reading, or show the form again with its faults."""
    asset = assets.get(context, tag)
    # The form names its own signals: the asset may have gained one since it was shown.
    signals = [text for name, text in texts.items() if name.startswith("signal_")]
    form = _reading_form(context, asset, signals)
    try:
        given = form.read(texts)
        values = values_in(form, given)
        if ("other_signal" in given) != ("other_value" in given):
            raise InvalidInput("Give both the signal's name and its value.", "other_signal")
        if "other_signal" in given:
            values[given["other_signal"]] = given["other_value"]
        if not values and "age" not in given:
            raise InvalidInput("Give at least one value.")
        with located_at():
            body = {"time": given.get("time"), "age": given.get("age"), "values": values}
            reading = ReadingAsItWas.model_validate(body).model_dump(mode="json")
        return _store(request, context, asset.asset, "readings", reading)
    except InvalidInput as error:
        return _form_page(request, asset.asset, "Record a reading", form, error, signals=signals)
