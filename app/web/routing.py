"""How every page is declared, guarded and answered."""

from collections.abc import AsyncIterator, Callable, Coroutine
from functools import partial
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData

from app.api.guards import name_caller, refuse_foreigners
from app.api.intake import SMALL_BODY_MB, taken_in
from app.api.problems import problem_of
from app.api.routing import NO_NUL, runtime_of
from app.core.errors import Forbidden, Unauthorized
from app.operations import keys
from app.solvers.errors import InvalidInput
from app.web.forms import FormField, place_faults
from app.web.money import using_currency
from app.web.paging import page_links
from app.web.templating import link, render

SESSION_COOKIE = "wearplan_session"
_MOST_FIELDS = 100_000
_FIRST_PAGES: dict[keys.Scope, str] = {"read": "/", "ingest": "/import", "solve": "/jobs/new"}
_TAKE_FILES = ("/import", "/jobs")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    # Under `no-referrer` a browser would send `Origin: null` with our own forms.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class PageRoute(APIRoute):
    """Checks the session, a form's origin and its size, and shows any error as a page."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """Wrap the page's handler in the checks, and add the security headers to its reply."""
        handle = super().get_route_handler()
        security = (self.openapi_extra or {})["security"]  # A page must say what it needs.
        scope: keys.Scope | None = security[0]["key"][0] if security else None
        takes_much = self.path.startswith(_TAKE_FILES)

        async def guarded(request: Request) -> Response:
            settings = runtime_of(request).context.settings
            try:
                if scope:
                    await _admit(request, scope)
                if request.method == "POST":
                    _refuse_other_sites(request, settings.public_url)
                limit = settings.max_body_mb if takes_much else SMALL_BODY_MB
                async with taken_in(request, limit, by_setting=takes_much) as limited:
                    with using_currency(settings.currency):
                        response = await handle(limited)
            except Unauthorized:
                response = redirect(link("/sign-in", next=_way_back(request)))
            except Exception as error:
                response = error_page(request, error)
            response.headers.update(_HEADERS)
            return response

        return guarded


async def _admit(request: Request, scope: keys.Scope) -> None:
    context, session = runtime_of(request).context, request.cookies.get(SESSION_COOKIE)
    key = request.state.key = await run_in_threadpool(keys.signed_in, context, session)
    if key is None:
        refuse_foreigners(request)
    else:
        key.require(scope)
    name_caller(key, "page")


def _refuse_other_sites(request: Request, public_url: str) -> None:
    """Refuse a form unless the browser says that it came from these pages.

    `Sec-Fetch-Site` is right behind any proxy, but is not sent over plain HTTP to another machine.
    """
    if site := request.headers.get("sec-fetch-site"):
        ours = site == "same-origin"
    else:
        host, public = request.headers.get("host", ""), urlsplit(public_url)
        origins = (f"http://{host}", f"https://{host}", f"{public.scheme}://{public.netloc}")
        ours = request.headers.get("origin") in origins
    if not ours:
        raise Forbidden(
            "This form did not come from Wearplan's own pages. Open the page and send it from "
            "there. Behind a proxy, set WEARPLAN_PUBLIC_URL to the address in the browser."
        )


def _way_back(request: Request) -> str:
    """The page that was asked for, or the one whose form was sent."""
    if request.method != "GET":
        came_from = urlsplit(request.headers.get("referer", ""))
        return f"{came_from.path}?{came_from.query}".removesuffix("?")
    query = request.scope["query_string"].decode(errors="replace")
    return f"{request.scope['path']}?{query}".removesuffix("?")


def page_router() -> APIRouter:
    """A router for pages, which the OpenAPI document leaves out."""
    return APIRouter(route_class=PageRoute, include_in_schema=False)


def _key(request: Request) -> keys.Key | None:
    return getattr(request.state, "key", None)


def may(request: Request, scope: keys.Scope) -> bool:
    """Whether the signed-in key has a scope. With keys off, everything is allowed.

    A form that comes back with its faults shows stored things, so that takes `read` too.
    """
    key = _key(request)
    return key is None or key.allows(scope)


def home(key: keys.Key | None) -> str:
    """The first page that a key may open."""
    allowed = (path for scope, path in _FIRST_PAGES.items() if key is None or key.allows(scope))
    return next(allowed, "/")


def page(request: Request, template: str, status: int = 200, /, **values: object) -> Response:
    """Answer with a template, filled in with `values`."""
    html = render(
        template,
        key=_key(request),
        home=home(_key(request)),
        may=partial(may, request),
        page_links=partial(page_links, request),
        **values,
    )
    return HTMLResponse(html, status, _HEADERS)


def form_page(
    request: Request,
    template: str,
    form: FormField,
    error: InvalidInput | None,
    /,
    **values: object,
) -> Response:
    """Answer with a form's page. With an error it is a 422, with each fault at its field."""
    faults = place_faults([form], error)
    return page(request, template, 422 if error else 200, form=form, faults=faults, **values)


def error_page(request: Request, error: Exception) -> Response:
    """Answer with an error as a page, under the status that the API would give it."""
    problem, headers = problem_of(error)
    response = page(request, "error.html", problem.status, problem=problem)
    response.headers.update(headers)
    return response


def redirect(path: str) -> Response:
    """Send the browser on to `path`, with a GET."""
    return RedirectResponse(path, 303)


async def _form(request: Request) -> AsyncIterator[FormData]:
    most = runtime_of(request).context.settings.max_body_mb * 1_000_000
    async with request.form(max_files=1, max_fields=_MOST_FIELDS, max_part_size=most) as form:
        yield form


async def _texts(form: Annotated[FormData, Depends(_form)]) -> dict[str, str]:
    return {name: value for name, value in form.items() if isinstance(value, str)}


Form = Annotated[FormData, Depends(_form)]
FormTexts = Annotated[dict[str, str], Depends(_texts)]
Cursor = Annotated[str | None, Query(max_length=2000)]
QueryText = Annotated[str, Query(max_length=200, pattern=NO_NUL)]
"""A query's value, which is empty where a form's field was left so."""
