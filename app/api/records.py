"""Events, readings and past lives."""

from typing import Annotated

from fastapi import Depends, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.api.assets import NameFilter
from app.api.routing import CsvResponse, Paged, Services, api_router, needs
from app.api.uploads import PARAMETERS, request_body, uploaded
from app.core.fields import Moment
from app.core.paging import Page
from app.files.options import EventType
from app.files.own_json import NewEvent, NewReading
from app.files.own_lives import NewLife
from app.history import quality
from app.history.quality import QualityReport
from app.imports import loading
from app.records import lives
from app.records import service as records
from app.records.ingest import Imported
from app.records.lives import StoredLife
from app.records.receipts import Receipt
from app.records.service import Deleted, Selection, StoredEvent, StoredReading
from app.store.context import Context

router = api_router("records")

_EXAMPLE = {"asset": "P-101", "asset_type": "pump", "time": "2024-03-04T08:00:00Z"}
_EVENTS = request_body(NewEvent, _EXAMPLE | {"type": "installed"})
_READINGS = request_body(NewReading, _EXAMPLE | {"values": {"vibration": 4.2}})
_LIVES = request_body(NewLife, {"asset_type": "pump", "end_age": 4100, "failed": True})


async def _selection(
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    site: NameFilter = None,
    parent: NameFilter = None,
    since: Annotated[Moment | None, Query(description="From this time on.")] = None,
    until: Annotated[Moment | None, Query(description="Up to and with this time.")] = None,
) -> Selection:
    return Selection(asset, asset_type, since, until, site, parent)


Selected = Annotated[Selection, Depends(_selection)]


async def _load(context: Context, holds: Imported, request: Request) -> Receipt:
    async with uploaded(request) as upload:
        return await run_in_threadpool(loading.load, context, holds, *upload)


@router.post("/v1/events", **needs("ingest", parameters=PARAMETERS, requestBody=_EVENTS))
async def add_events(request: Request, context: Services) -> Receipt:
    """Store events, from JSON, CSV or a workbook: all of them or none."""
    return await _load(context, "events", request)


@router.get("/v1/events", **needs("read"))
def list_events(
    context: Services, paging: Paged, selection: Selected, type: EventType | None = None
) -> Page[StoredEvent]:
    """Events as they were posted, in order of tag and time."""
    return records.list_events(context, paging, selection, type)


@router.get("/v1/events.csv", response_class=CsvResponse, **needs("read"))
def export_events(
    context: Services, selection: Selected, type: EventType | None = None
) -> Response:
    """Every event that matches, as CSV that can be posted again."""
    return CsvResponse(records.events_csv(context, selection, type), "events")


@router.delete("/v1/events", **needs("admin"))
def delete_events(context: Services, selection: Selected, type: EventType | None = None) -> Deleted:
    """Delete the events that match. It needs `asset` or `asset_type`."""
    return records.delete_events(context, selection, type)


@router.post("/v1/readings", **needs("ingest", parameters=PARAMETERS, requestBody=_READINGS))
async def add_readings(request: Request, context: Services) -> Receipt:
    """Store readings, from JSON, CSV or a workbook: all of them or none. Decisions follow."""
    return await _load(context, "readings", request)


@router.get("/v1/readings", **needs("read"))
def list_readings(
    context: Services, paging: Paged, selection: Selected, signal: NameFilter = None
) -> Page[StoredReading]:
    """Readings, in order of tag and time."""
    return records.list_readings(context, paging, selection, signal)


@router.get("/v1/readings.csv", response_class=CsvResponse, **needs("read"))
def export_readings(context: Services, selection: Selected, signal: NameFilter = None) -> Response:
    """Every reading that matches, a value a row, as CSV that can be posted again."""
    return CsvResponse(records.readings_csv(context, selection, signal), "readings")


@router.delete("/v1/readings", **needs("admin"))
def delete_readings(context: Services, selection: Selected, signal: NameFilter = None) -> Deleted:
    """Delete the readings that match, or one signal of them. It needs `asset` or `asset_type`."""
    return records.delete_readings(context, selection, signal)


@router.post("/v1/lives", **needs("ingest", parameters=PARAMETERS, requestBody=_LIVES))
async def add_lives(request: Request, context: Services) -> Receipt:
    """Store past lives that have no dates: a life table, or readings by unit and age."""
    return await _load(context, "lives", request)


@router.get("/v1/lives", **needs("read"))
def list_lives(context: Services, paging: Paged, asset_type: NameFilter = None) -> Page[StoredLife]:
    """The past lives that fits take, oldest first. Undoing their import removes them."""
    return lives.listing(context, paging, asset_type)


@router.get("/v1/data-quality", **needs("read"))
def get_data_quality(
    context: Services,
    asset_type: NameFilter = None,
    asset: NameFilter = None,
    site: NameFilter = None,
    parent: NameFilter = None,
) -> QualityReport:
    """Gaps and contradictions in the records, each with its remedy."""
    return quality.report(context, asset_type=asset_type, asset=asset, site=site, parent=parent)
