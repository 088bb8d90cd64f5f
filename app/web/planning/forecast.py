"""The forecast's page: what the coming months will cost, and the spares to hold."""

import math
from typing import Annotated

from fastapi import Request, Response
from pydantic import Field

from app.api.routing import Services, needs
from app.core.fields import Positive
from app.jobs.service import JobRequest
from app.planning import service as planning
from app.planning.service import Definition
from app.solvers.errors import InvalidInput
from app.solvers.forecast.definition import MOST_PERIODS
from app.store.context import Context
from app.web.forms import FormField
from app.web.once import submit_once
from app.web.planning import shared
from app.web.planning.shared import ShownJob
from app.web.results.forecast import MONTH
from app.web.routing import FormTexts, QueryText, page, page_router, redirect

router = page_router()

_YEAR = 12 * MONTH
_USUAL: Definition = {"horizon": _YEAR, "spares": {"lead_time": 42}}
_LABELS = {
    "months": "Months ahead",
    "lead_time": "Lead time of spares (days)",
    "service_level": "Service level (%)",
    "interest": "Discount rate (% a year)",
}


class _ForecastSettings(shared.AssetChoice):
    """A forecast as a planner asks for it."""

    months: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    lead_time: Positive | None = None
    """Leave it empty for no spares."""
    service_level: Annotated[float, Field(ge=50, le=99.9)] = 95
    """How often the stock must last through a lead time."""
    interest: Annotated[float, Field(ge=0, le=100)] | None = None
    """For the present value."""


def _settings_of(asked: Definition) -> Definition:
    spares = asked.get("spares") or {}
    interest = math.expm1(min(asked.get("discount_rate", 0) * _YEAR, 9))
    return asked | {
        "months": max(1, round(asked["horizon"] / MONTH)),
        "lead_time": spares.get("lead_time"),
        "service_level": round(100 * spares.get("service_level", 0.95), 8),
        "interest": round(100 * interest, 8) or None,
    }


def _definition(given: Definition) -> Definition:
    settings = _ForecastSettings.model_validate(given)
    definition: Definition = {"horizon": settings.months * MONTH, "period": MONTH}
    definition |= shared.filters_in(given) or {"whole_plant": True}
    if settings.lead_time:
        level = round(settings.service_level / 100, 10)
        definition["spares"] = {"lead_time": settings.lead_time, "service_level": level}
    if settings.interest:
        definition["discount_rate"] = math.log1p(settings.interest / 100) / _YEAR
    return definition


def _form(context: Context) -> FormField:
    return shared.settings_form(_ForecastSettings, _LABELS, planning.places(context))


def _page(
    request: Request,
    context: Context,
    shown: ShownJob | None,
    form: FormField,
    error: InvalidInput | None = None,
) -> Response:
    return page(
        request,
        "forecast.html",
        422 if error else 200,
        job=shown.job.about if shown else None,
        asked=shown.asked if shown else _USUAL,
        result_page=shown.result_page(context) if shown else None,
        form=form,
        faults=shared.placed([form], error),
    )


@router.get("/forecast", **needs("read"))
def forecast_page(request: Request, context: Services, job: QueryText = "") -> Response:
    """Show a forecast of stored assets: by default the latest."""
    shown, form = shared.shown_job(context, "forecast", job), _form(context)
    form.fill(_settings_of(shown.asked if shown else _USUAL))
    return _page(request, context, shown, form)


@router.post("/forecast", **needs("solve"))
def submit_forecast(request: Request, context: Services, texts: FormTexts) -> Response:
    """Queue the forecast that the form asks for, or show the form again with its faults."""
    shared.require_read(request)
    form = _form(context)
    try:
        [settings] = shared.read([form], texts)
        body = JobRequest(kind="forecast", definition=_definition(settings))
        job = submit_once(context, body, texts)
    except InvalidInput as error:
        return _page(request, context, None, form, error)
    return redirect(f"/forecast?job={job.about.id}")
