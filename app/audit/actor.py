"""Who is acting. Each way in says so once, and any service below it can ask."""

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

Via = Literal["api", "page", "command", "service"]


@dataclass(frozen=True)
class Actor:
    """Who makes a change, and by which way in."""

    via: Via
    key_id: str | None = None
    """None while no key has been made, at the command line, and for the service's own work."""
    key_name: str | None = None
    may_read: bool = True
    """Whether a message may show them what is stored."""


SERVICE = Actor("service")
"""Wearplan itself: what follows from the records, a schedule or the passing of time."""

_actor: ContextVar[Actor] = ContextVar("actor", default=SERVICE)


def acting() -> Actor:
    """Who is acting in this request or command. In background work it is the service."""
    return _actor.get()


def act_as(actor: Actor) -> None:
    """Put down to `actor` whatever the rest of this request or command changes."""
    _actor.set(actor)
