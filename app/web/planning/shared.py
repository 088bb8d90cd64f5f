"""What the two pages share: the job that is shown, the choice of assets, and the settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import Request

from app.core.errors import Forbidden, NotFound
from app.core.fields import Input, Tag
from app.core.paging import Paging
from app.jobs import posted
from app.jobs import service as jobs
from app.jobs.schemas import Job
from app.planning.service import AssetPlace, Definition
from app.solvers.errors import Fault, InvalidInput
from app.solvers.plant.definition import StoredPlant
from app.store.context import Context
from app.web.forms import FormField, group_of, place_faults
from app.web.results import ResultPage
from app.web.results.stored import show_job
from app.web.routing import may
from app.web.studies.questions import WHAT_IF

_FILTERS = {"site": "Site", "parent": "Machine", "asset_type": "Type"}
_PAGES = {"work_plan": "/plan", "forecast": "/forecast"}
_LOOKED_THROUGH = 20


class AssetChoice(Input):
    """The assets to take. With no filter, the whole plant."""

    site: Tag | None = None
    parent: Tag | None = None
    asset_type: Tag | None = None


@dataclass(frozen=True)
class ShownJob:
    """A job on stored assets, and its body as it was posted."""

    job: Job
    asked: Definition
    options: dict[str, Any]

    def result_page(self, context: Context) -> ResultPage | None:
        """Its result's figures and charts, once it has a result."""
        return show_job(context, self.job) if self.job.stored_result else None


def page_of(body: Mapping[str, Any]) -> str | None:
    """The page that shows the job with this body, if it is a plan or forecast of stored assets."""
    is_stored = any(body.get("definition", {}).get(name) for name in StoredPlant.references)
    return _PAGES.get(body["kind"]) if is_stored and body["method"] != WHAT_IF else None


def shown_job(context: Context, kind: str, job_id: str) -> ShownJob | None:
    """The job with this id or, with none, the kind's latest on stored assets if there is one."""
    ids = [job_id]
    if not job_id:
        ids = [
            job.id for job in jobs.listing(context, Paging(limit=_LOOKED_THROUGH), kind=kind).items
        ]
    for each in ids:
        body = posted.job_body(context, each)
        if body and page_of(body) == _PAGES[kind]:
            return ShownJob(jobs.get(context, each), body["definition"], body["options"])
    if job_id:
        raise NotFound(f"{kind.replace('_', ' ')} on stored assets", job_id)
    return None


def require_read(request: Request) -> None:
    """Refuse a key that may only solve: a form that comes back shows stored things."""
    if not may(request, "read"):
        raise Forbidden("This page needs a key with the scope `read` as well as `solve`.")


def choices(places: Sequence[AssetPlace]) -> dict[str, list[str]]:
    """For each filter, the values that some asset has."""
    return {name: sorted({getattr(each, name) for each in places} - {None}) for name in _FILTERS}


def settings_form(
    model: type[AssetChoice], labels: Mapping[str, str], places: Sequence[AssetPlace]
) -> FormField:
    """A page's settings, all on show. A filter is offered if some asset has a value for it."""
    form, values = group_of(model), choices(places)
    form.parts = [part for part in form.parts if values.get(part.key) != []]
    for part in form.parts:
        part.label, part.prominent = {**_FILTERS, **labels}[part.key], True
        if part.key in values:
            part.offer(values[part.key])
            part.empty_choice = f"Every {part.label.lower()}"
    return form


def read(forms: Sequence[FormField], texts: Mapping[str, str]) -> list[Definition]:
    """What was typed into each group of fields. Raises `InvalidInput` with the faults of all."""
    values: list[Definition] = []
    faults: list[Fault] = []
    for form in forms:
        form.take(texts)
        values.append(form.value((form.name,) if form.name else (), faults))
        faults += form.faults_of(values[-1], besides=faults)
    if faults:
        raise InvalidInput.of(faults)
    return values


def placed(
    forms: Sequence[FormField], error: InvalidInput | None
) -> list[tuple[FormField | None, str]]:
    """Put each fault at its field. One within a job's list, such as a lock's, has none."""
    if error:
        error = InvalidInput.of(
            [Fault(f.path if len(f.path) < 3 else (), f.detail) for f in error.faults]
        )
    return place_faults(forms, error)


def filters_in(settings: Definition) -> Definition:
    """Those of the settings that choose assets."""
    return {name: settings[name] for name in _FILTERS if name in settings}
