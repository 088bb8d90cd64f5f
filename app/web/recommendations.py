"""The list of recommendations, and what a person does with one."""

from typing import Any, Literal

from fastapi import Request, Response

from app.api.routing import Id, Services, needs
from app.core.errors import Conflict
from app.core.paging import Paging
from app.core.validation import located_at
from app.recommendations import service as recommendations
from app.recommendations.schemas import RecommendationEdit
from app.solvers.errors import InvalidInput
from app.store.recommendations import Status
from app.web.downloads import Extension, download
from app.web.routing import Cursor, FormTexts, QueryText, may, page, page_router, redirect
from app.web.templating import link

router = page_router()

StatusFilter = Status | Literal["live", "all"]


def _filters(show: StatusFilter, asset: str) -> dict[str, Any]:
    states: dict[str, dict[str, Any]] = {"live": {"live": True}, "all": {}}
    return states.get(show, {"status": show}) | {"asset": asset or None}


@router.get("/recommendations", **needs("read"))
def recommendations_page(
    request: Request,
    context: Services,
    show: StatusFilter = "live",
    asset: QueryText = "",
    cursor: Cursor = None,
) -> Response:
    """List recommendations, by default the live ones."""
    found = recommendations.listing(context, Paging(cursor), **_filters(show, asset))
    return page(request, "recommendations.html", found=found, show=show, asset=asset)


@router.get("/recommendations.{extension}", **needs("read"))
def download_recommendations(
    context: Services, extension: Extension, show: StatusFilter = "live", asset: QueryText = ""
) -> Response:
    """Send the whole list, as it is filtered, as a file."""
    rows = recommendations.listing_csv(context, **_filters(show, asset))
    return download(rows, "recommendations", extension)


def _edit_in(texts: dict[str, str]) -> RecommendationEdit:
    """The button that was pressed gives the status. The note and the number go with any."""
    body: dict[str, object] = {
        name: texts[name].replace("\r\n", "\n").strip() or None
        for name in ("note", "work_order")
        if name in texts
    }
    status, version = texts.get("status"), texts.get("version", "")
    body |= {"status": status or None, "version": int(version[:9]) if version.isdecimal() else None}
    if status == "deferred":
        body["until"] = texts.get("until") or None
    with located_at():
        return RecommendationEdit.model_validate(body)


@router.post("/recommendations/{id}", **needs("ingest"))
def recommendation_form(id: Id, request: Request, context: Services, texts: FormTexts) -> Response:
    """Acknowledge, defer, dismiss or reopen it. If that is refused, what was typed is kept."""
    try:
        changed = recommendations.edit(context, id, _edit_in(texts))
    except (InvalidInput, Conflict) as error:
        if not may(request, "read"):
            raise
        status = 422 if isinstance(error, InvalidInput) else 409
        why = error.faults[0].detail if isinstance(error, InvalidInput) else str(error)
        current = recommendations.get(context, id)
        return page(request, "recommendation.html", status, current=current, why=why, typed=texts)
    return redirect(link("/asset", tag=changed.asset, done="saved"))
