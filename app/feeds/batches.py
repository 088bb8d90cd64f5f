"""Storing all the messages that wait, many at a time, so that no bad one costs the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import structlog
from sqlalchemy import Connection

from app.core.batches import batches
from app.core.errors import Refusal
from app.core.wording import figure, quoted
from app.feeds.messages import Content, FeedValue, Rejected
from app.files.records import NO_SIGNAL, FileDescription, Readings
from app.records import ingest
from app.solvers.errors import InvalidInput
from app.store import assets, readings
from app.store.context import Context
from app.store.database import UNAVAILABLE
from app.store.readings import METER, Span

ASSETS_IN_A_TRANSACTION = 200

_Key = tuple[str, str, int]
_REPEAT = "All that it holds is stored already."

log = structlog.get_logger(__name__)


def store(context: Context, contents: Sequence[Content]) -> None:
    """Store what is new, and note each message's `flaw`. Raises only if the database is away.

    What has been dealt with is taken out of `contents`, so a second call goes on from there.
    """
    for each in contents:
        if each.events is not None:
            _store_together(context, [each])
    with_values = [each for each in contents if each.values]
    with context.database.reading() as connection:
        known = _stored_values(connection, [value for c in with_values for value in c.values])
    for each in with_values:
        _keep_what_is_new(each, known)
    for part in _by_assets([each for each in with_values if each.values]):
        _store_together(context, part)


def _by_assets(contents: Sequence[Content]) -> Iterator[list[Content]]:
    """The messages in parts, each about few enough assets that other writers need not wait long."""
    by_asset = defaultdict(list)
    for each in contents:
        by_asset[each.values[0].asset].append(each)
    for some in batches(list(by_asset.values()), ASSETS_IN_A_TRANSACTION):
        yield [each for own in some for each in own]


def _stored_values(connection: Connection, values: Sequence[FeedValue]) -> dict[_Key, float]:
    """What is stored under the keys of these values. Most are newer than all that is."""
    tags = {row.serial: row.tag for row in assets.tagged(connection, {v.asset for v in values})}
    series = {
        (tags[serial], signal): each
        for serial, own in readings.series_of(connection, tags.keys()).items()
        for signal, each in own.items()
    }
    spans = {
        value[:3]: Span(each.serial, value.time, value.time)
        for value in values
        if (each := series.get(value[:2])) and value.time <= each.last_time
    }
    found = zip(spans, readings.read(connection, list(spans.values())), strict=True)
    return {key: float(points["value"][0]) for key, points in found if len(points)}


def _keep_what_is_new(content: Content, known: dict[_Key, float]) -> None:
    """Leave out the values whose keys are taken. The first for a key stands."""
    new = []
    for value in content.values:
        if (other := known.get(value[:3])) is None:
            known[value[:3]] = value.value
            new.append(value)
        elif other != value.value:
            what = f"{quoted(value.signal or 'age')} of {quoted(value.asset)}"
            detail = f"{what} is {figure(other)} at that time already, and stays so."
            content.flaw = Rejected("conflict", detail)
    if not new and content.flaw is None:
        content.flaw = Rejected("repeated", _REPEAT)
    content.values = new


def _store_together(context: Context, contents: Sequence[Content]) -> None:
    """If they are refused, try each half, until the message at fault is found."""
    if not contents:
        return
    try:
        events = contents[0].events
        receipt = ingest.store(context, _as_readings(contents) if events is None else events)
    except UNAVAILABLE:
        raise
    except Exception as error:
        if len(contents) > 1:
            _store_together(context, contents[: len(contents) // 2])
            _store_together(context, contents[len(contents) // 2 :])
        elif isinstance(error, Refusal | InvalidInput):
            contents[0].flaw = Rejected("conflict", str(error))
        else:
            log.exception("a message could not be stored")
            contents[0].flaw = Rejected("malformed", "It could not be stored. The log says why.")
    else:
        if events is not None and not receipt.accepted:
            contents[0].flaw = Rejected("repeated", _REPEAT)
    for each in contents:
        each.values, each.events = [], None


def _as_readings(contents: Sequence[Content]) -> Readings:
    types: dict[str, str] = {}
    for tag, name in (pair for each in contents for pair in each.asset_types.items()):
        if types.setdefault(tag, name) != name:
            raise InvalidInput(f"{quoted(tag)} is given two types.")
    tags, signals, times, numbers = zip(*(v for each in contents for v in each.values), strict=True)
    places = {tag: place for place, tag in enumerate(dict.fromkeys(tags))}
    names = [name for name in dict.fromkeys(signals) if name != METER]
    codes = {name: code for code, name in enumerate(names)} | {METER: NO_SIGNAL}
    signal, number = np.array([codes[name] for name in signals], np.int32), np.array(numbers, float)
    return Readings(
        assets=list(places),
        asset_types=[types.get(tag) for tag in places],
        asset=np.array([places[tag] for tag in tags], np.int32),
        signals=names,
        signal=signal,
        time=np.array(times, np.int64),
        value=np.where(signal == NO_SIGNAL, np.nan, number),
        age=np.where(signal == NO_SIGNAL, number, np.nan),
        row=np.arange(1, len(times) + 1, dtype=np.int32),
        skipped={},
        warnings=[],
        description=FileDescription(container="json", shape="readings"),
    )
