"""How a policy has fared, its refits, and the proposal to succeed it."""

from fastapi import Request, Response

from app.api.routing import Id, Services, needs
from app.core.errors import Conflict
from app.core.paging import Paging
from app.core.validation import located_at
from app.jobs import service as jobs
from app.policies import service as policies
from app.solvers.errors import InvalidInput
from app.watching import proposals
from app.watching import service as watching
from app.watching.schemas import ProposalAnswer
from app.web.routing import FormTexts, page, page_router, redirect

router = page_router()


@router.get("/policies/{id}/watch", **needs("read"))
def watch_page(id: Id, request: Request, context: Services) -> Response:
    """Show a policy's failures, signals, orders and cost, and its refits."""
    return page(
        request,
        "policy_watch.html",
        policy=policies.get(context, id),
        watch=watching.watch(context, id),
        proposals=proposals.listing(context, Paging(limit=20), policy_id=id).items,
    )


@router.post("/policies/{id}/refit", **needs("solve"))
def refit_form(id: Id, context: Services) -> Response:
    """Start a refit now."""
    watching.refit(context, id)
    return redirect(f"/policies/{id}/watch")


@router.get("/proposals/{id}", **needs("read"))
def proposal_page(id: Id, request: Request, context: Services) -> Response:
    """Show a proposal with its evidence, and the decisions that it would change."""
    proposal, preview, obstacle = proposals.get(context, id), None, None
    if proposal.status == "pending":
        try:
            preview = proposals.preview(context, id)
        except (InvalidInput, Conflict) as error:
            obstacle = str(error)
    job = jobs.get(context, proposal.job_id)
    values = {"proposal": proposal, "preview": preview, "obstacle": obstacle, "job": job.about}
    return page(request, "proposal.html", warnings=job.result().warnings, **values)


@router.post("/proposals/{id}", **needs("solve"))
def answer_proposal_form(id: Id, context: Services, texts: FormTexts) -> Response:
    """Accept or reject a proposal."""
    with located_at():
        answer = ProposalAnswer.model_validate({"status": texts.get("status")})
    return redirect(f"/proposals/{proposals.answer(context, id, answer).id}")
