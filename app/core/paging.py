"""Lists come a page at a time."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import Field

from app.core.fields import NO_SOURCE, Output
from app.solvers.errors import InvalidInput

Item = TypeVar("Item")


class Page(Output, Generic[Item]):
    model_config = NO_SOURCE  # Each `Page[...]` is a class made at run time.

    items: list[Item] = Field(description="This page's items.")
    next: str | None = Field(
        description="Pass this as `cursor` for the next page. Null on the last."
    )


def bad_cursor() -> InvalidInput:
    return InvalidInput("Pass the `next` of an earlier page, unchanged.", "query", "cursor")


@dataclass(frozen=True)
class Paging:
    cursor: str | None = None
    limit: int = 100

    @property
    def serial(self) -> int | None:
        """The cursor of a list that is ordered by its rows' serial numbers."""
        if self.cursor is None:
            return None
        if not (self.cursor.isascii() and self.cursor.isdigit() and len(self.cursor) <= 18):
            raise bad_cursor()
        return int(self.cursor)


def page_of(items: list[Item], following: int | str | None) -> Page[Item]:
    return Page(items=items, next=None if following is None else str(following))
