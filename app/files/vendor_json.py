"""Other systems' JSON, laid out as a table so that it is read as their flat files are."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from app.core.errors import BadFile
from app.core.names import key
from app.core.wording import printable, quoted
from app.files.json_text import parsed
from app.files.options import FileLimits
from app.files.row_source import TOP_ROWS, RowSource
from app.files.unpacker import Row, cell_text, in_blocks
from app.files.words import keys

# The member that holds a vendor's records, and the headers to assume when it is empty.
_ENVELOPES: dict[str, tuple[str, ...]] = {
    "member": ("assetnum", "worktype", "actfinish"),
    "items": ("Timestamp", "Value", "Good"),
    "results": ("Equipment", "NotificationType", "MalfunctionStartDate"),
    "value": ("Equipment", "NotificationType", "MalfunctionStartDate"),
    **dict.fromkeys(("data", "records", "rows"), ("asset", "time", "type", "age")),
}
# The objects whose members count as the reply's own, and the members that show it to be partial.
_WRAPPERS = keys("d, responseInfo, Links, meta, paging, pagination")
_NEXT_PAGE = keys(
    "nextPage, next, @odata.nextLink, nextLink, nextPageToken, nextCursor, continuationToken, "
    "hasMore, hasNext, truncated, partial"
)
_TOTALS = keys("count, @odata.count, total, totalCount, totalRecords, totalResults")
_PAGES = keys("totalPages, pageCount, pages")
_FAULTS = keys("WebException, Exception, Errors, Error")
_PI_MOST_VALUES = 1000
_ARRAY = "Give a JSON array, such as [{…}], even of one item."
_JSON_LINES = re.compile(r"\s*\{.*\}\s*\n\s*\{")


def json_row_source(text: str, encoding: str, limits: FileLimits) -> RowSource:
    """A vendor's records as rows. The header is row 0, so the first record is row 1."""
    items, least_headers, warnings = _unwrapped(_document(text))
    records = list(islice(_records(items, warnings), limits.rows + 1))
    # A field that is empty is often left out.
    names = list(dict.fromkeys(name for record in records for name in record)) or [*least_headers]
    limits.check(rows=len(records), columns=len(names), values=len(names) * len(records))

    def rows() -> Iterator[Row]:
        yield 0, [_text(name).removeprefix("spi:") for name in names]
        for number, record in enumerate(records, 1):
            yield number, [_text(record.get(name)) for name in names]

    return RowSource(
        "json",
        list(islice(rows(), TOP_ROWS)),
        lambda _: in_blocks(rows()),
        lambda row: row / max(len(records), 1),
        encoding,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _document(text: str) -> Any:
    """What the text holds. An object on each line is as good as an array of them."""
    if _JSON_LINES.match(text):
        return [parsed(line, n) for n, line in enumerate(text.split("\n")) if line.strip()]
    return parsed(text)


def _members(value: Any) -> dict[str, Any]:
    """An object's members, by their names without case or a prefix such as `oslc:`."""
    if not isinstance(value, dict):
        return {}
    return {key(name.rpartition(":")[2]): member for name, member in value.items()}


def _unwrapped(document: Any) -> tuple[list[Any], tuple[str, ...], list[str]]:
    """The items of a reply, the headers to assume if it has none, and what it leaves out."""
    if isinstance(document, list):
        return document, (), []
    members = _members(document)
    for wrapper in _WRAPPERS:
        members |= _members(members.get(wrapper))
    _refuse_if_broken(members)
    envelope = next((name for name in _ENVELOPES if isinstance(members.get(name), list)), None)
    if envelope is None:
        raise BadFile(
            f"{_ARRAY} Only a system's reply is an object, with its records under a name such as "
            "`Items` or `data`."
        )
    items, warnings = members[envelope], []
    if (
        any(members.get(name) for name in _NEXT_PAGE)
        or any(_count(members.get(name)) > len(items) for name in _TOTALS)
        or any(_count(members.get(name)) > 1 for name in _PAGES)
    ):
        warnings.append("This is one page of several. Send the others too.")
    return items, _ENVELOPES[envelope], warnings


def _count(value: object) -> int:
    """OData writes its counts as text."""
    text = str(value) if isinstance(value, int | str) else ""
    return int(text) if text.isdecimal() and len(text) < 20 else 0


def _refuse_if_broken(members: dict[str, Any]) -> None:
    """PI and others report a fault that came up while they answered beside what they had sent."""
    for fault in filter(None, map(members.get, _FAULTS)):
        words = fault.get("Errors", fault) if isinstance(fault, dict) else fault
        raise BadFile(
            "This reply is incomplete: its system broke off with a WebException or an error, "
            f"{quoted(str(words[0] if words and isinstance(words, list) else words))}. "
            "Ask for it again."
        )


def _records(items: list[Any], warnings: list[str]) -> Iterator[dict[str, Any]]:
    """PI's stream sets hold a list of values, or the latest one, under each stream's name."""
    _warn_if_cut(items, warnings)
    for place, item in enumerate(items):
        inner = item.get("Items", [item]) if isinstance(item, dict) else None
        if not isinstance(inner, list) or not all(isinstance(record, dict) for record in inner):
            raise BadFile("Give a JSON object here.", row=place + 1)
        if "Items" in item or "WebId" in item:
            _refuse_if_broken(_members(item))
            _warn_if_cut(inner, warnings)
        stream = {name: item[name] for name in ("Name", "Path") if name in item}
        for record in inner:
            value = record.get("Value")
            if isinstance(record.get("values"), dict):  # As in our own format.
                yield _with_values_as_fields(record, place + 1)
            elif not isinstance(value, dict) or "Timestamp" not in value:
                yield stream | record
            elif "Type" in record:
                yield stream | {"Summary": record["Type"]} | value
            else:
                yield stream | value


def _with_values_as_fields(record: dict[str, Any], row: int) -> dict[str, Any]:
    fields = {name: each for name, each in record.items() if name != "values"}
    if clashes := record["values"].keys() & {*fields, "age"}:
        raise BadFile(
            "In a table this signal would be taken for the field of that name. Rename it, or send "
            "the readings as one JSON array.",
            row=row,
            column=min(clashes),
        )
    return {**fields, **record["values"]}


def _warn_if_cut(values: list[Any], warnings: list[str]) -> None:
    if len(values) == _PI_MOST_VALUES and isinstance(values[0], dict) and "Timestamp" in values[0]:
        warnings.append(
            f"A stream has exactly {_PI_MOST_VALUES:,} values, where PI stops unless maxCount is "
            "raised, so it is probably cut short. Ask PI for the rest, and send that too."
        )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value if value.isascii() else printable(value, len(value))
    if isinstance(value, int | float):
        return cell_text(value)
    if isinstance(value, dict) and isinstance(value.get("Name"), str):
        # A PI state, as PI writes one in text: no measurement.
        return f"[0] {_text(value['Name'])}"
    return "[…]" if isinstance(value, list) else "{…}"
