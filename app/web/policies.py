"""The policies in force, and the way from a type's records to a new one."""

from contextlib import suppress
from typing import Any, Literal, get_args

from fastapi import Request, Response

from app.api.routing import Id, Services, needs
from app.assets import types as asset_types
from app.assets.schemas import AssetType
from app.core.errors import Conflict
from app.core.paging import Paging
from app.core.validation import located_at
from app.core.wording import counted, figure, per
from app.decisions.previews import Preview
from app.jobs import posted
from app.jobs import service as jobs
from app.jobs.service import JobRequest
from app.policies import service as policies
from app.policies.doubts import Doubted
from app.policies.previewing import preview_policy
from app.policies.schemas import PolicyRequest
from app.solvers.advice.results import HazardFitSelectResult
from app.solvers.degradation_threshold.definition import DegradationThresholdOnRecords
from app.solvers.errors import Fault, InvalidInput
from app.solvers.hazard_fit.definition import MOST_SIGNALS, HazardFitOnRecords
from app.solvers.kind import Kind
from app.solvers.schema import Result
from app.store.context import Context
from app.watching import proposals
from app.watching import service as watching
from app.web import previews
from app.web.forms import FormField, group_of, place_faults
from app.web.once import submit_once
from app.web.results.advice import candidate_name
from app.web.results.view import UnitLabels
from app.web.rounding import rounded
from app.web.routing import FormTexts, QueryText, form_page, may, page, page_router, redirect
from app.web.templating import link

router = page_router()

FitKind = Literal["hazard_fit", "degradation_threshold"]

_MOST_LISTED = 1000
_MOST_ENDED = 50


def can_be_a_policy(kind: Kind, result: Result) -> bool:
    """Whether a result holds a rule that can be put in force."""
    return kind.assess is not None and result.outcome() is not None


@router.get("/policies", **needs("read"))
def policies_page(request: Request, context: Services) -> Response:
    """List each type's policy, those of single assets, and the latest that have ended."""
    in_force = policies.listing(context, Paging(limit=_MOST_LISTED), in_force=True).items
    return page(
        request,
        "policies.html",
        types=asset_types.type_listing(context, Paging(limit=_MOST_LISTED)).items,
        looks=watching.last_looks(context, [policy.id for policy in in_force]),
        proposals=proposals.listing(context, Paging(), status="pending").items,
        by_type={policy.asset_type: policy for policy in in_force},
        of_assets=[policy for policy in in_force if policy.asset],
        ended=policies.listing(context, Paging(limit=_MOST_ENDED), in_force=False).items,
    )


@router.post("/policies/{id}/withdraw", **needs("solve"))
def withdraw_policy_form(id: Id, context: Services) -> Response:
    """Take a policy out of force."""
    policies.withdraw(context, id)
    return redirect("/policies")


def _model_form(model: FitKind) -> FormField:
    """The part of a definition on records that an engineer chooses."""
    span = ("observed_from", "observed_until")
    if model == "hazard_fit":
        form = group_of(HazardFitOnRecords, "definition")
        form.keep("signals", "interval", "costs", "alarms", "backtest", "shape", *span)
        form["signals"].control = "ticks"
        form["signals"].help = "Those that may show wear. With none, the policy goes by age alone."
        form["signals"].prominent = True
        form["costs"].keep("replacement", "failure", "repair")
        form["costs"].help = "In one currency. Give either a failure's cost or a repair's."
        form["costs"]["failure"].help = "The whole cost of a failure that ends the unit's life."
        form["costs"]["repair"].help = "Instead: a failure after which the same unit runs on."
        form["interval"].help = "The age between inspections. By default, the readings' spacing."
        form["interval"].prominent = True
        form["shape"].help = "Holds no contest, and fits a Weibull of this shape. Give an interval."
        form["backtest"].help = "Replays the policy on lives that it was not fitted to."
    else:
        form = group_of(DegradationThresholdOnRecords, "definition")
        form.keep(
            "signal", "failure_level", "interval", "horizon", "costs", "offset", "window", *span
        )
        form["signal"].help = "One that rises with wear."
        form["horizon"].required = True
        form["horizon"].help = "The time over which costs are counted: several lives."
        form["costs"].help = "In one currency."
        form["interval"].required = True
        form["interval"].help = "The age between inspections, which alone order a replacement."
    form["costs"].required = True
    return form


def _model_page(
    request: Request,
    asset_type: AssetType,
    model: FitKind,
    form: FormField,
    error: InvalidInput | None = None,
) -> Response:
    for each in form.parts:
        if each.key in ("signal", "signals"):
            each.offer(asset_type.signals, "ticks" if each.key == "signals" else "choice")
        if each.key in ("interval", "horizon", "window"):
            each.label += f" ({UnitLabels(asset_type.age_unit).time})"
    return form_page(request, "policy_model.html", form, error, asset_type=asset_type, model=model)


@router.get("/policies/new", **needs("read"))
def new_policy_page(
    request: Request, context: Services, asset_type: QueryText = "", model: FitKind | None = None
) -> Response:
    """Show the form that fits a policy to a type's records, once the type has an age unit."""
    if not asset_type:
        return redirect("/policies")
    chosen = asset_types.get_type(context, asset_type)
    if chosen.age_unit is None:
        return redirect(link("/asset-type", name=asset_type))
    last_kind, last = _last_fit(context, asset_type)
    model = model or last_kind
    if logged_from := request.query_params.get("observed_from"):  # A remedy of data quality.
        last["observed_from"] = logged_from
    return _model_page(request, chosen, model, _first_form(chosen, model, last))


def _first_form(asset_type: AssetType, model: FitKind, last: dict[str, Any]) -> FormField:
    """The form as it opens: with the figures of the last fit, or else those of the records."""
    form, signals = _model_form(model), asset_type.signals
    ticked = [name for name in signals if name != asset_type.meter_signal][:MOST_SIGNALS]
    form.fill({"signals": ticked, "signal": signals[0] if len(signals) == 1 else None} | last)
    if not last.get("costs"):
        _suggest_costs(form["costs"], asset_type)
    return form


def _last_fit(context: Context, asset_type: str) -> tuple[FitKind, dict[str, Any]]:
    """What the type's latest policy was fitted with, so that fitting again starts from there."""
    for policy in policies.listing(context, Paging(limit=1), asset_type=asset_type).items:
        body = posted.job_body(context, policy.job_id) or {"definition": {}}
        # The records have grown since, and a fit that is made again should read them all.
        body["definition"].pop("observed_until", None)
        if policy.kind in get_args(FitKind) and body["definition"].get("asset_type"):
            return body["kind"], body["definition"]
        return "hazard_fit", {"costs": body["definition"].get("costs")}
    return "hazard_fit", {}


def _suggest_costs(costs: FormField, asset_type: AssetType) -> None:
    """Fill in the costs that the type's work orders show, and say where each comes from."""
    suggested = dict(asset_type.suggested_costs)
    for part in costs.parts:
        if found := suggested.get(part.key):
            # Given beside a failure's cost, a repair's would ask for another model.
            if part.key != "repair" or not suggested["failure"]:
                part.fill(round(found.mean) if found.mean >= 100 else float(f"{found.mean:.3g}"))
            spread = f", from {figure(found.low)} to {figure(found.high)}"
            part.help = (
                f"The mean of {counted(found.stops, 'stop')} on record"
                f"{spread if found.low < found.high else ''}. "
                "Add lost production, if the orders leave it out."
            )


@router.post("/policies/new", **needs("solve"))
def fit_policy_form(
    request: Request, context: Services, texts: FormTexts, asset_type: QueryText, model: FitKind
) -> Response:
    """Queue the fit, or show the form again with its faults."""
    form = _model_form(model)
    if "show" in texts and may(request, "read"):  # The other model's tab was chosen.
        chosen = asset_types.get_type(context, asset_type)
        form = _first_form(chosen, model, {})
        form.take({each.name: each.text for each in form.walk()} | texts)
        return _model_page(request, chosen, model, form)
    try:
        definition = form.read(texts) | {"asset_type": asset_type}
        if model == "hazard_fit":
            definition.setdefault("signals", [])
        needed = [part for part in (*form.parts, *form["costs"].parts) if part.required]
        if lacking := [part.name for part in needed if not (part.text or part.parts)]:
            faults = [Fault(tuple(name.split(".")), "A policy needs this.") for name in lacking]
            raise InvalidInput.of(faults)
        name = f"Fit for {asset_type}"[:200]
        job = submit_once(context, JobRequest(name=name, kind=model, definition=definition), texts)
    except InvalidInput as error:
        if not may(request, "read"):
            raise
        return _model_page(request, asset_types.get_type(context, asset_type), model, form, error)
    return redirect(f"/jobs/{job.about.id}")


def _offer_candidates(choice: FormField, result: HazardFitSelectResult) -> None:
    """Let the engineer adopt any rule of a contest, with the winner chosen."""
    choice.offer(list(result.rules))
    choice.wording = {
        name: f"{candidate_name(name)}, at {rounded(each.cost_rate)} {per(result.age_unit)}"
        for name, each in result.candidates.items()
    }
    choice.label, choice.help = "Rule", "The winner, unless you choose another."
    choice.text, choice.required = choice.text or result.policy.candidate, True


def _policy_page(
    request: Request,
    context: Context,
    job_id: str,
    form: FormField,
    error: InvalidInput | None = None,
    preview: Preview | None = None,
) -> Response:
    job, types = jobs.get(context, job_id), asset_types.age_units(context)
    faults = place_faults([form], error)
    form["asset_type"].offer(types)
    form["asset_type"].prominent = form["asset"].prominent = form["lead_time"].prominent = True
    form["asset"].help = "Leave it empty for the whole type. An asset's own policy goes first."
    if unit := types.get(form["asset_type"].text):
        form["lead_time"].label += f" ({unit})"
    extra_fields = {"hazard_fit": (), "degradation_threshold": ("signal", "window")}
    result, choices = job.result(), []
    if isinstance(result, HazardFitSelectResult):
        choices = ["candidate"]
        _offer_candidates(form["candidate"], result)
    form.keep(
        "asset_type",
        *choices,
        "lead_time",
        "asset",
        "starts_at",
        *extra_fields.get(job.about.kind, ("bands",)),
        "force",
    )
    values = {"job": job.about, "warnings": result.warnings, "types": types, "form": form}
    values |= {"preview": preview, "previewed": previews.digest(preview)}
    values["asks_again"] = preview is not None and request.method == "POST"
    return page(request, "policy_force.html", 422 if error else 200, faults=faults, **values)


@router.get("/jobs/{id}/policy", **needs("read"))
def put_in_force_page(id: Id, request: Request, context: Services) -> Response:
    """Show the form that makes a job's result a policy."""
    form, body = group_of(PolicyRequest), posted.job_body(context, id)
    definition = body["definition"] if body else {}
    preview, whom = None, "asset" if definition.get("asset") else "asset_type"
    as_filled = {whom: definition.get(whom), "job_id": id}
    if as_filled[whom]:  # How long it takes to get ready does not change with the model.
        whose = {"asset": definition.get("asset"), "asset_type": as_filled.get("asset_type")}
        for earlier in policies.listing(context, Paging(limit=1), in_force=True, **whose).items:
            as_filled["lead_time"] = earlier.lead_time
    form.fill({name: definition.get(name) for name in ("asset_type", "signal")} | as_filled)
    with suppress(InvalidInput, Conflict), located_at():  # The form may need more first.
        preview = preview_policy(context, PolicyRequest.model_validate(as_filled))
    return _policy_page(request, context, id, form, preview=preview)


@router.post("/jobs/{id}/policy", **needs("solve"))
def put_in_force_form(id: Id, request: Request, context: Services, texts: FormTexts) -> Response:
    """Put a job's result in force, or show the form again with its faults."""
    form = group_of(PolicyRequest)
    try:
        with located_at():
            given = form.read(texts) | {"job_id": id}
            if "asset" in given:  # The type is filled in beforehand, and the asset narrows it.
                given.pop("asset_type", None)
            asked = PolicyRequest.model_validate(given)
        if may(request, "read") and previews.must_be_shown(
            preview := preview_policy(context, asked), texts
        ):
            return _policy_page(request, context, id, form, preview=preview)
        policy = policies.create(context, asked)
    except (InvalidInput, Doubted) as error:
        if not may(request, "read"):
            raise
        form.keep(*(part.key for part in form.parts if part.key != "job_id"))
        fault = error if isinstance(error, InvalidInput) else InvalidInput(str(error), "force")
        return _policy_page(request, context, id, form, fault)
    if policy.asset:
        return redirect(link("/asset", tag=policy.asset))
    return redirect(link("/", asset_type=policy.asset_type))
