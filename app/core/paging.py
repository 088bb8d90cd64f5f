"""Lists come a page at a time.

A cursor holds the values by which its list is ordered, at the place where the next page starts.
They are a JSON array, in base64 that is safe in a URL.
"""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import Field

from app.core.fields import NO_SOURCE, Output
from app.core.names import flaw_in
from app.core.time import LATEST
from app.solvers.errors import InvalidInput

Item = TypeVar("Item")


class Page(Output, Generic[Item]):
    """One page of a list."""

    model_config = NO_SOURCE  # Each `Page[...]` is a class made at run time.

    items: list[Item] = Field(description="This page's items.")
    next: str | None = Field(
        description="Pass this as `cursor` for the next page. Null on the last."
    )


@dataclass(frozen=True)
class Paging:
    """Which page a caller asks for: where it starts, and the most items on it."""

    cursor: str | None = None
    limit: int = 100

    @property
    def serial(self) -> int | None:
        """Where the page starts, in a list that is ordered by its rows' serial numbers."""
        place = position(self, int)
        return None if place is None else int(place[0])


def cursor_of(place: Sequence[int | str]) -> str:
    """The cursor for a place in a list."""
    text = json.dumps(place, ensure_ascii=False, separators=(",", ":"))
    return base64.urlsafe_b64encode(text.encode()).decode()


def position(paging: Paging, *types: type[int] | type[str]) -> Any:
    """Where the page starts, as a tuple of values of these types. None on the first page."""
    if paging.cursor is None:
        return None
    try:
        place = json.loads(base64.urlsafe_b64decode(paging.cursor))
    except (ValueError, RecursionError):
        place = None
    well_typed = isinstance(place, list) and tuple(type(value) for value in place) == types
    if not well_typed or not all(_fits_a_column(value) for value in place):
        raise InvalidInput("Pass the `next` of an earlier page, unchanged.", "query", "cursor")
    return tuple(place)


def _fits_a_column(value: int | str) -> bool:
    return flaw_in(value) is None if isinstance(value, str) else abs(value) <= LATEST


def page_of(items: list[Item], following: int | str | None) -> Page[Item]:
    """A page. `following` is where the next starts, as a serial number or a cursor, if one does."""
    cursor = cursor_of([following]) if isinstance(following, int) else following
    return Page(items=items, next=cursor)
