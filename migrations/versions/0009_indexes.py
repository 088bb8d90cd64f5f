"""Indexes for the worklist and for long meters. A rollup also `falls` by its first value."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    """Mark the falls between rollups, and add the indexes."""
    op.execute("""
        UPDATE rollups SET falls = TRUE WHERE NOT falls AND low < (
            SELECT value FROM readings
            WHERE readings.series = rollups.series AND readings.time < rollups.first_time
            ORDER BY readings.time DESC LIMIT 1
        )
    """)
    for name, columns, where in (
        ("falling_rollups", ["series", "last_time"], sa.text("falls")),
        ("rising_rollups", ["series", "high", "last_time"], sa.text("NOT falls")),
    ):
        op.create_index(name, "rollups", columns, sqlite_where=where, postgresql_where=where)
    op.create_index("ix_decisions_urgency_due_at", "decisions", ["urgency", "due_at"])
