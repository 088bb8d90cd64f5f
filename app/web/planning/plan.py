"""The work plan's page: a calendar by machine, in which a planner makes changes and plans again."""

from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.jobs import service as jobs
from app.jobs.service import JobRequest
from app.planning import service as planning
from app.solvers.errors import InvalidInput
from app.solvers.plant.results import day_of
from app.solvers.work_plan.definition import WorkPlanDefinition
from app.solvers.work_plan.results import WorkPlanOptimiseResult
from app.store.context import Context
from app.web.planning import edits, shared
from app.web.planning.calendar import MOST_ROWS, calendar_of
from app.web.planning.shared import Definition, Shown
from app.web.results import work_plan
from app.web.results.forecast import left_out
from app.web.routing import FormTexts, QueryText, page, page_router, redirect

router = page_router()


def _asked(context: Context, shown: Shown | None) -> Definition:
    """What the shown plan was asked, with dates, or else what a first plan is asked."""
    if shown is None:
        return edits.with_dates(edits.USUAL, planning.now(context))
    starts_at = shown.job.about.created_at
    if shown.job.stored_result and isinstance(result := shown.job.result(), WorkPlanOptimiseResult):
        starts_at = result.load[0].starts_at or starts_at
    return edits.with_dates(shown.asked, starts_at)


def _outcome(context: Context, shown: Shown | None) -> dict[str, Any]:
    """What the page shows of a plan that has been made."""
    if shown is None or shown.job.stored_result is None:
        return {"result": None}
    result, plan = shown.job.result(), WorkPlanDefinition.model_validate(shown.numbers(context))
    assert isinstance(result, WorkPlanOptimiseResult) and plan.starts_at is not None
    starts = [plan.starts_at + timedelta(days=plan.period * n) for n in range(plan.periods + 1)]
    return {
        "result": result,
        "figures": work_plan.figures(result),
        "panels": [*work_plan.limit_costs(result), *left_out(result.left_out)],
        "calendar": calendar_of(result, plan),
        "most_rows": MOST_ROWS,
        "capacities": work_plan.capacities(plan),
        "starts": starts,
        "dates": [day_of(start) for start in starts],
    }


def _page(
    request: Request,
    context: Context,
    shown: Shown | None,
    form: Mapping[str, str],
    error: InvalidInput | None = None,
) -> Response:
    asked = _asked(context, shown)
    return page(
        request,
        "plan.html",
        422 if error else 200,
        job=shown.job.about if shown else None,
        asked=asked,
        texts=edits.texts_of(asked) | dict(form),
        filters=shared.FILTERS,
        choices=shared.choices(planning.places(context)),
        faults=error.faults if error else [],
        today=day_of(planning.now(context)),
        **_outcome(context, shown),
    )


def _plan_again(
    request: Request,
    context: Context,
    form: Mapping[str, str],
    edit: Callable[[Definition], Definition],
) -> Response:
    """Queue the plan that the form's job becomes by an edit, or show that job with the fault."""
    shared.require_read(request)
    shown = shared.shown_job(context, "work_plan", form["job"]) if form.get("job") else None
    try:
        definition, options = edit(_asked(context, shown)), shown.options if shown else None
        body = JobRequest(kind="work_plan", definition=definition, options=options)
        job = jobs.submit(context, body)
    except InvalidInput as error:
        return _page(request, context, shown, form, error)
    return redirect(f"/plan?job={job.about.id}")


@router.get("/plan", **needs("read"))
def plan_page(request: Request, context: Services, job: QueryText = "") -> Response:
    """Show a work plan of stored assets: by default the latest."""
    return _page(request, context, shared.shown_job(context, "work_plan", job), {})


@router.post("/plan", **needs("solve"))
def submit_settings(request: Request, context: Services, form: FormTexts) -> Response:
    """Plan with the form's settings, and today's records."""
    places = planning.places(context)
    return _plan_again(request, context, form, lambda old: edits.with_settings(old, form, places))


@router.post("/plan/change", **needs("solve"))
def submit_change(request: Request, context: Services, form: FormTexts) -> Response:
    """Plan again with a stop, a lock or a deferral added or taken out."""
    if form.get("change") == "any_time":
        machine = form.get("name", "")
        return _plan_again(
            request, context, form, lambda old: edits.without_stops_only(old, machine)
        )
    today = day_of(planning.now(context))
    return _plan_again(request, context, form, lambda old: edits.with_change(old, form, today))
