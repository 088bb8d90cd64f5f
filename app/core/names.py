"""Tags and other names: how they are compared, cleaned and checked."""

import re
import unicodedata
from functools import lru_cache

from app.core.wording import quoted

LONGEST_NAME = 200
_NOT_A_LETTER = re.compile(r"[\W_]+")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def key(text: str) -> str:
    """Text without case, spaces or punctuation, for matching headers and words."""
    return _short_key(text[: 2 * LONGEST_NAME])


@lru_cache(maxsize=4096)
def _short_key(text: str) -> str:
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKC", text).casefold())


def tidy(name: str) -> str:
    """One spelling for names that look the same: accents composed, no spaces at the ends."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").lstrip(" ").rstrip()


def flaw_in(name: str) -> str | None:
    """Why a name cannot be stored, if it cannot."""
    if len(name) > LONGEST_NAME:
        return f"{quoted(name)} is longer than {LONGEST_NAME} characters. Shorten it."
    if _UNSTORABLE.search(name):
        return f"{quoted(name)} holds a character that is not text. Remove it."
    return None


def checked_tag(name: str) -> str:
    """A tag as it is stored. Raises `ValueError` if it is blank or cannot be stored."""
    clean = tidy(name)
    if flaw := flaw_in(name) or flaw_in(clean):
        raise ValueError(flaw)
    if not clean:
        raise ValueError("Give a name that is not blank.")
    return clean
