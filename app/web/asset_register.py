"""An asset's place in the plant and its own costs, and the question of whether to repair it."""

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.assets import service as assets
from app.assets import types
from app.assets.schemas import Asset, AssetDetails, AssetEdit
from app.core.fields import Input, NonNegative, Positive
from app.core.validation import located_at
from app.decisions import service as decisions
from app.jobs.service import JobRequest
from app.planning import service as planning
from app.solvers.errors import InvalidInput
from app.store.context import Context
from app.web.forms import FormField, group_of
from app.web.once import submit_once
from app.web.routing import FormTexts, QueryText, form_page, may, page_router, redirect
from app.web.templating import link

router = page_router()


class RepairQuestion(Input):
    """What only the engineer knows of a repair."""

    quote: NonNegative
    """The price of this repair."""
    horizon: Positive | None = None
    """How much longer the position will be needed. Leave it empty for good."""


def _register_form(context: Context) -> FormField:
    form, places = group_of(AssetDetails), planning.sites_and_machines(context)
    for part in form.parts:
        part.prominent = True
    form["site"].suggestions = lambda: places["site"]
    form["parent"].suggestions = lambda: places["parent"]
    form["costs"].switch = False
    form["attributes"].help += " Save to get another empty row."
    return form


def _repair_form(context: Context, asset: Asset) -> FormField:
    form = group_of(RepairQuestion)
    form["horizon"].label = "How long it is needed"
    form["horizon"].unit = types.age_units(context).get(asset.asset_type or "") or ""
    return form


@router.get("/asset/register", **needs("read"))
def register_page(request: Request, context: Services, tag: QueryText) -> Response:
    """Show the form of an asset's site, machine, attributes and costs."""
    form, asset = _register_form(context), assets.get(context, tag)
    form.fill(asset.model_dump(mode="json"))
    return form_page(request, "asset_register.html", form, None, tag=asset.asset)


@router.post("/asset/register", **needs("ingest"))
def register_form(
    request: Request, context: Services, tag: QueryText, texts: FormTexts
) -> Response:
    """Save an asset's details. A field that is left empty is cleared."""
    form = _register_form(context)
    try:
        with located_at():
            edit = AssetEdit.model_validate(
                dict(AssetDetails()) | form.read(texts) | {"asset": tag}
            )
        assets.edit(context, edit)
    except InvalidInput as error:
        if not may(request, "read"):
            raise
        return form_page(request, "asset_register.html", form, error, tag=tag)
    return redirect(link("/asset", tag=tag))


@router.get("/asset/repair", **needs("read"))
def repair_page(request: Request, context: Services, tag: QueryText) -> Response:
    """Ask for the quote of a repair."""
    asset = assets.get(context, tag)
    form = _repair_form(context, asset)
    return form_page(request, "asset_repair.html", form, None, tag=asset.asset)


@router.post("/asset/repair", **needs("solve"))
def repair_form(request: Request, context: Services, tag: QueryText, texts: FormTexts) -> Response:
    """Start the job that says whether the repair is worth it."""
    form = _repair_form(context, assets.get(context, tag))
    try:
        with located_at():
            question = RepairQuestion.model_validate(form.read(texts))
        job = submit_once(context, _repair_job(context, tag, question), texts)
    except InvalidInput as error:
        if not may(request, "read"):
            raise
        return form_page(request, "asset_repair.html", form, error, tag=tag)
    return redirect(f"/jobs/{job.about.id}")


def _repair_job(context: Context, tag: str, question: RepairQuestion) -> JobRequest:
    definition = {"asset": tag} | question.model_dump(include={"horizon"}, exclude_none=True)
    costs = decisions.costs_of(context, tag)
    if costs is None or costs.repair is None:  # Later repairs are taken to cost the same.
        definition["costs"] = {"repair": question.quote}
    return JobRequest(
        name=f"Repair of {tag}"[:200],
        kind="repair_or_replace",
        method="decide",
        definition=definition,
        options={"quote": question.quote},
    )
