"""Tags, headers and other text: how they are compared, cleaned and numbered."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from app.core.names import mended, tidy
from app.core.wording import quoted
from app.files.records import Indexes
from app.files.unpacker import EXACT

_GUARDED_FORMULA = re.compile(r"'+[=+\-@\t\r]")
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')
_Key = TypeVar("_Key", bound=Hashable)


class Numbering(dict[_Key, int]):
    """Gives each new key the next number."""

    def __missing__(self, key: _Key) -> int:
        self[key] = number = len(self)
        return number


def name_in(cell: str) -> str:
    """A cell's text as it was meant: not garbled, padded, or guarded as `'=1+1` or `="007"`."""
    text = mended(cell).strip(f"\0\ufeff\u200b{EXACT}").strip()
    if kept := _KEPT_AS_TEXT.fullmatch(text):
        return tidy(kept[1])
    return tidy(text[1:] if _GUARDED_FORMULA.match(text) else text)


def compacted(names: Sequence[str], index: Indexes) -> tuple[list[str], Indexes]:
    """The distinct names that `index` uses, and `index` renumbered. A -1 stays as it is."""
    used = np.zeros(len(names) + 1, bool)
    used[index] = True
    numbering: Numbering[str] = Numbering()
    numbers = [numbering[name] if use else -1 for name, use in zip(names, used, strict=False)]
    return list(numbering), np.array([*numbers, -1], np.int32)[index]


def lookalikes(what: str, names: Sequence[str]) -> list[str]:
    """A warning if two names differ only in letter case or width, spacing, or a final full stop."""
    seen: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        folded = re.sub(r"(?<=\S)\s+", " ", folded)
        if (other := seen.setdefault(folded, name)) != name:
            return [
                f"{quoted(other)} and {quoted(name)} were read as two {what}. "
                "If they are one, spell them alike."
            ]
    return []
