"""The page of a stored job's result."""

import json
from functools import cache

from app.core.fields import Input
from app.jobs import service as jobs
from app.jobs.schemas import Job
from app.solvers.registry import KINDS
from app.store.context import Context
from app.web.results import ResultPage, show


def show_job(context: Context, job: Job) -> ResultPage:
    """Gather a result's figures, by the definition as the worker read it from the records."""
    kind = KINDS[job.about.kind]

    @cache
    def definition() -> Input:
        body = json.loads(jobs.get_input(context, job.about.id))
        return kind.definition.model_validate(body["definition"])

    return show(kind, kind.method(job.about.method), job.result(), definition)
