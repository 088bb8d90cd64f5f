"""Other systems' JSON, laid out as a table so that it is read as their flat files are."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from app.core.errors import BadFile
from app.core.names import key
from app.files.errors import FileTooLarge
from app.files.options import FileLimits
from app.files.row_source import Batches, RowSource, batched, exact
from app.files.shapes import ENVELOPES

_ARRAY = "Give a JSON array, such as [{…}], even of one item."


def json_row_source(document: Any, encoding: str, limits: FileLimits) -> RowSource:
    """A vendor's records as rows. The header is row 0, so the first record is row 1."""
    items = document
    least_headers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    if isinstance(document, dict):
        members = {key(name): value for name, value in document.items()}
        envelope = next((name for name in ENVELOPES if name in members), None)
        if envelope is None:
            raise BadFile(
                f'{_ARRAY} Only Maximo\'s {{"member"}} and PI\'s {{"Items"}} are objects.'
            )
        items, least_headers = members[envelope], ENVELOPES[envelope]
        paging = members.get("responseinfo")
        if isinstance(paging, dict) and "nextPage" in paging:
            warnings = ("This is one page of several. Send the others too.",)
    if not isinstance(items, list):
        raise BadFile(_ARRAY)
    records = list(islice(_records(items), limits.rows + 1))
    if len(records) > limits.rows:
        raise FileTooLarge("rows", limits.rows)
    # A field that is empty is often left out.
    names = list(dict.fromkeys(name for record in records for name in record)) or [*least_headers]
    if len(names) > limits.columns:
        raise FileTooLarge("columns", limits.columns)
    if len(names) * len(records) > limits.values:
        raise FileTooLarge("values", limits.values)

    def rows_below(_: int) -> Batches:
        rows = ([_text(record.get(name)) for name in names] for record in records)
        return batched(enumerate(rows, 1))

    header = [(0, [name.removeprefix("spi:") for name in names])]
    return RowSource(
        "json", header, rows_below, lambda row: row / len(records), encoding, warnings=warnings
    )


def _records(items: list[Any]) -> Iterator[dict[str, Any]]:
    """PI's stream sets hold a list of values, or the latest one, under each stream's name."""
    for place, item in enumerate(items):
        inner = item.get("Items", [item]) if isinstance(item, dict) else None
        if not isinstance(inner, list) or not all(isinstance(record, dict) for record in inner):
            raise BadFile("Give a JSON object here.", row=place + 1)
        name = {"Name": item["Name"]} if "Name" in item else {}
        for record in inner:
            value = record.get("Value")
            yield name | (value if isinstance(value, dict) and "Timestamp" in value else record)


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return exact(value)
    if isinstance(value, dict) and isinstance(value.get("Name"), str):
        return f"[0] {value['Name']}"  # A PI state, as PI writes one in text: no measurement.
    return "[…]" if isinstance(value, list) else "{…}"
