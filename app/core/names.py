"""Tags and other names: how they are compared, cleaned and checked."""

import re
import unicodedata
from functools import lru_cache
from typing import Any, TypeVar

import ftfy

from app.core.wording import quoted

LONGEST_NAME = 200
_NOT_A_LETTER = re.compile(r"[\W_]+")
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_SPACING = re.compile(r"[\s_()\[\]{}]+")
_SPACING_IN_A_NUMBER = re.compile(rf"(?<=\d){_SPACING.pattern}(?=\d)")
# Letter case is all that tells mW from MW. The rarer of each such pair is spelt out.
_RARE_MILLI = re.compile(r"(?<![^\W\d_])m(?=(Pa|Wh?|J|N)(?![a-z]))")
_RARE_MEGA = re.compile(r"(?<![^\W\d_])M(?=(V|Ω|[Oo]hms?|OHMS?)\s*[)\]])")

Value = TypeVar("Value")


def key(text: str) -> str:
    """Text without case, spaces or punctuation, for matching headers and words."""
    return _short_key(text[: 2 * LONGEST_NAME])


@lru_cache(maxsize=4096)
def _short_key(text: str) -> str:
    return _NOT_A_LETTER.sub("", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=65_536)
def name_key(name: str) -> str:
    """What the spellings of a signal, type or unit share, whatever their case, spaces or brackets.

    `Vibration (mm/s)` is `VIBRATION [MM/S]`. It is not `Vibration (in/s)`, nor plain `Vibration`.
    """
    text = unicodedata.normalize("NFKC", mended(name).replace("º", "°"))
    text = _RARE_MEGA.sub("mega", _RARE_MILLI.sub("milli", text))
    return _SPACING.sub("", _SPACING_IN_A_NUMBER.sub("|", text)).casefold() or name


def names_differ(name: str | None, other: str | None) -> bool:
    """Whether both are given, and are not two spellings of one name."""
    return name is not None and other is not None and name_key(name) != name_key(other)


def mended(name: str) -> str:
    """A name whose UTF-8 was read as Windows-1252, as it was meant. Any other stays as it is."""
    return name if name.isascii() else ftfy.fix_encoding(name)


def garbled(name: str) -> str:
    """A name as it comes out when its UTF-8 is read as Windows-1252."""
    return name.encode().decode("sloppy-windows-1252")


class ByName(dict[str, Value]):
    """A map in which any spelling of a name finds it. An exact one goes first."""

    def spelling(self, name: str) -> str | None:
        """The name as this map spells it, if it has it."""
        if dict.__contains__(self, name):
            return name
        folded = name_key(name)
        return min((own for own in self if name_key(own) == folded), default=None)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.spelling(name) is not None

    def __missing__(self, name: str) -> Value:
        if (own := self.spelling(name)) is None:
            raise KeyError(name)
        return self[own]

    def get(self, name: str, default: Any = None, /) -> Any:
        """The value of a name in any spelling, or else the default."""
        own = self.spelling(name)
        return default if own is None else self[own]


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
