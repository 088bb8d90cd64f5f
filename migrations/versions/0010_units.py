"""The units of measure that imports state."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    """Add the table."""
    op.create_table(
        "imported_units",
        sa.Column("signal", sa.Text, primary_key=True),
        sa.Column("holder", sa.Text, primary_key=True),
        sa.Column("import_serial", sa.BigInteger, primary_key=True),
        sa.Column("unit", sa.Text, nullable=False),
    )
