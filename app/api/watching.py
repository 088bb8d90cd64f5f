"""Previews of a change, the watch on each policy, and proposals."""

from app.api.assets import NameFilter
from app.api.routing import Filter, Id, Paged, Services, api_router, needs
from app.assets import previewing as type_previews
from app.assets.schemas import AssetTypeRequest
from app.core.paging import Page
from app.decisions.previews import Preview
from app.policies import previewing as policy_previews
from app.policies.schemas import PolicyRequest
from app.store.watches import ProposalStatus
from app.watching import proposals
from app.watching import service as watching
from app.watching.schemas import PlantRefit, PolicyWatch, Proposal, ProposalAnswer, Refitting

router = api_router("watching")


@router.post("/v1/policies/preview", **needs("read"))
def preview_policy(body: PolicyRequest, context: Services) -> Preview:
    """Which decisions would change if this were posted to `/v1/policies`. Nothing is stored."""
    return policy_previews.preview_policy(context, body)


@router.post("/v1/asset-types/preview", **needs("read"))
def preview_asset_type(body: AssetTypeRequest, context: Services) -> Preview:
    """Which decisions would change if the type were patched with this. Nothing is stored."""
    return type_previews.preview_settings(context, body)


@router.get("/v1/policies/{id}/watch", **needs("read"))
def get_policy_watch(id: Id, context: Services) -> PolicyWatch:
    """How a policy has fared: its failures, signals, orders and cost, and its refits."""
    return watching.watch(context, id)


@router.post("/v1/policies/{id}/refit", status_code=202, **needs("solve"))
def refit_policy(id: Id, context: Services) -> Refitting:
    """Start a refit now, unless one is under way. It may end in a proposal."""
    return watching.refit(context, id)


@router.post("/v1/policies/refit", status_code=202, **needs("solve"))
def refit_every_policy(context: Services) -> PlantRefit:
    """Start a refit of every policy in force. Each is a job of its own, so workers share them."""
    return watching.refit_all(context)


@router.get("/v1/proposals", **needs("read"))
def list_proposals(
    context: Services,
    paging: Paged,
    status: ProposalStatus | None = None,
    asset_type: NameFilter = None,
    policy_id: Filter = None,
) -> Page[Proposal]:
    """Refits that have been put forward, newest first."""
    filters = {"status": status, "asset_type": asset_type, "policy_id": policy_id}
    return proposals.listing(context, paging, **filters)


@router.get("/v1/proposals/{id}", **needs("read"))
def get_proposal(id: Id, context: Services) -> Proposal:
    """One proposal."""
    return proposals.get(context, id)


@router.get("/v1/proposals/{id}/preview", **needs("read"))
def preview_proposal(id: Id, context: Services) -> Preview:
    """Which decisions would change if it were accepted."""
    return proposals.preview(context, id)


@router.patch("/v1/proposals/{id}", **needs("solve"))
def answer_proposal(id: Id, body: ProposalAnswer, context: Services) -> Proposal:
    """Accept it, which puts it in force, or reject it."""
    return proposals.answer(context, id, body)
