"""Cursors for lists that are ordered by more than a serial number."""

import base64
import json
from collections.abc import Sequence
from typing import Any

from app.core.names import flaw_in
from app.core.paging import Paging, bad_cursor
from app.core.time import LATEST


def cursor_of(place: Sequence[int | str]) -> str:
    text = json.dumps(place, ensure_ascii=False, separators=(",", ":"))
    return base64.urlsafe_b64encode(text.encode()).decode()


def position(paging: Paging, *kinds: type[int] | type[str]) -> Any:
    """Where the page starts, as a tuple of these kinds. None on the first page."""
    if paging.cursor is None:
        return None
    try:
        place = json.loads(base64.urlsafe_b64decode(paging.cursor))
    except (ValueError, RecursionError):
        raise bad_cursor() from None
    if not isinstance(place, list) or tuple(map(type, place)) != kinds:
        raise bad_cursor()
    if any(flaw_in(part) if isinstance(part, str) else abs(part) > LATEST for part in place):
        raise bad_cursor()
    return tuple(place)
