"""Which values a historian or an OPC server vouches for."""

import re
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import quoted
from app.files.options import QualityScheme
from app.files.table import FileTable

_GOOD, _UNCERTAIN, _BAD = range(3)
_WORDS = {
    "good": _GOOD,
    "uncertain": _UNCERTAIN,
    "questionable": _UNCERTAIN,
    "suspect": _UNCERTAIN,
    "stale": _UNCERTAIN,
    "valid": _GOOD,
    "invalid": _BAD,
    "bad": _BAD,
    "error": _BAD,
}
_SCHEME_BY_HEADER: dict[str, QualityScheme] = {
    "statuscode": "ua",
    "opcquality": "da",
    "dataintegrity": "ignition",
}
_GOOD_IN_IGNITION = (192, 200, 201, 202, 203)
_CODE = re.compile(r"0[xX](?P<hex>[0-9a-fA-F]{1,8})|(?P<whole>-?[0-9]{1,10})(?:[.,]0*)?")


def casts_doubt(cell: str) -> bool:
    """Whether a cell is a word for a quality that is not good."""
    return _grade(cell, None) in (_UNCERTAIN, _BAD)


def _by_scheme(code: int, scheme: QualityScheme) -> int:
    if scheme == "ua":
        return min(code >> 30 & 3, _BAD)
    if scheme == "da":
        return {3: _GOOD, 1: _UNCERTAIN}.get(code >> 6 & 3, _BAD)
    return _GOOD if code in _GOOD_IN_IGNITION else _BAD


def _grade(cell: str, scheme: QualityScheme | None) -> int | None:
    if code := _CODE.fullmatch(cell):
        number = int(code["hex"], 16) if code["hex"] else int(code["whole"])
        return _by_scheme(number, scheme) if scheme and -(2**31) <= number < 2**32 else None
    if not cell or key(cell) == "ok":
        return _GOOD
    return next((grade for word, grade in _WORDS.items() if key(cell).startswith(word)), None)


def doubtful_rows(table: FileTable, wanted: Flags) -> dict[str, Flags]:
    """By reason, the rows of bad quality and those of uncertain quality."""
    bad, uncertain = np.zeros((2, len(wanted)), bool)
    if table.has("good"):
        bad |= ~table.marked("good", wanted) & table.text("good").where(bool)
    if table.has("questionable"):
        uncertain |= table.marked("questionable", wanted)
    if table.has("quality"):
        grade = _grades(table, wanted)
        bad |= grade == _BAD
        uncertain |= grade == _UNCERTAIN
    return {"bad_quality": bad, "uncertain_quality": uncertain}


def _grades(table: FileTable, wanted: Flags) -> NDArray[np.int8]:
    column = table.text("quality")
    scheme = table.options.quality or _SCHEME_BY_HEADER.get(key(column.header))
    grades = [_grade(cell, scheme) for cell in column.names]
    grade = np.array([-1 if grade is None else grade for grade in grades], np.int8)[column.index]
    unknown = wanted & (grade < 0)
    if unknown.any():
        cell, row = column.at(unknown.argmax()), table.rows[unknown.argmax()]
        if scheme is None and _CODE.fullmatch(cell):
            raise BadFile(
                "A quality of 0 is good in OPC UA, and bad in OPC DA and Ignition. "
                "Give `quality` as ua, da or ignition.",
                row=row,
                column=column.header,
                option="quality",
                choices=get_args(QualityScheme),
            )
        raise BadFile(
            f"{quoted(cell)} is no quality code, and does not start with Good, Uncertain or Bad. "
            "If this column is not a quality, name it in `ignore_columns`.",
            row=row,
            column=column.header,
            option="ignore_columns",
            choices=[column.header],
        )
    if (wanted & ~column.where(bool)).any():
        table.warnings.append(f"Values with nothing in {quoted(column.header)} were taken as good.")
    return grade
