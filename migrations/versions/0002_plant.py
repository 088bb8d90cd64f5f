"""Assets, their records, policies and decisions."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_LABEL = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_PARENTS = {
    "asset": "assets.serial",
    "asset_type": "asset_types.name",
    "series": "series.serial",
    "job_id": "jobs.id",
}


def _table(
    name: str,
    key: str,
    required: dict[str, Any],
    optional: dict[str, Any] | None = None,
    *,
    refers: dict[str, str | None] | None = None,
    unique: str | None = None,
    last: str | None = None,
    rowid: bool = True,
) -> None:
    """`refers` has each foreign key's column, and what deleting its parent does.

    `last` is a large text, which stands where SQLite need not read past it.
    """
    op.create_table(
        name,
        *(sa.Column(column, kind, nullable=False) for column, kind in required.items()),
        *(sa.Column(column, kind) for column, kind in (optional or {}).items()),
        *([sa.Column(last, sa.Text, nullable=False)] if last else []),
        sa.PrimaryKeyConstraint(*key.split(), name=f"pk_{name}"),
        *(
            sa.ForeignKeyConstraint([own], [_PARENTS[own]], f"fk_{name}_{own}", ondelete=ondelete)
            for own, ondelete in (refers or {}).items()
        ),
        *([sa.UniqueConstraint(unique, name=f"uq_{name}_{unique}")] if unique else []),
        sqlite_with_rowid=rowid,
    )


def _index(table: str, *columns: str, unique: bool = False) -> None:
    op.create_index("_".join(("ix", table, *columns)), table, columns, unique=unique)


def _integers(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), sa.BigInteger)


def _texts(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), sa.Text)


def upgrade() -> None:
    owned: dict[str, str | None] = {"asset": "CASCADE"}
    _table("asset_types", "name", {"name": _LABEL, "settings": sa.Text})
    _table(
        "assets",
        "serial",
        {"serial": _SERIAL, "tag": _LABEL, "folded": sa.Text},
        {"asset_type": _LABEL},
        refers={"asset_type": None},
        unique="tag",
    )
    _index("assets", "asset_type")
    _table(
        "events",
        "asset time type",
        _integers("asset time") | {"type": _LABEL},
        {"age": sa.Double},
        refers=owned,
        rowid=False,
    )
    _table(
        "series",
        "serial",
        {"serial": _SERIAL, "signal": _LABEL, "positive": sa.Boolean}
        | _integers("asset size first_time last_time rolled_size rolled_until"),
        refers=owned,
    )
    _index("series", "asset", "signal", unique=True)
    _table("readings", "series time", _integers("series time") | {"value": sa.Double}, rowid=False)
    _table(
        "rollups",
        "series first_time",
        _integers("series first_time last_time low_time high_time")
        | {"size": sa.Integer, "low": sa.Double, "high": sa.Double},
        refers={"series": "CASCADE"},
        rowid=False,
    )
    _table(
        "policies",
        "serial",
        {"serial": _SERIAL, "lead_time": sa.Double, "created_at": sa.BigInteger}
        | _texts("id job_id kind warnings"),
        {"asset_type": _LABEL} | _integers("asset starts_at ended_at"),
        refers=owned | {"asset_type": "CASCADE", "job_id": None},
        unique="id",
        last="rule",
    )
    for column in ("asset_type", "asset", "job_id"):
        _index("policies", column)
    _table(
        "decisions",
        "asset",
        _integers("asset due_at decided_at review_at")
        | {"urgency": sa.Integer}
        | _texts("announced verdict"),
        refers=owned,
    )
    _index("decisions", "review_at")
    _table(
        "checkpoints",
        "asset time",
        _integers("asset time") | _texts("setting state"),
        _texts("inspections"),
        refers=owned,
    )
    _table(
        "decision_changes",
        "serial",
        {"serial": _SERIAL, "asset": sa.BigInteger, "change": sa.Text},
        refers=owned,
    )
    _index("decision_changes", "asset", "serial")
