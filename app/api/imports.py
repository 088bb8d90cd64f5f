"""Imports and corrections, and undoing them."""

from typing import Annotated, Literal

from fastapi import Query

from app.api.assets import NameFilter
from app.api.routing import Filter, Id, Paged, Services, api_router, needs
from app.core.paging import Page
from app.imports import corrections
from app.imports import service as imports
from app.imports.correction_schemas import Correction, EventCorrection, ReadingCorrection
from app.imports.service import Import, UndoneImport

router = api_router("imports")


@router.get("/v1/imports", **needs("read"))
def list_imports(
    context: Services,
    paging: Paged,
    holds: Literal["events", "readings", "lives"] | None = None,
    key_id: Filter = None,
    posts: Annotated[bool, Query(description="Whether to list small posts of readings.")] = True,
) -> Page[Import]:
    """Imports, newest first, with who sent each. Those that were undone have `undone_at`."""
    return imports.listing(context, paging, posts=posts, holds=holds, key_id=key_id)


@router.get("/v1/imports/{id}", **needs("read"))
def get_import(id: Id, context: Services) -> Import:
    """One import."""
    return imports.get(context, id)


@router.delete("/v1/imports/{id}", **needs("admin"))
def undo_import(id: Id, context: Services) -> UndoneImport:
    """Undo an import: what it added goes, and what it replaced returns. Decisions follow."""
    return imports.undo(context, id)


@router.post("/v1/events/corrections", status_code=201, **needs("ingest"))
def correct_event(body: EventCorrection, context: Services) -> Correction:
    """Correct or strike out one event. One that is not stored as `was` says is a 409."""
    return corrections.correct_event(context, body)


@router.post("/v1/readings/corrections", status_code=201, **needs("ingest"))
def correct_reading(body: ReadingCorrection, context: Services) -> Correction:
    """Correct or strike out one reading. One that is not stored as `was` says is a 409."""
    return corrections.correct_reading(context, body)


@router.get("/v1/corrections", **needs("read"))
def list_corrections(
    context: Services, paging: Paged, asset: NameFilter = None
) -> Page[Correction]:
    """Corrections, newest first."""
    return corrections.listing(context, paging, asset)


@router.delete("/v1/corrections/{id}", **needs("ingest"))
def undo_correction(id: Id, context: Services) -> Correction:
    """Put a record back as it was before a correction. One that has changed again is a 409."""
    return corrections.undo(context, id)
