"""Recommendations, the audit trail and the watch on policies."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    """Add the tables."""
    _add_audit_trail()
    _add_recommendations()


def _add_audit_trail() -> None:
    op.create_table(
        "audit_entries",
        sa.Column("serial", _SERIAL, nullable=False),
        sa.Column("at", sa.BigInteger, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("subject", "asset", "asset_type")),
        sa.Column("via", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("key_id", "key_name", "before", "after")),
        sa.PrimaryKeyConstraint("serial", name="pk_audit_entries"),
    )
    for name in ("subject", "asset"):
        op.create_index(f"ix_audit_entries_{name}_serial", "audit_entries", [name, "serial"])


def _add_recommendations() -> None:
    """The orders that stand get theirs as the decisions, which have expired, are made again."""
    op.create_table(
        "recommendations",
        sa.Column("serial", _SERIAL, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("asset", sa.BigInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("policy_id", sa.Text),
        *(sa.Column(name, sa.BigInteger) for name in ("unit_start", "due_at", "told_due_at")),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("raised_at", "updated_at")),
        sa.Column("until", sa.BigInteger),
        *(sa.Column(name, sa.Text) for name in ("note", "work_order")),
        sa.Column("closed_at", sa.BigInteger),
        sa.Column("closed_reason", sa.Text),
        *(sa.Column(name, sa.BigInteger) for name in ("read_until", "unit_end")),
        sa.Column("found", sa.Text),
        sa.PrimaryKeyConstraint("serial", name="pk_recommendations"),
        sa.UniqueConstraint("id", name="uq_recommendations_id"),
        sa.ForeignKeyConstraint(
            ["asset"], ["assets.serial"], "fk_recommendations_asset", ondelete="CASCADE"
        ),
        sa.CheckConstraint(
            "(status IN ('open', 'acknowledged', 'deferred')) = (closed_at IS NULL)",
            "ck_recommendations_closed",
        ),
        sa.CheckConstraint(
            "(status = 'deferred') = (until IS NOT NULL)", "ck_recommendations_deferred"
        ),
    )
    op.create_index("ix_recommendations_asset_serial", "recommendations", ["asset", "serial"])
    op.create_index("ix_recommendations_policy_id", "recommendations", ["policy_id"])
    live = sa.text("closed_at IS NULL")
    op.create_index(
        "one_live_recommendation",
        "recommendations",
        ["asset"],
        unique=True,
        sqlite_where=live,
        postgresql_where=live,
    )
