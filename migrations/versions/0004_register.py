"""An event's details, and the register of assets."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    """Add the columns. What was stored before has none of them."""
    for name in ("mode", "work_order", "note"):
        op.add_column("events", sa.Column(name, sa.Text))
    for name in ("cost", "downtime"):
        op.add_column("events", sa.Column(name, sa.Double))
    op.add_column("events", sa.Column("found_at_inspection", sa.Boolean))
    for name in ("site", "parent", "description", "attributes", "costs"):
        op.add_column("assets", sa.Column(name, sa.Text))
    for name in ("site", "parent"):
        op.create_index(f"ix_assets_{name}", "assets", [name])
