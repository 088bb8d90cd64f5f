"""Tags that SAP has padded, or that a spreadsheet has taken for numbers and written anew."""

import re

from app.core.errors import BadFile
from app.core.wording import quoted
from app.files.cells import TextColumn
from app.files.errors import listed
from app.files.numbers import is_no_value
from app.files.records import Indexes
from app.files.shapes import Shape

_WITH_DECIMAL = re.compile(r"[0-9]{3,}[.,]0")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., '\u202f])[0-9]{3}(?:\1[0-9]{3})*")
_SCIENTIFIC = re.compile(r"[1-9][.,]?(?P<digits>[0-9]*)[eE]\+(?P<exponent>[0-9]{1,3})")


def plain_number(field: str, cell: str, shape: Shape) -> str:
    """An order's number, or one that SAP gives out, as its plain digits. Other cells stay."""
    if field != "work_order" and field not in shape.padded:
        return cell
    if _WITH_DECIMAL.fullmatch(cell):
        return cell[:-2]
    if (number := _SCIENTIFIC.fullmatch(cell)) and len(number["digits"]) == int(number["exponent"]):
        return cell[0] + number["digits"]
    # Equipment may have a name of the plant's own, such as 10.200.300.
    if field in ("signal", "work_order") and (grouped := _GROUPED.fullmatch(cell)):
        return cell.replace(grouped[1], "")
    return cell.lstrip("0") if len(cell) == shape.padded.get(field) and cell.isdigit() else cell


def checked_tags(
    tags: TextColumn, shape: Shape, named: bool, rows: Indexes, warnings: list[str]
) -> TextColumn:
    """Refuse tags that would merge or split assets. A column that is `named` may have odd ones."""
    if shape.orders or shape.holds == "lives":  # These need no tag.
        tags = tags.renamed(lambda tag: "" if is_no_value(tag) else tag)
    for tag in tags.names:
        if _has_lost_digits(tag):
            raise BadFile(
                f"{quoted(tag)} is a number that a spreadsheet has rounded, so several assets may "
                "have become one. Export the file again, with this column as text.",
                row=rows[tags.where(tag.__eq__).argmax()],
                column=tags.header,
            )
        if not named and (doubt := _doubt(tag, shape)):
            raise BadFile(
                f"{quoted(tag)} {doubt} If it is the asset's tag just as written, name the column "
                "in `columns.asset`.",
                row=rows[tags.where(tag.__eq__).argmax()],
                column=tags.header,
                option="columns.asset",
                choices=[tags.header],
            )
    forms = (_WITH_DECIMAL, _SCIENTIFIC, _GROUPED) if shape.padded else (_WITH_DECIMAL, _SCIENTIFIC)
    if altered := [tag for tag in tags.names if any(form.fullmatch(tag) for form in forms)]:
        warnings.append(
            f"Tags such as {listed(altered, 3)} were kept as written, but look like numbers "
            "that a spreadsheet has reformatted. If so, export them again as text."
        )
    return tags


def _has_lost_digits(tag: str) -> bool:
    number = _SCIENTIFIC.fullmatch(tag)
    return number is not None and len(number["digits"]) < int(number["exponent"])


def _doubt(tag: str, shape: Shape) -> str | None:
    if tag and is_no_value(tag):
        return "seems to stand for a missing tag. Fill it in."
    if shape.padded and shape.holds != "assets" and _GROUPED.fullmatch(tag):
        return "seems to be a number whose digits a spreadsheet has grouped. Export it as text."
    return None
