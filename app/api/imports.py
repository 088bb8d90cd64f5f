"""Imports, their profiles, and corrections."""

from typing import Annotated

from fastapi import Query

from app.api.assets import Named, NameFilter
from app.api.routing import Filter, Id, Paged, Services, api_router, needs
from app.core.paging import Page
from app.files.records import Contents
from app.imports import corrections, profiles
from app.imports import service as imports
from app.imports.correction_schemas import Correction, EventCorrection, ReadingCorrection
from app.imports.profiles import ImportProfile, ImportProfileRequest
from app.imports.service import Import, UndoneImport

router = api_router("imports")


@router.get("/v1/imports", **needs("read"))
def list_imports(
    context: Services,
    paging: Paged,
    holds: Contents | None = None,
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


@router.get("/v1/import-profiles", **needs("read"))
def list_import_profiles(context: Services, paging: Paged) -> Page[ImportProfile]:
    """Saved options for files, in order of name."""
    return profiles.listing(context, paging)


@router.post("/v1/import-profiles", status_code=201, **needs("ingest"))
def save_import_profile(body: ImportProfileRequest, context: Services) -> ImportProfile:
    """Save options under a name, in place of any that have it."""
    return profiles.save(context, body)


@router.delete("/v1/import-profiles", status_code=204, **needs("admin"))
def delete_import_profile(name: Named, context: Services) -> None:
    """Delete a profile."""
    profiles.delete(context, name)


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
