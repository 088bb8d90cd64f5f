"""The worklist: every asset, the most urgent first."""

from dataclasses import dataclass
from datetime import datetime, time
from typing import Annotated

from fastapi import Depends, Request, Response

from app.api.routing import Services, needs
from app.assets import types
from app.core.fields import parse_time
from app.core.paging import Paging
from app.core.time import local_zone
from app.decisions import service as decisions
from app.decisions.schemas import Action, Sort
from app.planning import service as planning
from app.policies import service as policies
from app.recommendations import service as recommendations
from app.solvers.errors import InvalidInput
from app.store.decisions import DueRange
from app.watching import proposals
from app.web.downloads import Extension, download
from app.web.routing import Cursor, QueryText, page, page_router

router = page_router()

_PAGE = 100


@dataclass(frozen=True)
class _WorklistQuery:
    """What the page's form chooses. `due_until` is a date, and includes the whole of it."""

    action: Action | None = None
    asset_type: QueryText = ""
    search: QueryText = ""
    site: QueryText = ""
    parent: QueryText = ""
    due_until: QueryText = ""
    sort: Sort = "urgency"

    @property
    def filters(self) -> dict[str, str | None]:
        given = {"asset_type": self.asset_type, "search": self.search.strip()}
        given |= {"site": self.site, "parent": self.parent}
        return {name: value or None for name, value in given.items()}

    @property
    def due(self) -> DueRange:
        try:
            day = parse_time(self.due_until).date() if self.due_until else None
        except ValueError:
            raise InvalidInput("Give a date, such as 2024-03-04.", "query", "due_until") from None
        end = datetime.combine(day, time.max, local_zone()) if day else None
        return decisions.due_range(None, end)


WorklistQuery = Annotated[_WorklistQuery, Depends()]


@router.get("/", **needs("read"))
def worklist_page(
    request: Request,
    context: Services,
    chosen: WorklistQuery,
    cursor: Cursor = None,
) -> Response:
    """Show a page of the worklist, with the number of assets for each action."""
    filters, due, action, sort = chosen.filters, chosen.due, chosen.action, chosen.sort
    paging = Paging(cursor, _PAGE)
    kept = {"due_until": chosen.due_until, "sort": None if sort == "urgency" else sort}
    found = decisions.worklist(
        context, paging, action=action, as_of=None, due=due, sort=sort, **filters
    )
    return page(
        request,
        "worklist.html",
        decisions=found,
        counts=decisions.counts(context, due, **filters),
        age_units=types.age_units(context),
        places=planning.sites_and_machines(context),
        any_policy=bool(policies.listing(context, Paging(limit=1), in_force=True).items),
        proposals=proposals.listing(context, Paging(), status="pending").items,
        recommended=recommendations.by_id(
            context, [each.recommendation_id for each in found.items if each.recommendation_id]
        ),
        action=action,
        filters=filters | kept,
    )


@router.get("/worklist.{extension}", **needs("read"))
def download_worklist(context: Services, extension: Extension, chosen: WorklistQuery) -> Response:
    """Send the whole worklist, as it is filtered and sorted, as a file."""
    rows = decisions.worklist_csv(
        context, chosen.action, None, chosen.due, chosen.sort, **chosen.filters
    )
    return download(rows, "worklist", extension)
