"""The forecast's page: what the coming months will cost, and the spares to hold."""

import math
from collections.abc import Mapping

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.jobs import service as jobs
from app.jobs.service import JobRequest
from app.planning import service as planning
from app.solvers.errors import InvalidInput
from app.solvers.forecast.definition import MOST_PERIODS, ForecastDefinition
from app.solvers.forecast.results import ForecastRenewalResult
from app.store.context import Context
from app.web.planning import shared
from app.web.planning.shared import Definition, Shown, number, typed
from app.web.results.forecast import view
from app.web.routing import FormTexts, QueryText, page, page_router, redirect

router = page_router()

_YEAR = 365.25
_MONTH = _YEAR / 12
_USUAL: Definition = {"horizon": _YEAR, "spares": {"lead_time": 42, "service_level": 0.95}}


def _texts(asked: Definition) -> dict[str, str]:
    spares = asked.get("spares") or {}
    return {name: asked.get(name) or "" for name in shared.FILTERS} | {
        "months": str(max(1, round(asked["horizon"] / _MONTH))),
        "lead_time": typed(spares.get("lead_time")),
        "service_level": typed(100 * spares.get("service_level", 0.95)),
        "interest": typed(100 * math.expm1(min(asked.get("discount_rate", 0) * _YEAR, 9)) or None),
    }


def _definition(form: Mapping[str, str]) -> Definition:
    months = shared.whole_number(form.get("months", ""), "Months ahead", 1, MOST_PERIODS)
    definition = shared.chosen_assets(form) | {"horizon": months * _MONTH, "period": _MONTH}
    if lead_time := number(form.get("lead_time", ""), "Lead time", above_zero=True):
        level = number(form.get("service_level", ""), "Service level") or 0
        if not 50 <= level <= 99.9:
            raise InvalidInput("Service level: give a percentage from 50 to 99.9.")
        definition["spares"] = {"lead_time": lead_time, "service_level": round(level / 100, 10)}
    if interest := number(form.get("interest", ""), "Discount rate"):
        definition["discount_rate"] = math.log1p(interest / 100) / _YEAR
    return definition


def _page(
    request: Request,
    context: Context,
    shown: Shown | None,
    form: Mapping[str, str],
    error: InvalidInput | None = None,
) -> Response:
    result = shown.job.result() if shown and shown.job.stored_result else None
    figures = None
    if shown and isinstance(result, ForecastRenewalResult):
        figures = view(result, lambda: ForecastDefinition.model_validate(shown.numbers(context)))
    return page(
        request,
        "forecast.html",
        422 if error else 200,
        job=shown.job.about if shown else None,
        asked=shown.asked if shown else _USUAL,
        result=result,
        view=figures,
        texts=_texts(shown.asked if shown else _USUAL) | dict(form),
        filters=shared.FILTERS,
        choices=shared.choices(planning.places(context)),
        faults=error.faults if error else [],
    )


@router.get("/forecast", **needs("read"))
def forecast_page(request: Request, context: Services, job: QueryText = "") -> Response:
    """Show a forecast of stored assets: by default the latest."""
    return _page(request, context, shared.shown_job(context, "forecast", job), {})


@router.post("/forecast", **needs("solve"))
def submit_forecast(request: Request, context: Services, form: FormTexts) -> Response:
    """Queue the forecast that the form asks for, or show the form again with its fault."""
    shared.require_read(request)
    try:
        job = jobs.submit(context, JobRequest(kind="forecast", definition=_definition(form)))
    except InvalidInput as error:
        return _page(request, context, None, form, error)
    return redirect(f"/forecast?job={job.about.id}")
