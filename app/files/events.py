"""Events from a table: which rows count, what each was, and when."""

from typing import get_args

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats
from app.core.errors import MOST_LISTED, BadFile
from app.core.names import LONGEST_NAME, key
from app.core.wording import counted, quoted
from app.files.cells import TextColumn
from app.files.codes import ask_for_meanings, codes_in, meanings
from app.files.details import details_in, share_details
from app.files.doubts import doubt_events, doubt_orders
from app.files.errors import NO_DATE_GIVEN, tallied
from app.files.names import compacted
from app.files.options import IGNORE, OrderState
from app.files.records import EVENT_TYPES, METER_CHANGED, ONLY_FOR_METERS, Events
from app.files.shapes import Shape
from app.files.table import FileTable
from app.files.whole_days import WrittenTimes, mark_whole_days
from app.files.words import withdrawn

_CHOICES = (*EVENT_TYPES, IGNORE)
_FAILURES = [EVENT_TYPES.index("failed_replaced"), EVENT_TYPES.index("failed_repaired")]
# SAP lists several statuses at once. The first of these that is among them decides.
_STATES: tuple[OrderState, ...] = ("deleted", "cancelled", "finished", "unfinished")


def events_in(table: FileTable) -> Events:
    """The events in a file's table, without the orders that are skipped."""
    kept = table.every_row()
    finished = _skip_by_status(table, kept)
    table.skip_marked(kept)
    tags = table.assets()
    if table.layout.shape.orders:
        _skip_without_asset(table, kept, tags)
    types = _types(table, kept)
    table.skip(kept, types == _CHOICES.index(IGNORE), "ignored")
    failed = np.isin(types, _FAILURES)
    if table.has("breakdown"):
        table.skip(kept, failed & ~table.marked("breakdown", kept & failed), "no_breakdown")
    written = _times(table, kept, failed, finished)
    doubt_events(table, kept, tags, types)
    date_only = _date_only(table, written, kept)
    table.refuse(kept & ~tags.where(bool), tags.header, "The asset is missing. Fill it in.")
    table.check_names(tags, kept)
    series = tags.index.astype(np.int64) * len(_CHOICES) + types
    doubt_orders(table, kept, series, written.time)
    table.to_utc(written.time, written.local & kept, series)
    # The costs are read later, but may show the notation of the ages.
    costs = [(table.numbers("cost"), np.zeros_like(kept))] if table.has("cost") else []
    table.read_numbers(costs, kept)

    at = np.flatnonzero(kept).astype(np.int32)
    assets, asset = compacted(tags.names, tags.index[at])
    asset_types = table.asset_types(assets, asset, at)
    details = details_in(table, kept)
    table.finish(assets)
    events = Events(
        assets=assets,
        asset_types=asset_types,
        asset=asset,
        time=written.time[at],
        type=types[at],
        age=table.ages("age", kept)[at],
        age_before=_ages_before(table, types, kept)[at],
        date_only=date_only[at],
        details=details,
        row=table.rows[at],
        skipped=dict(table.skipped),
        warnings=table.warnings,
        description=table.description,
    )
    share_details(table, events, details)
    return events


def _skip_without_asset(table: FileTable, kept: Flags, tags: TextColumn) -> None:
    """Skip the orders on no equipment. Some plants book theirs on the functional location."""
    location = table.optional_text("location")
    located = kept & ~tags.where(bool) & location.where(bool)
    table.skip(kept, ~tags.where(bool), "no_asset")
    if not located.any():
        return
    cure = (
        f"a functional location in {quoted(location.header)}, but no equipment. "
        "If your assets are functional locations, name that column in `columns.asset`."
    )
    if not kept.any() and "asset" not in table.options.columns.named():
        raise BadFile(
            f"Every order has {cure}",
            row=table.rows[located.argmax()],
            option="columns.asset",
            choices=[location.header, tags.header],
        )
    table.warnings.append(f"Skipped {counted(int(located.sum()), 'order')} with {cure}")


def _date_only(table: FileTable, written: WrittenTimes, kept: Flags) -> Flags:
    if table.layout.shape.midnight_is_empty:
        written.no_clock[written.midnight] = True
    stated = stated_as = np.zeros(len(kept), bool)
    if table.has("date_only"):
        stated, stated_as = table.text("date_only").where(bool), table.marked("date_only", kept)
    return mark_whole_days(written, kept, stated, stated_as)


def _ages_before(table: FileTable, types: NDArray[np.int8], kept: Flags) -> Floats:
    ages = table.ages("age_before", kept)
    if table.has("age_before"):
        misplaced = ~np.isnan(ages) & (types != METER_CHANGED)
        table.refuse(misplaced, table.layout.header("age_before"), ONLY_FOR_METERS)
    return ages


def _state(status: str, shape: Shape) -> OrderState | None:
    words = status.replace("/", " ").split()
    codes = [word for word in words if word.isupper() and len(word) <= 4]
    if "NOT" in codes or not (shape.orders or codes == words):
        codes = []
    found = {shape.statuses.get(key(each)) for each in (status, *status.split("/"), *codes)}
    found.add(withdrawn(status))
    return next((state for state in _STATES if state in found), None)


def _skip_by_status(table: FileTable, kept: Flags) -> Flags:
    """Skip the orders that their status rules out. Returns the rows whose work was done."""
    if not table.has("status"):
        return np.zeros(len(kept), bool)
    codes, shape = codes_in(table, "status"), table.layout.shape
    given = meanings(codes, table.options.statuses)
    states = {code: given.get(code) or _state(code, shape) for code in codes.names}
    unknown, other = kept & codes.where(lambda code: not states[code]), shape.other_status
    # Under a plain `Status`, the words may not be the vendor's.
    if other is None or (other == "unfinished" and "status" in table.layout.spares):
        advice = (
            "Only finished work is read. If this is no work order's status, name the column in "
            "`ignore_columns`."
        )
        ask_for_meanings(table, codes, unknown, "statuses", get_args(OrderState), advice)
    if unknown.any() and other == "unfinished":
        table.warnings.append(
            f"Orders with the status {tallied(codes.counts(unknown), 10)} were skipped as "
            "unfinished. If they were done, say so in `statuses`."
        )
    state = np.array([states[code] or other for code in codes.names], str)
    table.description.statuses = {
        code[:LONGEST_NAME]: meaning
        for code, meaning in zip(codes.names[:MOST_LISTED], state.tolist(), strict=False)
    }
    for reason in ("deleted", "cancelled", "unfinished"):
        table.skip(kept, (state == reason)[codes.index], reason)
    return kept.copy()


def _types(table: FileTable, kept: Flags) -> NDArray[np.int8]:
    """Each row's place in `_CHOICES`."""
    if constant := table.options.constants.type:
        if table.has("type") and set(table.text("type").names) - {constant}:
            header = quoted(table.layout.header("type"))
            table.warnings.append(f"`constants.type` was used in place of {header}.")
        return np.full(len(kept), _CHOICES.index(constant), np.int8)
    codes, ours = codes_in(table, "type"), {key(name): name for name in EVENT_TYPES}
    known: dict[str, str] = {code: ours[key(code)] for code in codes.names if key(code) in ours}
    known.update(meanings(codes, table.options.types))
    numbers = [_CHOICES.index(known[code]) if code in known else -1 for code in codes.names]
    types = np.array(numbers, np.int8)[codes.index]
    advice = f"Each is one of {', '.join(_CHOICES)}."
    ask_for_meanings(table, codes, kept & (types < 0), "types", _CHOICES, advice)
    return types


def _times(table: FileTable, kept: Flags, failed: Flags, finished: Flags) -> WrittenTimes:
    """Each row's best date. Orders that were never done are skipped."""
    layout, dates = table.layout, table.times()
    best = WrittenTimes.empty(len(kept))

    def take(name: str, among: Flags, warning: str = "") -> None:
        if name not in dates:
            return
        chosen = best.fill_from(dates[name], among)
        if warning and chosen.any():
            table.warnings.append(
                f"{counted(int(chosen.sum()), 'event')} took the date in "
                f"{quoted(layout.header(name))}, first in row {table.rows[chosen.argmax()]}. "
                + warning
            )

    if "time" in dates and ("planned_time" in dates or "planned_time" in layout.shape.headers):
        table.skip(kept, ~dates["time"].filled & ~finished, "unfinished")
    take("failure_time", kept & failed)
    if "failure_time" in dates:
        take("time", kept & failed, "They are failures with no date of report, so may be late.")
    take("time", kept)
    take("start_time", kept, "That is when the work began: it has no actual finish.")
    take("planned_time", kept, "That is a planned date: there is no actual one.")
    header = layout.header("time" if "time" in dates else next(iter(dates)))
    table.refuse(kept & ~best.filled, header, NO_DATE_GIVEN)
    return best
