"""Tags, heads and other text: how they are compared, cleaned and numbered."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import TypeVar

import numpy as np

from app.files.records import Indexes
from app.solvers.words import quoted

LONGEST_NAME = 200
_NOT_A_LETTER = re.compile(r"[\W_]+")
_GUARDED_FORMULA = re.compile(r"'+[=+\-@\t\r]")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_Key = TypeVar("_Key", bound=Hashable)


class Numbering(dict[_Key, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: _Key) -> int:
        self[key] = number = len(self)
        return number

    def of(self, keys: Sequence[_Key]) -> Indexes:
        if len(keys) > 1 and keys[0] == keys[-1] and keys.count(keys[0]) == len(keys):
            return np.full(len(keys), self[keys[0]], np.int32)
        return np.fromiter(map(self.__getitem__, keys), np.int32, len(keys))


def key(text: str) -> str:
    """Text without case, spaces or punctuation, for matching heads and words."""
    return _short_key(text[: 2 * LONGEST_NAME])


@lru_cache(maxsize=4096)
def _short_key(text: str) -> str:
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKC", text).casefold())


def tidy(name: str) -> str:
    """One spelling for names that look the same: accents composed, no spaces at the ends."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").lstrip(" ").rstrip()


def name_in(cell: str) -> str:
    """A cell's text, without padding or the apostrophe that guards an export against formulas."""
    text = cell.strip("\0\ufeff\u200b").strip()
    return tidy(text[1:] if _GUARDED_FORMULA.match(text) else text)


def flaw_in(name: str) -> str | None:
    """Why a name cannot be stored, if it cannot."""
    if len(name) > LONGEST_NAME:
        return f"{quoted(name)} is longer than {LONGEST_NAME} characters. Shorten it."
    if _UNSTORABLE.search(name):
        return f"{quoted(name)} holds a character that is not text. Remove it."
    return None


def compacted(names: Sequence[str], index: Indexes) -> tuple[list[str], Indexes]:
    """The distinct names that `index` uses, and `index` renumbered. A -1 stays as it is."""
    used = np.zeros(len(names) + 1, bool)
    used[index] = True
    numbering: Numbering[str] = Numbering()
    numbers = [numbering[name] if use else -1 for name, use in zip(names, used, strict=False)]
    return list(numbering), np.array([*numbers, -1], np.int32)[index]


def lookalikes(what: str, names: Sequence[str]) -> list[str]:
    """A warning if two names differ only in letter case, letter width or a final full stop."""
    seen: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := seen.setdefault(folded, name)) != name:
            return [
                f"{quoted(other)} and {quoted(name)} were read as two {what}. "
                "If they are one, spell them alike."
            ]
    return []
