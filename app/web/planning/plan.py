"""The work plan's page: a calendar by machine, in which a planner makes changes and plans again."""

from datetime import timedelta
from typing import Any

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.jobs.service import JobRequest
from app.planning import service as planning
from app.planning.service import Definition
from app.solvers.errors import InvalidInput
from app.solvers.plant.results import day_of
from app.solvers.work_plan.definition import WorkPlanDefinition
from app.solvers.work_plan.results import WorkPlanOptimiseResult
from app.store.context import Context
from app.web.once import submit_once
from app.web.planning import edits, shared
from app.web.planning.calendar import MOST_ROWS, calendar_of
from app.web.planning.settings import SettingsForm
from app.web.planning.shared import ShownJob
from app.web.results import work_plan
from app.web.results.forecast import left_out
from app.web.routing import FormTexts, QueryText, page, page_router, redirect

router = page_router()


def _asked(context: Context, shown: ShownJob | None) -> Definition:
    """What the shown plan was asked, with dates, or else what a first plan is asked."""
    if shown is None:
        return edits.with_dates(edits.USUAL, planning.now(context))
    starts_at = shown.job.about.created_at
    if shown.job.stored_result and isinstance(result := shown.job.result(), WorkPlanOptimiseResult):
        starts_at = result.load[0].starts_at or starts_at
    return edits.with_dates(shown.asked, starts_at)


def _outcome(context: Context, shown: ShownJob | None) -> dict[str, Any]:
    """What the page shows of a plan that has been made."""
    if shown is None or (result_page := shown.result_page(context)) is None:
        return {"result": None}
    result, plan = result_page.result, result_page.definition()
    assert isinstance(result, WorkPlanOptimiseResult) and isinstance(plan, WorkPlanDefinition)
    assert plan.starts_at is not None
    starts = [plan.starts_at + timedelta(days=plan.period * n) for n in range(plan.periods + 1)]
    return {
        "result": result,
        "result_page": result_page,
        "panels": [*work_plan.limit_costs(result), *left_out(result.left_out)],
        "calendar": calendar_of(result, plan),
        "most_rows": MOST_ROWS,
        "capacities": work_plan.capacities(plan),
        "starts": starts,
        "dates": [day_of(start) for start in starts],
    }


class _PlanPage:
    """The plan that a request is about, with the forms that make the next."""

    def __init__(self, request: Request, context: Context, shown: ShownJob | None) -> None:
        self.request, self.context, self.shown = request, context, shown
        self.asked, self.places = _asked(context, shown), planning.places(context)
        self.settings = SettingsForm(self.asked, self.places)
        self.today = day_of(planning.now(context))

    def page(self, error: InvalidInput | None = None) -> Response:
        return page(
            self.request,
            "plan.html",
            422 if error else 200,
            job=self.shown.job.about if self.shown else None,
            asked=self.asked,
            settings=self.settings,
            machines=shared.choices(self.places)["parent"],
            faults=shared.placed(self.settings.groups, error),
            today=self.today,
            **_outcome(self.context, self.shown),
        )


@router.get("/plan", **needs("read"))
def plan_page(request: Request, context: Services, job: QueryText = "") -> Response:
    """Show a work plan of stored assets: by default the latest."""
    return _PlanPage(request, context, shared.shown_job(context, "work_plan", job)).page()


@router.post("/plan", **needs("solve"))
def plan_form(request: Request, context: Services, texts: FormTexts) -> Response:
    """Plan from today's records: with new settings, or with a stop, lock or deferral changed."""
    shared.require_read(request)
    shown = shared.shown_job(context, "work_plan", texts["job"]) if texts.get("job") else None
    plan = _PlanPage(request, context, shown)
    try:
        if "change" in texts:
            definition = edits.with_change(plan.asked, texts, plan.today)
        else:
            definition = plan.settings.definition(texts)
        options = shown.options if shown else None
        body = JobRequest(kind="work_plan", definition=definition, options=options)
        job = submit_once(context, body, texts)
    except InvalidInput as error:
        return plan.page(error)
    return redirect(f"/plan?job={job.about.id}")
