"""What the import page says of a file that was read: its counts, and its first records."""

from dataclasses import dataclass

from app.assets.schemas import RegisterReceipt
from app.core.time import local_zone
from app.core.wording import counted
from app.files.records import (
    NOUNS,
    PREVIEWED,
    AnyRecords,
    Contents,
    Events,
    FileDescription,
    Lives,
    PastLife,
    Register,
)
from app.records.receipts import Receipt
from app.web.import_words import EVENT_TYPES, in_page_words
from app.web.templating import shown

HeadersAndRows = tuple[list[str], list[list[object]]]


@dataclass(frozen=True)
class ImportOutcome:
    """What storing a file did, or would do."""

    stored: bool
    """False in a preview."""
    changes: list[str]
    """What is new, such as `12 events`. Empty if nothing is."""
    is_empty: bool
    """Whether the file has no record at all, new or not."""
    figures: list[dict[str, object]]
    warnings: list[str]
    file: FileDescription
    columns: list[str]
    rows: list[list[object]]


def outcome_of(
    holds: Contents,
    records: AnyRecords,
    receipt: Receipt | RegisterReceipt,
) -> ImportOutcome:
    """The outcome of storing `records`, or of a dry run."""
    reasons = ", ".join(f"{why.replace('_', ' ')}: {n:,}" for why, n in records.skipped.items())
    if isinstance(receipt, RegisterReceipt):
        changes = [
            (receipt.new_assets, "new asset", "new assets"),
            (receipt.changed_assets, "changed asset", "changed assets"),
        ]
        figures = [
            ("New assets", receipt.new_assets, ""),
            ("Changed assets", receipt.changed_assets, ""),
            ("Machines", receipt.machines, "rows that describe their parts"),
        ]
    else:
        changes = [(receipt.accepted, *NOUNS[holds]), (receipt.ages, "age", "ages")]
        figures = [
            (f"New {NOUNS[holds][1]}", receipt.accepted, ""),
            ("Duplicates", receipt.duplicates, "stored once only"),
        ]
        optional = [
            ("New ages", receipt.ages, "that came with values"),
            ("Replaced", receipt.replaced, "by those in this file"),
            ("Set aside", receipt.set_aside, "stored, but not used"),
            ("New assets", receipt.new_assets, ""),
        ]
        figures += [figure for figure in optional if figure[1]]
    figures.append(("Skipped", receipt.skipped, reasons))
    columns, rows = _first_records(records)
    return ImportOutcome(
        stored=not receipt.dry_run,
        changes=[counted(*change) for change in changes if change[0]],
        is_empty=not len(records),
        figures=[dict(zip(("label", "value", "note"), each, strict=True)) for each in figures],
        warnings=[in_page_words(warning) for warning in receipt.warnings],
        file=records.description,
        columns=columns,
        rows=rows,
    )


def _life_row(life: PastLife) -> list[object]:
    span = life.entry_age, life.end_age, life.failed
    return [life.row, life.unit, life.asset_type, *span, life.count, len(life.readings)]


def _first_records(records: AnyRecords) -> HeadersAndRows:
    if isinstance(records, Lives):
        columns = ["Row", "Unit", "Asset type", "From age", "To age", "Failed", "Count", "Readings"]
        return columns, [_life_row(life) for life in records.lives[:PREVIEWED]]
    if isinstance(records, Register):
        return ["Row", "Asset", "Asset type", "Site", "Parent machine", "Attributes"], [
            [x.row, x.tag, x.asset_type, x.site, x.parent, ", ".join(x.attributes) or None]
            for x in records.assets[:PREVIEWED]
        ]
    own = ["What happened"] if isinstance(records, Events) else ["Signal", "Value"]
    rows: list[list[object]] = [
        [
            *(each.row, each.asset, each.asset_type),
            shown(each.time) + (" (date only)" if each.date_only else ""),
            *([EVENT_TYPES[each.type]] if each.type else [each.signal, each.value]),
            each.age,
        ]
        for each in records.description.preview
    ]
    return ["Row", "Asset", "Asset type", f"Time ({local_zone()})", *own, "Age"], rows
