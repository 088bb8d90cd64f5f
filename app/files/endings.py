"""What each row of a life table says became of its unit."""

import re
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags
from app.core.names import key
from app.files.codes import BLANK_CODE, ask_for_meanings, codes_in, meanings
from app.files.table import FileTable
from app.files.words import LIFE_FAILED, LIFE_FOUND_FAILED, LIFE_SURVIVED, NO, YES


class Ending(IntEnum):
    """What happened at a row's age."""

    WORKING = 0
    REMOVED = 1
    FAILED = 2
    FOUND_FAILED = 3
    REPAIRED = 4
    IGNORED = 5


OF_TYPE = {
    "failed_replaced": Ending.FAILED,
    "failed_repaired": Ending.REPAIRED,
    "replaced": Ending.REMOVED,
    "retired": Ending.WORKING,
    "ignore": Ending.IGNORED,
}
_OF_WORD = {
    **dict.fromkeys(LIFE_FAILED, Ending.FAILED),
    **dict.fromkeys(LIFE_SURVIVED, Ending.WORKING),
    **dict.fromkeys(LIFE_FOUND_FAILED, Ending.FOUND_FAILED),
    **{key(name): ending for name, ending in OF_TYPE.items()},
}
_MARKS_SURVIVORS = re.compile("censored|zensiert|susp|surviv|alive|running|working|in.?service")
# Under these, programs differ in whether 1 is a failure, or the header has a legend of its own.
_MARKS_EITHER = re.compile(r"cens(?!ored)|uncensored|\bnot?\b|not_|=|[:(\[].*[01]")


def endings_in(table: FileTable, kept: Flags) -> NDArray[np.int8]:
    """Each row's `Ending`, from the file's column of events."""
    codes = codes_in(table, "type").renamed(lambda code: re.sub(r"^(\d)[.,]0+$", r"\1", code))
    known = _usual_meanings(codes.header.casefold(), codes.names)
    given = meanings(codes, table.options.types)
    known |= {code: OF_TYPE[meaning] for code, meaning in given.items() if meaning in OF_TYPE}
    endings = np.array([known.get(code, -1) for code in codes.names], np.int8)[codes.index]
    advice = (
        "Each is failed_replaced, failed_repaired, replaced (while working), retired (last seen "
        "working) or ignore."
    )
    ask_for_meanings(table, codes, kept & (endings < 0), "types", list(OF_TYPE), advice)
    return endings


def _usual_meanings(header: str, codes: list[str]) -> dict[str, Ending]:
    known = {code: _OF_WORD[key(code)] for code in codes if key(code) in _OF_WORD}
    # Beside a 2 or a -1, neither 0 nor 1 can be trusted to be a mark.
    if _MARKS_EITHER.search(header) or any(re.fullmatch(r"-\d+|[2-9]", code) for code in codes):
        return known
    marked, unmarked = Ending.FAILED, Ending.WORKING
    if _MARKS_SURVIVORS.search(header):
        marked, unmarked = unmarked, marked
    known |= {code: marked for code in codes if key(code) in YES}
    known |= {code: unmarked for code in codes if key(code) in NO[1:]}
    # An empty cell is the other half of a mark, but beside a 0 it is an unknown outcome.
    if BLANK_CODE in codes and set(known.values()) == {marked}:
        known[BLANK_CODE] = unmarked
    return known
