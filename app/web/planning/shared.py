"""What the two pages share: the job that is shown, the choice of assets, and typed numbers."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import Request

from app.core.errors import Forbidden, NotFound
from app.core.paging import Paging
from app.jobs import posted
from app.jobs import service as jobs
from app.jobs.schemas import Job
from app.planning.service import Place
from app.solvers.errors import InvalidInput
from app.solvers.plant.definition import StoredPlant
from app.store.context import Context
from app.web.routing import may

Definition = dict[str, Any]

FILTERS = {"site": "Site", "parent": "Machine", "asset_type": "Type"}
_LOOKED_THROUGH = 20


@dataclass(frozen=True)
class Shown:
    """A job on stored assets, and its body as it was posted."""

    job: Job
    asked: Definition
    options: dict[str, Any]

    def numbers(self, context: Context) -> Definition:
        """Its definition as the worker read it from the records."""
        return dict(json.loads(jobs.get_input(context, self.job.about.id))["definition"])


def shown_job(context: Context, kind: str, job_id: str) -> Shown | None:
    """The job with this id or, with none, the kind's latest on stored assets if there is one."""
    ids = [job_id]
    if not job_id:
        ids = [
            job.id for job in jobs.listing(context, Paging(limit=_LOOKED_THROUGH), kind=kind).items
        ]
    for each in ids:
        body = posted.job_body(context, each)
        if (
            body
            and body["kind"] == kind
            and body["definition"].keys() & set(StoredPlant.references)
        ):
            return Shown(jobs.get(context, each), body["definition"], body["options"])
    if job_id:
        raise NotFound(f"{kind.replace('_', ' ')} on stored assets", job_id)
    return None


def require_read(request: Request) -> None:
    """Refuse a key that may only solve: a form that comes back shows stored things."""
    if not may(request, "read"):
        raise Forbidden("This page needs a key with the scope `read` as well as `solve`.")


def choices(places: Sequence[Place]) -> dict[str, list[str]]:
    """For each filter, the values that some asset has."""
    return {name: sorted({getattr(each, name) for each in places} - {None}) for name in FILTERS}


def chosen_assets(form: Mapping[str, str]) -> Definition:
    """The fields of a definition that say which assets it takes."""
    return {name: form[name] for name in FILTERS if form.get(name)} or {"whole_plant": True}


def number(text: str, label: str, *, above_zero: bool = False) -> float | None:
    """A typed number that is not negative; None if nothing was typed."""
    if not text.strip():
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf or (above_zero and not value):
        least = "above 0" if above_zero else "from 0"
        raise InvalidInput(f"{label}: give a number {least}, with a point for decimals.")
    return value


def whole_number(text: str, label: str, least: int, most: int) -> int:
    """A typed whole number within a range."""
    digits = text.strip()
    if not (digits.isdecimal() and len(digits) < 12 and least <= int(digits) <= most):
        raise InvalidInput(f"{label}: give a whole number from {least:,} to {most:,}.")
    return int(digits)


def typed(value: float | None) -> str:
    """A number as it stands in a form."""
    return "" if value is None else f"{value:.10g}"
