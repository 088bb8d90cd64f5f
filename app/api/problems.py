"""One place turns every error into a problem document."""

import errno
from collections.abc import Mapping
from http import HTTPStatus

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.core.errors import Malformed, ProblemDocument, Refusal, Unavailable, describe
from app.core.validation import faults_in
from app.solvers.errors import Fault, InvalidInput
from app.store.database import UNAVAILABLE, reason, why_unwritable

MEDIA_TYPE = "application/problem+json"
EXPECTED = (
    InvalidInput,
    Refusal,
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
    *UNAVAILABLE,
)

log = structlog.get_logger(__name__)


def problem_of(error: Exception) -> tuple[ProblemDocument, Mapping[str, str]]:
    """An error's document, and the headers that go with it."""
    if isinstance(error, UNAVAILABLE):
        log.warning("database unavailable", reason=reason(error))
        error = Unavailable(why_unwritable(error))
    elif isinstance(error, OSError) and error.errno == errno.ENOSPC:
        error = Unavailable("The service's disk for temporary files is full.")
    elif isinstance(error, ClientDisconnect):
        error = Malformed("The body was cut off. Send all of it.")
    elif isinstance(error, RequestValidationError):
        error = InvalidInput.of(
            [
                Fault(fault.path[1:], fault.detail) if fault.path[0] == "body" else fault
                for fault in faults_in(error.errors())
            ]
        )
    if isinstance(error, Refusal):
        return describe(error), error.headers
    if isinstance(error, InvalidInput):
        return describe(error), {}
    if isinstance(error, HTTPException):
        title = HTTPStatus(error.status_code).phrase.capitalize()
        detail = f"{error.detail.rstrip('.')}. The routes are described at /docs."
        return ProblemDocument.of(error.status_code, title, detail), error.headers or {}
    log.error("request failed", exc_info=error)
    detail = "The service met an error of its own. Its log has the cause under this X-Request-Id."
    return ProblemDocument.of(500, "Internal error", detail), {}


def problem_response(error: Exception) -> Response:
    """The HTTP reply for an error."""
    problem, headers = problem_of(error)
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    """Make the app answer each expected error with its problem document."""

    async def handle(request: Request, error: Exception) -> Response:
        return problem_response(error)

    for error_class in EXPECTED:
        app.add_exception_handler(error_class, handle)
