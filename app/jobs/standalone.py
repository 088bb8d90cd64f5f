"""A job body solved with no server."""

from typing import Any

from app.core.validation import located_at
from app.jobs.references import on_records, resolve
from app.jobs.service import JobRequest
from app.solvers.advice.method import is_contest
from app.solvers.errors import InvalidInput
from app.solvers.kind import Problem
from app.solvers.registry import find_kind, parse_problem
from app.store.context import Context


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


def problem_on_records(
    context: Context, kind_name: str, definition: dict[str, Any], warnings: list[str]
) -> Problem:
    """The checked problem of a definition on stored records, under its default method.

    What the records give cause to say is added to `warnings`.
    """
    kind = find_kind(kind_name)
    method, form = kind.method(None, definition), on_records(kind, definition)
    assert form is not None
    resolved = resolve(context, form, selects=is_contest(method.name, {}))
    warnings += resolved.warnings
    return parse_problem(kind.name, resolved.definition, method.name, {})
