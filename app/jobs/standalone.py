"""A job body solved with no server and no database."""

from app.core.validation import located_at
from app.jobs.references import on_records
from app.jobs.service import JobRequest
from app.solvers.errors import InvalidInput
from app.solvers.kind import Problem
from app.solvers.registry import find_kind, parse_problem


def standalone_problem(body: object) -> Problem:
    """The checked problem of a job body. One that needs stored data or a callback is refused."""
    with located_at():
        request = JobRequest.model_validate(body)
    if (
        request.kind is None
        or request.callback_url is not None
        or on_records(find_kind(request.kind), request.definition or {})
    ):
        raise InvalidInput(
            "Stored instances, fits, records and callbacks need the service. "
            "Post this body to /v1/jobs, or give the definition in numbers."
        )
    return parse_problem(request.kind, request.definition, request.method, request.options)
