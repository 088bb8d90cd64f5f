"""What a request must pass before its body is read."""

import ipaddress
import re
from urllib.parse import urlsplit

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from app.audit.actor import Actor, Via, act_as
from app.core.errors import Forbidden
from app.operations import keys
from app.store.context import Context

_PROXY_HEADER = re.compile("forwarded$|via$|x-forwarded-|x-real-ip$|.*-(client|connecting)-ip$")


def is_loopback(host: str) -> bool:
    """Whether a host's name or address can only mean this machine."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def refuse_foreigners(request: Request) -> None:
    """Refuse a request whose `Host` is not this machine, or whose `Origin` is another site.

    With no key, a web page elsewhere must not reach the service through a local browser, nor
    anybody through a proxy on this machine.
    """
    # By default nginx adds no header, and shows itself only by speaking HTTP/1.0.
    if request.scope["http_version"] == "1.0" or any(map(_PROXY_HEADER.match, request.headers)):
        raise Forbidden(
            "This request came through a proxy, or as HTTP/1.0. With no key the service answers "
            "only its own machine and pages: run `wearplan keys create`."
        )
    host, origin = request.headers.get("host", ""), request.headers.get("origin")
    try:
        local = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        local = False
    if not local or origin not in (None, f"http://{host}", f"https://{host}"):
        raise Forbidden(
            f"This request's {'Origin' if local else 'Host'} header is foreign. With no key the "
            "service answers only its own machine and pages: run `wearplan keys create`."
        )


async def admit(request: Request, context: Context, token: str | None, scope: keys.Scope) -> None:
    """Check the caller's key, and leave it (None on an open service) in `request.state.key`."""
    request.state.key = await run_in_threadpool(keys.authorise, context, token, scope)
    if request.state.key is None:
        refuse_foreigners(request)
    name_caller(request.state.key, "api")


def name_caller(key: keys.Key | None, via: Via) -> None:
    """Say who makes this request, for the audit trail. Call it in the request's own task."""
    act_as(Actor(via, key.id, key.name, key.allows("read")) if key else Actor(via))


def bearer_token(request: Request) -> str | None:
    """The token in the `Authorization` header, if that has the Bearer scheme."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None
