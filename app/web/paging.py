"""The links between the pages of a list. A cursor leads only onward, so the way back is carried."""

from dataclasses import dataclass
from urllib.parse import urlencode

from fastapi import Request

_MOST_REMEMBERED = 20


@dataclass(frozen=True)
class PageLinks:
    """Addresses of other pages of the same list. Each is empty where there is no such page."""

    first: str
    previous: str
    next: str


def page_links(request: Request, following: str | None) -> PageLinks:
    """The links from the page that was asked for, whose list goes on at the cursor `following`."""
    query = request.query_params
    filters = [pair for pair in query.multi_items() if pair[0] not in ("cursor", "from")]
    trail = [*query.getlist("from"), query.get("cursor", "")][-_MOST_REMEMBERED:]

    def address(cursors: list[str]) -> str:
        *earlier, cursor = cursors
        places = [("cursor", cursor), *(("from", each) for each in earlier)] if cursor else []
        return f"{request.url.path}?{urlencode(filters + places)}".removesuffix("?")

    return PageLinks(
        first=address([""]) if trail[-1] else "",
        previous=address(trail[:-1]) if trail[-1] and len(trail) > 1 else "",
        next=address([*trail, following]) if following else "",
    )
