"""Recommendations: the work that decisions call for, and what has become of it."""

from typing import Annotated, Any

from fastapi import Depends, Header, Query, Response

from app.api.assets import NameFilter
from app.api.routing import CsvResponse, Filter, Id, Paged, Services, api_router, needs
from app.core.paging import Page
from app.recommendations import service as recommendations
from app.recommendations.schemas import Recommendation, RecommendationEdit
from app.store.recommendations import Status, Work

router = api_router("recommendations")


async def _filters(
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    site: NameFilter = None,
    parent: NameFilter = None,
    status: Status | None = None,
    live: Annotated[
        bool | None, Query(description="Whether it is open, acknowledged or deferred.")
    ] = None,
    action: Work | None = None,
    work_order: Filter = None,
    policy_id: Filter = None,
) -> dict[str, Any]:
    place = {"asset": asset, "asset_type": asset_type, "site": site, "parent": parent}
    state = {"status": status, "live": live, "action": action}
    return place | state | {"work_order": work_order, "policy_id": policy_id}


Filters = Annotated[dict[str, Any], Depends(_filters)]
IfMatch = Annotated[
    str | None,
    Header(
        alias="If-Match",
        pattern=r'^(\*|(W/)?"?\d{1,9}"?)$',
        description="The `ETag` that you last saw, in place of `version`.",
    ),
]


def _tagged(recommendation: Recommendation, response: Response) -> Recommendation:
    response.headers["ETag"] = f'"{recommendation.version}"'
    return recommendation


@router.get("/v1/recommendations", **needs("read"))
def list_recommendations(
    context: Services, paging: Paged, filters: Filters
) -> Page[Recommendation]:
    """Recommendations, newest first, closed ones too."""
    return recommendations.listing(context, paging, **filters)


@router.get("/v1/recommendations.csv", response_class=CsvResponse, **needs("read"))
def export_recommendations(context: Services, filters: Filters) -> Response:
    """The whole list as CSV."""
    return CsvResponse(recommendations.listing_csv(context, **filters), "recommendations")


@router.get("/v1/recommendations/{id}", **needs("read"))
def get_recommendation(id: Id, context: Services, response: Response) -> Recommendation:
    """One recommendation."""
    return _tagged(recommendations.get(context, id), response)


@router.patch("/v1/recommendations/{id}", **needs("ingest"))
def edit_recommendation(
    id: Id, body: RecommendationEdit, context: Services, response: Response, seen: IfMatch = None
) -> Recommendation:
    """Acknowledge, defer, dismiss or reopen it, or give it a note or a work order's number."""
    if seen and seen != "*" and body.version is None:
        body = body.model_copy(update={"version": int(seen.strip('W/"'))})
    return _tagged(recommendations.edit(context, id, body), response)
