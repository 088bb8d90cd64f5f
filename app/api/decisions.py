"""Models, policies, and the decisions that follow from them."""

from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response

from app.api.assets import NameFilter
from app.api.routing import CsvResponse, Filter, Id, Paged, Services, api_router, needs
from app.core.fields import Moment
from app.core.paging import Page
from app.decisions import service as decisions
from app.decisions.schemas import Action, Decision, DecisionChange, Sort
from app.models import service as models
from app.models.service import StoredModel
from app.policies import service as policies
from app.policies.schemas import Policy, PolicyRequest

router = api_router("decisions")

AsOf = Annotated[
    Moment | None, Query(description="Another moment than now. Later records are not seen.")
]
DueSince = Annotated[Moment | None, Query(description="Only what is due at or after this time.")]
DueUntil = Annotated[Moment | None, Query(description="Only what is due at or before this time.")]
Order = Annotated[
    Sort,
    Query(description="By action and then due date, or the highest `cost_of_waiting` first."),
]


@router.get("/v1/models", **needs("read"))
def list_models(
    context: Services, paging: Paged, asset_type: NameFilter = None, job_id: Filter = None
) -> Page[StoredModel]:
    """What each fit has learnt, newest first. Those of one type are numbered by `version`."""
    return models.listing(context, paging, asset_type=asset_type, job_id=job_id)


@router.post("/v1/policies", status_code=201, **needs("solve"))
def create_policy(body: PolicyRequest, context: Services, response: Response) -> Policy:
    """Put a job's result in force. It succeeds the policy of the same type or asset."""
    policy = policies.create(context, body)
    response.headers["Location"] = f"/v1/policies/{policy.id}"
    return policy


@router.get("/v1/policies", **needs("read"))
def list_policies(
    context: Services,
    paging: Paged,
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    in_force: bool | None = None,
) -> Page[Policy]:
    """Policies, newest first, earlier ones too."""
    return policies.listing(context, paging, asset=asset, asset_type=asset_type, in_force=in_force)


@router.get("/v1/policies/{id}", **needs("read"))
def get_policy(id: Id, context: Services) -> Policy:
    """One policy."""
    return policies.get(context, id)


@router.delete("/v1/policies/{id}", status_code=204, **needs("solve"))
def withdraw_policy(id: Id, context: Services) -> None:
    """End a policy. It stays on record."""
    policies.withdraw(context, id)


async def _worklist(
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    search: Filter = None,
    action: Action | None = None,
    as_of: AsOf = None,
    site: NameFilter = None,
    parent: NameFilter = None,
    due_since: DueSince = None,
    due_until: DueUntil = None,
    sort: Order = "urgency",
) -> dict[str, Any]:
    place = {"asset": asset, "asset_type": asset_type, "site": site, "parent": parent}
    due = decisions.due_range(due_since, due_until)
    return place | {"search": search, "action": action, "as_of": as_of, "due": due, "sort": sort}


Worklist = Annotated[dict[str, Any], Depends(_worklist)]


@router.get("/v1/decisions", response_model=Page[Decision], **needs("read"))
def list_decisions(
    request: Request, context: Services, paging: Paged, chosen: Worklist
) -> Page[Decision] | Response:
    """The worklist, the most urgent first. `search` is any part of a tag, in any letter case."""
    if request.headers.get("accept", "").startswith("text/csv"):
        return export_decisions(context, chosen)
    return decisions.worklist(context, paging, **chosen)


@router.get("/v1/decisions.csv", response_class=CsvResponse, **needs("read"))
def export_decisions(context: Services, chosen: Worklist) -> Response:
    """The whole worklist as CSV, for a CMMS or a spreadsheet."""
    return CsvResponse(decisions.worklist_csv(context, **chosen), "decisions")


@router.get("/v1/decisions/history", **needs("read"))
def list_decision_changes(
    context: Services,
    paging: Paged,
    asset: NameFilter = None,
    asset_type: NameFilter = None,
    site: NameFilter = None,
    parent: NameFilter = None,
) -> Page[DecisionChange]:
    """Each change of action, newest first, as `decision.changed` announced it."""
    return decisions.history(
        context, paging, asset=asset, asset_type=asset_type, site=site, parent=parent
    )
