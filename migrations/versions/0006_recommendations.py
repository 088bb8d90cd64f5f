"""Recommendations, the audit trail and the watch on policies."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    """Add the tables."""
    _add_audit_trail()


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
