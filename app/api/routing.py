"""How every API route is declared, and the parameters that routes share."""

from collections.abc import Callable, Coroutine, Iterable
from enum import Enum
from typing import Annotated, Any, TypedDict

from fastapi import APIRouter, Depends, Header, Path, Query, Request, Response, params
from fastapi.dependencies.utils import get_flat_params
from fastapi.responses import StreamingResponse
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from app.api.guards import admit, bearer_token
from app.api.intake import SMALL_BODY_MB, taken_in
from app.core.documents import parse_json
from app.core.errors import WrongMediaType
from app.core.paging import Paging
from app.core.wording import printable, suggestion
from app.jobs.idempotency import RequestKey
from app.operations.keys import Scope
from app.operations.runtime import Runtime
from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS
from app.store.context import Context

NO_NUL = r"^[^\x00]*$"
_TAKE_DEFINITIONS = ("/v1/jobs", "/v1/instances")
_PARSED_IN_A_THREAD = 100_000  # From this many bytes on, so that other requests need not wait.


class _Security(TypedDict):
    openapi_extra: dict[str, Any]


def needs(scope: Scope | None, **openapi: Any) -> _Security:
    """Route arguments that both document the scope and enforce it. None leaves a route open."""
    return {"openapi_extra": {"security": [{"key": [scope]}] if scope else [], **openapi}}


class GuardedRoute(APIRoute):
    """Checks the key, the query's names and the body's size, and only then reads a JSON body."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """FastAPI's handler, behind the checks."""
        handle = super().get_route_handler()
        described = self.openapi_extra or {}
        security = described["security"]  # A route must say what it needs.
        parameters = [each["name"] for each in described.get("parameters", [])] + [
            field.alias
            for field in get_flat_params(self.dependant)
            if not isinstance(field.field_info, params.Path | params.Header | params.Cookie)
        ]
        # A route with no model for its body reads a file itself, or nothing.
        takes_much = self.body_field is None or self.path in _TAKE_DEFINITIONS

        async def guarded(request: Request) -> Response:
            context = runtime_of(request).context
            if security:
                await admit(request, context, bearer_token(request), security[0]["key"][0])
                _check_query(request, parameters)
            limit = context.settings.max_body_mb if takes_much else SMALL_BODY_MB
            async with taken_in(request, limit, by_setting=takes_much) as request:
                if self.body_field:
                    request = await _JsonRequest.read(request)
                return await handle(request)

        return guarded


def _check_query(request: Request, parameters: list[str]) -> None:
    """Refuse an unknown or repeated parameter: a misspelt `dry_run` must not pass in silence."""
    for name in request.query_params:
        if name not in parameters:
            detail = f"There is no such parameter. {suggestion(name, parameters)}"
            raise InvalidInput(detail, "query", printable(name))
        if len(request.query_params.getlist(name)) > 1:
            raise InvalidInput("Give this parameter once.", "query", name)


class _JsonRequest(Request):
    """A request whose body is parsed already, by our parser, which explains what it refuses."""

    _parsed: Any

    @classmethod
    async def read(cls, request: Request) -> "_JsonRequest":
        """Read and parse a body. Inside FastAPI's handler, a refusal would lose its words."""
        media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
        if media_type != "application/json":
            raise WrongMediaType("Send the body with the header `Content-Type: application/json`.")
        read = cls(request.scope, request.receive)
        body = await read.body()
        if len(body) < _PARSED_IN_A_THREAD:
            read._parsed = parse_json(body)
        else:
            read._parsed = await run_in_threadpool(parse_json, body)
        return read

    async def json(self) -> Any:
        """The parsed body."""
        return self._parsed


def api_router(tag: str) -> APIRouter:
    """A router of guarded routes, each with its function's name as its operation id."""
    return APIRouter(
        tags=[tag], route_class=GuardedRoute, generate_unique_id_function=lambda route: route.name
    )


def runtime_of(request: Request) -> Runtime:
    """The runtime of the server that took this request."""
    runtime: Runtime = request.app.state.runtime
    return runtime


async def _context(request: Request) -> Context:
    return runtime_of(request).context


async def _paging(
    cursor: Annotated[
        str | None, Query(max_length=2000, description="The `next` of the page before.")
    ] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items on a page.")] = 100,
) -> Paging:
    return Paging(cursor, limit)


async def _request_key(
    request: Request,
    idempotency_key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="A retry with the same key and body, within 7 days, gets the first answer.",
        ),
    ] = None,
) -> RequestKey | None:
    if idempotency_key is None:
        return None
    if len(idempotency_key) > 2 and idempotency_key[0] == idempotency_key[-1] == '"':
        idempotency_key = idempotency_key[1:-1]
    caller = request.state.key.id if request.state.key else "open"
    return RequestKey(f"{caller} {request.scope['route'].path}", idempotency_key)


KindName = Enum("KindName", {name: name for name in KINDS}, type=str)  # type: ignore[misc]

Services = Annotated[Context, Depends(_context)]
Paged = Annotated[Paging, Depends(_paging)]
Idempotent = Annotated[RequestKey | None, Depends(_request_key)]
Id = Annotated[str, Path(max_length=200, pattern=NO_NUL)]
Filter = Annotated[str | None, Query(min_length=1, max_length=200, pattern=NO_NUL)]


def json_response(text: str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    """A reply whose body is JSON already."""
    return Response(text, status, headers, "application/json")


class CsvResponse(StreamingResponse):
    """A CSV file to download, sent in pieces."""

    media_type = "text/csv"

    def __init__(self, chunks: Iterable[str], name: str, status_code: int = 200) -> None:
        """`name` is ours, never a user's text."""
        disposition = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
        super().__init__(chunks, status_code, disposition)
