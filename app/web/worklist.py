"""The worklist: every asset, the most urgent first."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.routing import Services, needs
from app.assets import types
from app.core.paging import Paging
from app.decisions import service as decisions
from app.decisions.schemas import Action
from app.policies import service as policies
from app.web.downloads import SpreadsheetResponse
from app.web.routing import QueryText, page, page_router

router = page_router()

_PAGE = 100


@router.get("/", **needs("read"))
def worklist_page(
    request: Request,
    context: Services,
    action: Action | None = None,
    asset_type: QueryText = "",
    search: QueryText = "",
    cursor: Annotated[str | None, Query(max_length=2000)] = None,
) -> Response:
    """Show a page of the worklist, with the number of assets for each action."""
    filters = {"asset_type": asset_type or None, "search": search.strip() or None}
    paging = Paging(cursor, _PAGE)
    return page(
        request,
        "worklist.html",
        decisions=decisions.worklist(context, paging, action=action, as_of=None, **filters),
        counts=decisions.counts(context, **filters),
        age_units=types.age_units(context),
        any_policy=bool(policies.listing(context, Paging(limit=1), in_force=True).items),
        action=action,
        filters=filters,
    )


@router.get("/worklist.csv", **needs("read"))
def download_worklist(
    context: Services,
    action: Action | None = None,
    asset_type: QueryText = "",
    search: QueryText = "",
) -> Response:
    """Send the whole worklist, as it is filtered, as CSV."""
    rows = decisions.worklist_csv(
        context, action, asset_type=asset_type or None, search=search.strip() or None
    )
    return SpreadsheetResponse(rows, "worklist")
