"""Showing which decisions a form would change, before it changes them."""

import hashlib
from collections.abc import Mapping

from app.decisions.previews import Preview


def digest(preview: Preview | None) -> str:
    """What a form carries in its field `previewed`: which changes of action its page showed."""
    if preview is None:
        return ""
    moves = sorted((each.asset, each.action, each.recommendation or "") for each in preview.changes)
    return hashlib.sha256(ascii((preview.actions_after, moves)).encode()).hexdigest()[:16]


def must_be_shown(preview: Preview, texts: Mapping[str, str]) -> bool:
    """Whether a form would change decisions in a way that its page did not show."""
    return bool(preview.changes) and texts.get("previewed", digest(preview)) != digest(preview)
