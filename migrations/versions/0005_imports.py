"""Imports and their profiles, corrections, lives without dates, and events keyed by their order."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from app.core.names import name_key

revision = "0005"
down_revision = "0004"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_LABEL = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _required(column_type: Any, *names: str, **more: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, column_type, nullable=False, **more) for name in names]


def _optional(column_type: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, column_type) for name in names]


def _owned(table: str, column: str, parent: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [parent], f"fk_{table}_{column}", ondelete="CASCADE")


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(("ix", table, *columns)), table, columns)


def upgrade() -> None:
    """Add the tables. What was stored before belongs to no import, so no undo touches it."""
    _fold_type_names()
    _key_events_by_order()
    _add_imports()
    _add_what_an_undo_needs()
    _add_lives_and_profiles()


def _fold_type_names() -> None:
    """Two spellings of one name stay two types, each with its settings and policies."""
    op.add_column("asset_types", sa.Column("folded", sa.Text, nullable=False, server_default=""))
    connection = op.get_bind()
    fold = sa.text("UPDATE asset_types SET folded = :folded WHERE name = :name")
    for name in connection.scalars(sa.text("SELECT name FROM asset_types")).all():
        connection.execute(fold, {"name": name, "folded": name_key(name)})


def _key_events_by_order() -> None:
    op.execute("UPDATE events SET work_order = '' WHERE work_order IS NULL")
    with op.batch_alter_table("events", table_kwargs={"sqlite_with_rowid": False}) as events:
        events.alter_column("work_order", type_=_LABEL, nullable=False, server_default="")
        events.drop_constraint("pk_events", type_="primary")
        events.create_primary_key("pk_events", ["asset", "time", "type", "work_order"])


def _add_imports() -> None:
    counts = "accepted", "replaced", "duplicates", "skipped", "new_assets"
    op.create_table(
        "imports",
        *_required(_SERIAL, "serial"),
        *_required(sa.Text, "sort", "holds", "via"),
        *_optional(sa.Text, "name", "key_id"),
        *_required(sa.BigInteger, "created_at"),
        *_required(sa.Integer, *counts, server_default="0"),
        *_optional(sa.BigInteger, "undone_at"),
        sa.PrimaryKeyConstraint("serial", name="pk_imports"),
        sqlite_autoincrement=True,
    )
    _index("imports", "sort", "serial")
    op.create_table(
        "corrections",
        *_required(sa.BigInteger, "serial", "asset"),
        *_required(sa.Text, "was"),
        *_optional(sa.Text, "becomes", "reason"),
        sa.PrimaryKeyConstraint("serial", name="pk_corrections"),
        sa.ForeignKeyConstraint(["serial"], ["imports.serial"], "fk_corrections_serial"),
        _owned("corrections", "asset", "assets.serial"),
    )
    _index("corrections", "asset")


def _add_what_an_undo_needs() -> None:
    op.create_table(
        "imported_assets",
        *_required(sa.BigInteger, "import_serial", "asset", "last_time"),
        *_required(sa.Boolean, "made"),
        *_optional(sa.Text, "given_type", "earlier_type", "details"),
        sa.PrimaryKeyConstraint("import_serial", "asset", name="pk_imported_assets"),
        _owned("imported_assets", "asset", "assets.serial"),
        sqlite_with_rowid=False,
    )
    _index("imported_assets", "asset", "last_time")
    op.create_table(
        "imported_types",
        *_required(_LABEL, "name"),
        sa.PrimaryKeyConstraint("name", name="pk_imported_types"),
        _owned("imported_types", "name", "asset_types.name"),
    )
    op.create_table(
        "holdings",
        *_required(_SERIAL, "serial"),
        *_optional(sa.BigInteger, "import_serial"),
        *_required(sa.BigInteger, "first_asset", "last_asset", "first_time", "last_time"),
        *_required(sa.Text, "signals"),
        *_required(sa.LargeBinary, "packed"),
        sa.PrimaryKeyConstraint("serial", name="pk_holdings"),
    )
    _index("holdings", "import_serial")
    op.create_table(
        "event_steps",
        *_required(_SERIAL, "serial"),
        *_required(sa.BigInteger, "asset"),
        *_optional(sa.BigInteger, "import_serial"),
        *_optional(sa.LargeBinary, "packed"),
        sa.PrimaryKeyConstraint("serial", name="pk_event_steps"),
        _owned("event_steps", "asset", "assets.serial"),
    )
    _index("event_steps", "asset", "serial")


def _add_lives_and_profiles() -> None:
    op.create_table(
        "past_lives",
        *_required(_SERIAL, "serial"),
        *_required(sa.BigInteger, "import_serial", "digest", "copies"),
        *_required(sa.Integer, "size"),
        *_required(_LABEL, "asset_type"),
        *_required(sa.Boolean, "counted", "failed"),
        *_required(sa.Double, "entry_age", "end_age"),
        *_optional(sa.Double, "failed_after"),
        *_optional(sa.Text, "unit", "age_unit", "mode"),
        *_required(sa.Text, "signals", "repairs", "readings"),
        sa.PrimaryKeyConstraint("serial", name="pk_past_lives"),
        _owned("past_lives", "asset_type", "asset_types.name"),
    )
    _index("past_lives", "import_serial")
    _index("past_lives", "asset_type", "serial")
    op.create_table(
        "import_profiles",
        *_required(sa.Text, "folded", "name"),
        *_optional(sa.Text, "holds"),
        *_required(sa.BigInteger, "created_at"),
        *_required(sa.Text, "headers", "options"),
        sa.PrimaryKeyConstraint("folded", name="pk_import_profiles"),
    )
