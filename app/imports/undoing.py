"""Taking one import or correction out of the plant's past, as if only the others had come."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np
from sqlalchemy import Connection

from app.core.arrays import Flags
from app.core.time import LATEST
from app.imports.register_details import details_of
from app.recommendations.following import withdraw_all
from app.records.events import save_changes
from app.records.merging import Logbook
from app.records.owners import add_types
from app.records.series_edits import Keys, stored_values, write_values
from app.store import assets, event_steps, events, holdings, imports, readings
from app.store.event_steps import Step
from app.store.holdings import SAME, Holding
from app.store.imports import ImportedAsset


@dataclass
class Undone:
    """What an undo changed."""

    removed: int = 0
    restored: int = 0
    changed_from: dict[int, int] = field(default_factory=dict)
    """The earliest time at which each asset's records changed."""

    def add_changes(self, changed_from: dict[int, int]) -> None:
        """Take in more assets' times."""
        for asset, time in changed_from.items():
            self.changed_from[asset] = min(time, self.changed_from.get(asset, LATEST))


def undo_events(connection: Connection, import_serial: int, serials: Sequence[int]) -> Undone:
    """Replay these assets' steps with the import and without it, and store the difference."""
    undone, before, books = Undone(), events.of_assets(connection, serials), {}
    for asset in serials:
        steps = event_steps.in_force(connection, asset)
        with_it = _replayed(step for _, step in steps)
        without = _replayed(step for owner, step in steps if owner != import_serial)
        books[asset] = book = Logbook(before[asset])
        for key in with_it.events.keys() - without.events.keys():
            if key in book.events:
                book.remove(book.events[key])
        for key, event in without.events.items():
            if with_it.events.get(key) != event:
                book.put(event)
        undone.removed += max(len(before[asset]) - len(book.events), 0)
    undone.restored, undone.changed_from = save_changes(connection, before, books)
    return undone


def _replayed(steps: Iterable[Step]) -> Logbook:
    book = Logbook()
    for step in steps:
        book.apply(step)
    return book


def undo_values(
    connection: Connection, import_serial: int, serials: Sequence[int], *, revive: bool = False
) -> Undone:
    """Give each key that the import wrote last what it had before.

    A value that has been deleted since stays deleted, unless this is to `revive` it.
    """
    undone, own = Undone(), set(serials)
    for serial, holding in holdings.of_import(connection, import_serial):
        is_last = _hand_on(connection, serial, holding)
        to_restore = holding.part(np.flatnonzero(is_last & (holding.before != SAME)))
        _restore(connection, to_restore, own, revive, undone)
        holdings.remove(connection, serial)
    return undone


def _hand_on(connection: Connection, serial: int, holding: Holding) -> Flags:
    """Tell the next writer of each key what the key had before. Returns where there is none."""
    is_last, runs = np.ones(len(holding.time), bool), holding.runs()
    for other_serial, other in holdings.later(connection, serial, holding):
        told = False
        for name, part in other.runs().items():
            if (own := runs.get(name)) is None:
                continue
            _, here, there = np.intersect1d(
                holding.time[own], other.time[part], assume_unique=True, return_indices=True
            )
            here, there = here + own.start, there + part.start
            # A writer that found the key empty came after a deletion, which is not undone.
            tell = is_last[here] & (holding.before[here] != SAME) & ~np.isnan(other.before[there])
            other.before[there[tell]] = holding.before[here[tell]]
            is_last[here] = False
            told |= bool(tell.any())
        if told:
            holdings.save(connection, other_serial, other)
        if not is_last.any():
            break
    return is_last


def _restore(
    connection: Connection, holding: Holding, serials: set[int], revive: bool, undone: Undone
) -> None:
    # An asset that was deleted may have left its serial to another.
    runs = {name: part for name, part in holding.runs().items() if name[0] in serials}
    known = readings.series_of(connection, {asset for asset, _ in runs})
    if gone := [(asset, name) for asset, name in runs if known[asset].spelling(name) != name]:
        readings.add_series(connection, gone)
        known = readings.series_of(connection, known.keys())
    if not runs:
        return
    chosen = np.concatenate([np.arange(part.start, part.stop) for part in runs.values()])
    ends = accumulate((part.stop - part.start for part in runs.values()), initial=0)
    series = [known[asset][name] for asset, name in runs]
    keys = Keys(series, [slice(*each) for each in pairwise(ends)], holding.time[chosen])
    now, then = stored_values(connection, keys), holding.before[chosen]
    if not revive:
        then[np.isnan(now)] = np.nan
    undone.removed += int(np.count_nonzero(np.isnan(then) & ~np.isnan(now)))
    undone.restored += int(np.count_nonzero(~np.isnan(then) & (then != now)))
    undone.add_changes(write_values(connection, keys, now, then))


def undo_assets(connection: Connection, own: Sequence[ImportedAsset]) -> tuple[set[int], int]:
    """Take back the types that an import gave, and the assets that it made and left empty.

    Returns the assets that have another type now, and how many were deleted.
    """
    others = defaultdict(list)
    for each in imports.of_assets(connection, [each.asset for each in own]):
        others[each.asset].append(each)
    told, moves = [], defaultdict(list)
    for mine in own:
        rest = others[mine.asset]
        if mine.made and rest:
            rest[0] = rest[0]._replace(made=True)
            told.append(rest[0])
        if mine.given_type is None:
            continue
        later = (each for each in rest if each.import_serial > mine.import_serial)
        if following := next((each for each in later if each.given_type), None):
            told.append(following._replace(earlier_type=mine.earlier_type))
        elif mine.earlier_type != mine.given_type:
            moves[mine.earlier_type].append(mine.asset)
    imports.put_assets(connection, list({each[:2]: each for each in told}.values()))
    imports.add_types(connection, add_types(connection, moves.keys()))
    for name, serials in moves.items():
        assets.change(connection, serials, asset_type=name)

    unwanted = [each.asset for each in own if each.made and not others[each.asset]]
    bare = assets.lock(connection, imports.bare_assets(connection, unwanted))
    deleted = [asset for asset in bare if not details_of(asset)]
    for asset in deleted:
        withdraw_all(connection, asset, "The import that made the asset was undone.")
        assets.remove(connection, asset.serial)
    return {serial for serials in moves.values() for serial in serials}, len(deleted)
