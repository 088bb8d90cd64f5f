"""Exchanging a key for a session cookie, and giving it up."""

import re

from fastapi import Request, Response

from app.api.routing import Services, needs
from app.core.errors import Unauthorized
from app.operations import keys
from app.web.routing import SESSION_COOKIE, FormTexts, home, page, page_router, redirect

router = page_router()


def _on_this_site(path: str) -> str:
    """The path if it stays on this site, or else `/`.

    Browsers read a second slash or a backslash as another site, and drop tabs and line ends first.
    """
    return path if re.fullmatch(r"/(?![/\\])[!-~]{0,2000}", path) else "/"


@router.get("/sign-in", **needs(None))
def sign_in_page(request: Request, context: Services, next: str = "/") -> Response:
    """Ask for a key, if keys are on."""
    if not keys.are_on(context):
        return redirect("/")
    return page(request, "sign_in.html", next=_on_this_site(next), error=None)


@router.post("/sign-in", **needs(None))
def sign_in(request: Request, context: Services, form: FormTexts) -> Response:
    """Exchange a key for a session cookie, and go on to the page that was asked for."""
    onward = _on_this_site(form.get("next", "/"))
    try:
        session = keys.sign_in(context, form.get("key", "").strip())
    except Unauthorized as refusal:
        return page(request, "sign_in.html", 403, next=onward, error=str(refusal))
    if earlier := request.cookies.get(SESSION_COOKIE):
        keys.sign_out(context, earlier)
    response = redirect(home(keys.signed_in(context, session)) if onward == "/" else onward)
    response.set_cookie(
        SESSION_COOKIE,
        session,
        max_age=keys.SESSION_SECONDS,
        httponly=True,
        samesite="lax",  # A link to an asset from a work order must open signed in.
        secure=request.headers.get("origin", "").startswith("https:"),
    )
    return response


@router.post("/sign-out", **needs(None))
def sign_out(request: Request, context: Services) -> Response:
    """End the session and delete its cookie."""
    if session := request.cookies.get(SESSION_COOKIE):
        keys.sign_out(context, session)
    response = redirect("/sign-in")
    response.delete_cookie(SESSION_COOKIE, httponly=True)
    return response
