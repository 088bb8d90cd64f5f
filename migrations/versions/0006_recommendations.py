"""Recommendations, the audit trail and the watch on policies."""

import time

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    """Add the tables."""
    _add_audit_trail()
    _add_recommendations()
    _add_watches()
    _add_proposals()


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


def _add_watches() -> None:
    """Each policy is watched from the time when it came into force."""
    op.create_table(
        "watches",
        sa.Column("policy_id", sa.Text, nullable=False),
        sa.Column("candidate", sa.Text),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("since", "check_at")),
        sa.Column("checked_at", sa.BigInteger),
        sa.Column("drifted", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("summary", sa.Text),
        sa.Column("refits", sa.Integer, nullable=False, server_default="0"),
        sa.Column("refitted_at", sa.BigInteger),
        sa.Column("job_id", sa.Text),
        sa.Column("running", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("outcome", sa.Text),
        sa.PrimaryKeyConstraint("policy_id", name="pk_watches"),
        sa.ForeignKeyConstraint(
            ["policy_id"], ["policies.id"], "fk_watches_policy_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_watches_job_id", ondelete="SET NULL"),
    )
    op.create_index("ix_watches_job_id", "watches", ["job_id"])
    # The first look waits, so that the service has made its decisions again by then.
    first_look = round((time.time() + 600) * 1e6)
    begin = """
        INSERT INTO watches (policy_id, since, check_at)
        SELECT id, created_at, :first_look FROM policies
    """
    op.get_bind().execute(sa.text(begin), {"first_look": first_look})


def _add_proposals() -> None:
    op.create_table(
        "proposals",
        sa.Column("serial", _SERIAL, nullable=False),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("id", "policy_id", "job_id", "status", "cause", "reason")
        ),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("decided_at", sa.BigInteger),
        sa.Column("new_policy_id", sa.Text),
        sa.PrimaryKeyConstraint("serial", name="pk_proposals"),
        sa.UniqueConstraint("id", name="uq_proposals_id"),
        sa.ForeignKeyConstraint(
            ["policy_id"], ["policies.id"], "fk_proposals_policy_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_proposals_job_id"),
    )
    for name in ("policy_id", "job_id", "status"):
        op.create_index(f"ix_proposals_{name}", "proposals", [name])
