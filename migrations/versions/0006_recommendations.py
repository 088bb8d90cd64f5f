"""Recommendations, the audit trail and the watch on policies."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    """Add the tables and columns."""
