"""Names and parts of jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    """Add the column and the table."""
    op.add_column("jobs", sa.Column("name", sa.Text))
    op.create_table(
        "job_parts",
        sa.Column("job_id", sa.Text, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("step", "number", "attempts")),
        sa.Column("worker", sa.Text),
        sa.Column("lease_until", sa.BigInteger),
        sa.Column("result", sa.Text),
        sa.PrimaryKeyConstraint("job_id", "step", "number", name="pk_job_parts"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_job_parts_job_id", ondelete="CASCADE"),
    )
