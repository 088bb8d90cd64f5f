"""One asset with its signals and risk, a type's settings, and the flaws in their records."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from typing import Literal

from fastapi import Request, Response
from pydantic_core import to_jsonable_python

from app.api.routing import Services, needs
from app.assets import service as assets
from app.assets import types
from app.assets.previewing import preview_settings
from app.assets.schemas import AssetEdit, AssetType, AssetTypeRequest
from app.core.errors import Conflict
from app.core.fields import Moment
from app.core.paging import Paging
from app.core.time import local_zone, to_microseconds
from app.core.validation import located_at
from app.decisions import service as decisions
from app.decisions.previews import Preview
from app.history import quality
from app.history.settings import AgeSource, TypeSettings
from app.imports import corrections
from app.policies import service as policies
from app.recommendations import service as recommendations
from app.records import service as records
from app.records import traces as signals
from app.records.recent import latest_readings
from app.records.service import Selection, StoredEvent
from app.solvers.errors import InvalidInput
from app.store.context import Context
from app.web import asset_charts, previews
from app.web.correcting import as_it_was
from app.web.downloads import Extension, download
from app.web.forms import FormField, group_of
from app.web.record_forms import EVENT_WORDS
from app.web.recording import MOST_EVENTS, RENEWALS
from app.web.remedies import remedies
from app.web.routing import FormTexts, QueryText, form_page, may, page, page_router, redirect
from app.web.templating import link

router = page_router()

_MOST_CHARTED = 6
_MOST_CHANGES = 50
_MOST_READINGS = 25
_END_OF_DAY = time.max.replace(fold=1)  # The later one, where the clocks go back at midnight.


def _moment(name: str, text: str, clock: time) -> datetime | None:
    if not text:
        return None
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), clock, local_zone())
    raise InvalidInput("Give a date such as 2024-03-04.", "query", name)


def _selection(tag: str, since: str, until: str) -> Selection:
    span = _moment("since", since, time.min), _moment("until", until, _END_OF_DAY)
    return Selection(tag, None, *span)


def _unit_began(events: Sequence[StoredEvent]) -> str | None:
    days = [
        event.time.astimezone(local_zone()).date() for event in events if event.type in RENEWALS
    ]
    return max(days).isoformat() if days else None


@router.get("/asset", **needs("read"))
def asset_page(
    request: Request,
    context: Services,
    tag: QueryText,
    since: QueryText = "",
    until: QueryText = "",
    signal: QueryText = "",
    readings_until: Moment | None = None,
    done: Literal["recorded", "corrected", "removed", "undone", "saved"] | None = None,
) -> Response:
    """Show an asset's decision, recommendation, signals, records and past decisions."""
    asset, decision = assets.get(context, tag), decisions.get(context, tag)
    policy = policies.get(context, decision.policy_id) if decision.policy_id else None
    age_units, chosen = types.age_units(context), _selection(tag, since, until)
    age_unit = age_units.get(asset.asset_type or "")
    events = records.list_events(context, Paging(limit=MOST_EVENTS), Selection(tag)).items
    watched = policy.signals if policy else []
    ranked = sorted(asset.signals, key=lambda name: name not in watched)
    traces = [
        trace
        for name in ([signal] if signal else ranked[:_MOST_CHARTED])
        for trace in signals.traces(
            context, tag, signal=name, since=chosen.since, until=chosen.until
        )
    ]
    latest = recommendations.listing(context, Paging(limit=1), asset=tag).items
    listed = replace(chosen, until=readings_until or chosen.until)
    readings = latest_readings(context, listed, _MOST_READINGS + 1)
    first, last = chosen.span
    inspections = decisions.inspections(context, tag)
    return page(
        request,
        "asset.html",
        done=done,
        recommendation=latest[0] if latest else None,
        readings=readings[:_MOST_READINGS],
        earlier=readings[-1].time if len(readings) > _MOST_READINGS else None,
        listed_events=[e for e in events[::-1] if first <= to_microseconds(e.time) <= last],
        corrections=corrections.listing(context, Paging(limit=_MOST_CHANGES), asset.asset).items,
        as_it_was=as_it_was,
        event_words=EVENT_WORDS,
        asset=asset,
        decision=decision,
        policy=policy,
        figures=asset_charts.figures(decision, policy, age_unit),
        outlook=asset_charts.outlook(decision, inspections, age_unit),
        signal_charts=[
            asset_charts.signal_chart(t, events, chosen, inspections, policy) for t in traces
        ],
        events=events[::-1],
        changes=decisions.history(context, Paging(limit=_MOST_CHANGES), asset=tag),
        types=list(age_units),
        unit_began=_unit_began(events),
        view={"since": since, "until": until, "signal": signal},
    )


@router.post("/asset", **needs("ingest"))
def edit_asset_form(context: Services, form: FormTexts) -> Response:
    """Change an asset's type."""
    with located_at():
        edit = AssetEdit(asset=form.get("asset", ""), asset_type=form.get("asset_type") or None)
    return redirect(link("/asset", tag=assets.edit(context, edit).asset))


@router.get("/asset/readings.{extension}", **needs("read"))
def download_readings(
    context: Services,
    extension: Extension,
    tag: QueryText,
    since: QueryText = "",
    until: QueryText = "",
) -> Response:
    """Send an asset's readings in the chosen period as a file."""
    chosen = _selection(assets.get(context, tag).asset, since, until)
    return download(records.readings_csv(context, chosen, None), f"{tag} readings", extension)


@router.get("/asset/events.{extension}", **needs("read"))
def download_events(context: Services, extension: Extension, tag: QueryText) -> Response:
    """Send an asset's events as a file."""
    chosen = Selection(assets.get(context, tag).asset)
    return download(records.events_csv(context, chosen, None), f"{tag} events", extension)


@router.get("/data-quality", **needs("read"))
def data_quality_page(
    request: Request, context: Services, asset: QueryText = "", asset_type: QueryText = ""
) -> Response:
    """Show the flaws in the records. It may read every meter of a type, so it is a page apart."""
    report = quality.report(context, asset=asset or None, asset_type=asset_type or None)
    subject = asset or asset_type
    return page(request, "data_quality.html", report=report, subject=subject, remedies=remedies)


def _settings_form() -> FormField:
    form = group_of(TypeSettings)
    form["age_unit"].prominent = form["age_source"].prominent = True
    form["static_signals"].control = "ticks"
    return form


def _fingerprint(asset_type: AssetType) -> str:
    """What a form carries to show which settings it was filled in from."""
    settings = asset_type.model_dump_json(include=set(TypeSettings.model_fields))
    return hashlib.sha256(settings.encode()).hexdigest()[:16]


def _type_page(
    request: Request,
    context: Context,
    name: str,
    form: FormField,
    error: InvalidInput | None = None,
    preview: Preview | None = None,
) -> Response:
    asset_type = types.get_type(context, name)
    form["static_signals"].offer(asset_type.signals, "ticks")
    form["meter_signal"].offer(filter(None, [*asset_type.signals, asset_type.meter_signal]))
    return form_page(
        request,
        "asset_type.html",
        form,
        error,
        asset_type=asset_type,
        preview=preview,
        previewed=previews.digest(preview),
        seen=_fingerprint(asset_type),
    )


@router.get("/asset-type", **needs("read"))
def asset_type_page(
    request: Request, context: Services, name: QueryText, age_source: AgeSource | None = None
) -> Response:
    """Show the form of a type's settings. A remedy may fill in another `age_source`."""
    form, stored = _settings_form(), to_jsonable_python(types.get_type(context, name))
    form.fill(stored | {"age_source": age_source or stored["age_source"]})
    return _type_page(request, context, name, form)


@router.post("/asset-type", **needs("ingest"))
def edit_asset_type_form(
    request: Request, context: Services, name: QueryText, texts: FormTexts
) -> Response:
    """Save a type's settings, or show the form again with its faults or what it would change."""
    form = _settings_form()
    try:
        # A field that is left empty goes back to its default.
        settings = dict(TypeSettings()) | form.read(texts) | {"name": name}
        with located_at():
            asked = AssetTypeRequest.model_validate(settings)
        stored = _fingerprint(types.get_type(context, name))
        if texts.get("seen", stored) != stored:
            raise Conflict(
                "This type's settings have been changed since you opened them. Nothing was "
                "changed now. Open them again."
            )
        if may(request, "read") and previews.must_be_shown(
            preview := preview_settings(context, asked), texts
        ):
            return _type_page(request, context, name, form, preview=preview)
        types.edit_type(context, asked)
    except InvalidInput as error:
        if not may(request, "read"):
            raise
        return _type_page(request, context, name, form, error)
    onward = "fit" in texts and settings["age_unit"]
    return redirect(link("/policies/new", asset_type=name) if onward else "/policies")


@router.post("/asset-type/remove", **needs("admin"))
def remove_asset_type_form(context: Services, name: QueryText) -> Response:
    """Remove a type that has no assets."""
    types.delete_type(context, name)
    return redirect("/policies")
