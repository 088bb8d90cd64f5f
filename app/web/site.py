"""The pages' place in the web application."""

import mimetypes

from fastapi import FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from app.api.problems import problem_response
from app.core.errors import NotFound
from app.web import (
    asset_register,
    assets,
    audit,
    correcting,
    feed,
    imports,
    jobs,
    policies,
    recommendations,
    recording,
    sign_in,
    watching,
    worklist,
)
from app.web.planning import forecast, plan
from app.web.routing import error_page
from app.web.studies import routes as studies
from app.web.templating import STATIC

ROUTERS = tuple(
    each.router
    for each in (
        worklist,
        recommendations,
        assets,
        asset_register,
        recording,
        correcting,
        imports,
        policies,
        watching,
        studies,
        jobs,
        feed,
        audit,
        sign_in,
        plan,
        forecast,
    )
)


async def _not_found(request: Request, error: Exception) -> Response:
    """A person who mistypes an address gets a page; a program gets a problem document."""
    path = request.scope["path"]
    if "text/html" in request.headers.get("accept", "") and not path.startswith("/v1/"):
        return error_page(request, NotFound("page at", path))
    return problem_response(error)


def add_pages(app: FastAPI) -> None:
    """Add the pages, their static files and the page for an unknown address."""
    for router in ROUTERS:
        app.router.routes += router.routes
    # Windows may have these registered as plain text, which a browser would refuse to use.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app.mount("/static", StaticFiles(directory=STATIC), name="static")
    app.add_exception_handler(404, _not_found)
