"""An asset register: a row for each asset, with its place in the plant, costs and attributes."""

from dataclasses import replace

import numpy as np

from app.core.arrays import Flags
from app.core.errors import BadFile
from app.core.event_details import LONGEST_NOTE
from app.core.names import flaw_in, tidy
from app.core.wording import quoted
from app.files.cells import TextColumn
from app.files.numbers import CellType, NumberColumn, is_no_value
from app.files.options import IGNORE
from app.files.records import Register, RegisteredAsset
from app.files.shapes import COST_FIELDS
from app.files.table import FileTable

# A number with a leading zero or many digits is a code, such as a serial number.
_CODE = r"^\s*(?:0[0-9]|[0-9]{16})"


def register_in(table: FileTable) -> Register:
    """The assets in a file's table."""
    kept, tags = table.every_row(), table.assets()
    table.skip_marked(kept)
    table.refuse(kept & ~tags.where(bool), tags.header, "The asset is missing. Fill it in.")
    types, sites, parents = map(table.optional_text, ("asset_type", "site", "parent"))
    if "asset" in table.layout.joined and table.layout.shape.site_in_tag and table.has("site"):
        parents = sites.joined(parents, lambda parts: "/".join(parts) if all(parts) else parts[1])
    descriptions = table.optional_text("description")
    for column in (tags, types, sites, parents):
        table.check_names(column, kept)
    _check_texts(table, descriptions, kept)
    costs = {n.removesuffix("_cost"): table.numbers(n) for n in COST_FIELDS if table.has(n)}
    numbers, texts = _attributes(table, kept)
    every = [*costs.values(), *numbers.values()]
    table.read_numbers([(column, kept) for column in every], kept)
    for cost in costs.values():
        cost.refuse_text(kept, table.rows)
        table.check_units(cost, np.zeros(len(kept), np.int32), kept & cost.numeric)
        table.refuse(kept & (cost.values < 0), cost.header, "A cost cannot be negative.")

    assets: dict[str, RegisteredAsset] = {}
    for place in np.flatnonzero(kept).tolist():
        words = {name: word for name, column in texts.items() if (word := column.at(place))}
        asset = RegisteredAsset(
            row=int(table.rows[place]),
            tag=tags.at(place),
            asset_type=table.options.constants.asset_type or types.at(place) or None,
            site=sites.at(place) or None,
            parent=parents.at(place) or None,
            description=descriptions.at(place) or None,
            costs=_numbers_at(costs, place),
            attributes={**_numbers_at(numbers, place), **words},
        )
        if (earlier := assets.setdefault(asset.tag, asset)) is not asset:
            _check_alike(earlier, asset, tags.header)
            table.skipped["repeated"] += 1
    table.finish(list(assets))
    return Register(
        assets=list(assets.values()),
        skipped=dict(table.skipped),
        warnings=table.warnings,
        description=table.description,
    )


def _attributes(
    table: FileTable, kept: Flags
) -> tuple[dict[str, NumberColumn], dict[str, TextColumn]]:
    """The columns with no other role, by name: those that are all numbers, and the rest."""
    numbers: dict[str, NumberColumn] = {}
    texts: dict[str, TextColumn] = {}
    for place in table.layout.signal_columns:
        header, cells = table.layout.headers[place], table.cells[place]
        target = table.options.tags.get(header)
        name = tidy(target.signal) if target else header
        if name == IGNORE and target:
            continue
        if flaw := flaw_in(name):
            raise BadFile(flaw, row=table.layout.heading.row)
        table.description.signal_columns.append(header)
        column = NumberColumn(header, cells)
        worded = (column.cell_types >= CellType.SYSTEM_STATE) | column.beyond
        coded = not column.numeric.any() or cells.str.contains(_CODE).any()
        if column.units or coded or (worded & kept).any():
            text = table.column_text(place)
            texts[name] = text.renamed(lambda cell: "" if is_no_value(cell) else cell)
            _check_texts(table, text, kept)
        else:
            numbers[name] = column
    return numbers, texts


def _check_texts(table: FileTable, column: TextColumn, kept: Flags) -> None:
    faulty = kept & column.where(lambda text: len(text) > LONGEST_NOTE or "\0" in text)
    cure = f"Shorten this to {LONGEST_NOTE:,} characters of text, or leave the column out."
    table.refuse(faulty, column.header, cure)


def _numbers_at(columns: dict[str, NumberColumn], place: int) -> dict[str, float]:
    return {
        name: float(column.values[place])
        for name, column in columns.items()
        if column.cell_types[place] <= CellType.EITHER_COMMA
    }


def _check_alike(earlier: RegisteredAsset, asset: RegisteredAsset, header: str) -> None:
    if replace(asset, row=earlier.row) != earlier:
        raise BadFile(
            f"Row {earlier.row} says something else of {quoted(asset.tag)}. Give each asset one "
            "row, or join the columns that tell them apart in `columns.asset`.",
            row=asset.row,
            column=header,
        )
