"""A job as callers see it."""

from dataclasses import dataclass
from datetime import datetime

from app.core.documents import json_with
from app.core.errors import Conflict, ProblemDocument
from app.core.fields import Output
from app.solvers.registry import KINDS
from app.solvers.schema import Result
from app.store.jobs import OPEN, JobRow, Status


class JobSummary(Output):
    """A job without its result."""

    id: str
    """Poll it at `/v1/jobs/{id}`."""
    name: str | None = None
    """Your own label."""
    instance_id: str
    """The definition that it solves."""
    kind: str
    """The kind of problem."""
    method: str
    """How it is solved."""
    status: Status
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The share done, from 0 to 1."""
    summary: str | None
    """The result in one sentence, once there is one."""
    error: ProblemDocument | None
    """Why it failed."""
    attempts: int
    """How often a worker has started on it."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When its latest attempt began."""
    finished_at: datetime | None
    """When it ended."""
    solver_version: str | None
    """The version of Wearplan that solved it."""

    @classmethod
    def of(cls, row: JobRow) -> "JobSummary":
        """The summary of a stored job."""
        error = ProblemDocument.model_validate_json(row.error) if row.error else None
        return cls.model_validate(vars(row) | {"error": error})

    @property
    def ended(self) -> bool:
        """Whether its status is final."""
        return self.status not in OPEN


@dataclass(frozen=True)
class Job:
    """A job and, once it has succeeded, its result."""

    about: JobSummary
    stored_result: str | None = None
    """As JSON. It is served as it was stored."""

    def json(self) -> str:
        """The job with its result, as the API serves it."""
        return json_with(self.about, result=self.stored_result)

    def result_json(self) -> str:
        """The result as JSON. Raises `Conflict` if there is none."""
        if self.stored_result is None:
            raise Conflict(f"This job is {self.about.status}, so it has no result.")
        return self.stored_result

    def result(self) -> Result:
        """The result, parsed into its method's model."""
        method = KINDS[self.about.kind].method(self.about.method)
        return method.result.model_validate_json(self.result_json())
