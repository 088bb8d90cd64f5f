"""Assets and their types. Names are any text, so they travel in bodies and queries."""

from typing import Annotated

from fastapi import Query, Request
from pydantic import AfterValidator
from starlette.concurrency import run_in_threadpool

from app.api.routing import NO_NUL, Filter, Paged, Services, api_router, needs
from app.api.uploads import PARAMETERS, uploaded
from app.assets import register, types
from app.assets import service as assets
from app.assets.schemas import (
    Asset,
    AssetEdit,
    AssetRequest,
    AssetType,
    AssetTypeRequest,
    RegisterReceipt,
)
from app.core.names import tidy
from app.core.paging import Page

router = api_router("assets")

_FILE = {
    "required": True,
    "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
}

# Spelt as records are once they are read, so that a name finds what it made.
Named = Annotated[str, Query(min_length=1, max_length=200, pattern=NO_NUL), AfterValidator(tidy)]
NameFilter = Annotated[Filter, AfterValidator(lambda name: name and tidy(name))]


@router.get("/v1/assets", **needs("read"))
def list_assets(
    context: Services,
    paging: Paged,
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    search: Filter = None,
    site: NameFilter = None,
    parent: NameFilter = None,
) -> Page[Asset]:
    """Assets in order of tag. `search` is any part of a tag, in any letter case."""
    filters = {"asset": asset, "asset_type": asset_type, "site": site, "parent": parent}
    return assets.listing(context, paging, search=search, **filters)


@router.post("/v1/assets", status_code=201, **needs("ingest"))
def create_asset(body: AssetRequest, context: Services) -> Asset:
    """Make an asset. One that exists with another type is a 409."""
    return assets.create(context, body)


@router.post("/v1/assets/register", **needs("ingest", parameters=PARAMETERS, requestBody=_FILE))
async def load_register(request: Request, context: Services) -> RegisterReceipt:
    """Load an asset register from CSV or a workbook: all of it or none."""
    async with uploaded(request) as upload:
        return await run_in_threadpool(register.load, context, *upload)


@router.patch("/v1/assets", **needs("ingest"))
def edit_asset(body: AssetEdit, context: Services) -> Asset:
    """Change what the register says of an asset, or its tag. Its decision follows at once."""
    return assets.edit(context, body)


@router.delete("/v1/assets", status_code=204, **needs("admin"))
def delete_asset(asset: Named, context: Services) -> None:
    """Delete an asset with its records, its own policies and its history."""
    assets.delete(context, asset)


@router.get("/v1/asset-types", **needs("read"))
def list_asset_types(context: Services, paging: Paged, name: NameFilter = None) -> Page[AssetType]:
    """Types in order of name, with what their records hold."""
    return types.type_listing(context, paging, name)


@router.post("/v1/asset-types", status_code=201, **needs("ingest"))
def create_asset_type(body: AssetTypeRequest, context: Services) -> AssetType:
    """Make a type, or set up one that records have made. Changing a setting is a 409: use PATCH."""
    return types.create_type(context, body)


@router.patch("/v1/asset-types", **needs("ingest"))
def edit_asset_type(body: AssetTypeRequest, context: Services) -> AssetType:
    """Change the settings that are given. Decisions follow at once."""
    return types.edit_type(context, body)


@router.delete("/v1/asset-types", status_code=204, **needs("admin"))
def delete_asset_type(name: Named, context: Services) -> None:
    """Delete a type that has no assets, with its policies."""
    types.delete_type(context, name)
