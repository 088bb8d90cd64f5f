"""Instances, jobs, keys and callbacks."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any = sa.Text) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def _identity(table: str) -> list[sa.schema.SchemaItem]:
    return [
        _required("serial", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        _required("id"),
        sa.PrimaryKeyConstraint("serial", name=f"pk_{table}"),
        sa.UniqueConstraint("id", name=f"uq_{table}_id"),
    ]


def _refers(table: str, column: str, parent: str, ondelete: str | None) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_{column}"
    return sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=name, ondelete=ondelete)


def _index(table: str, *columns: str) -> None:
    op.create_index("_".join(("ix", table, *columns)), table, columns)


def upgrade() -> None:
    op.create_table(
        "instances",
        *_identity("instances"),
        _required("kind"),
        sa.Column("name", sa.Text),
        _required("origin"),
        _required("created_at", sa.BigInteger),
        _required("definition"),
    )
    op.create_table(
        "jobs",
        *_identity("jobs"),
        *map(_required, ("instance_id", "kind", "method", "lane", "status")),
        _required("progress", sa.Double),
        _required("attempts", sa.Integer),
        _required("lost_attempts", sa.Integer),
        sa.Column("worker", sa.Text),
        sa.Column("lease_until", sa.BigInteger),
        sa.Column("dispatch_at", sa.BigInteger),
        sa.Column("callback_url", sa.Text),
        sa.Column("solver_version", sa.Text),
        _required("created_at", sa.BigInteger),
        sa.Column("started_at", sa.BigInteger),
        sa.Column("finished_at", sa.BigInteger),
        sa.Column("summary", sa.Text),
        sa.Column("error", sa.Text),
        _required("options"),
        sa.Column("result", sa.Text),
        _refers("jobs", "instance_id", "instances", None),
        sa.CheckConstraint(
            "status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", "ck_jobs_status"
        ),
        sa.CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", "ck_jobs_result"),
        sa.CheckConstraint(
            "(status IN ('queued', 'running')) = (finished_at IS NULL)", "ck_jobs_finished"
        ),
    )
    _index("jobs", "instance_id")
    _index("jobs", "finished_at")
    _index("jobs", "status", "serial")
    op.create_table(
        "job_inputs",
        *map(_required, ("job_id", "warnings", "definition")),
        sa.PrimaryKeyConstraint("job_id", name="pk_job_inputs"),
        _refers("job_inputs", "job_id", "jobs", "CASCADE"),
    )
    op.create_table(
        "idempotency_keys",
        *map(_required, ("scope", "key", "fingerprint")),
        _required("created_at", sa.BigInteger),
        sa.Column("answer", sa.Text),
        sa.PrimaryKeyConstraint("scope", "key", name="pk_idempotency_keys"),
    )
    _index("idempotency_keys", "created_at")
    op.create_table(
        "api_keys",
        *_identity("api_keys"),
        *map(_required, ("name", "digest", "scopes")),
        _required("created_at", sa.BigInteger),
        sa.Column("revoked_at", sa.BigInteger),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    op.create_table(
        "sessions",
        *map(_required, ("digest", "key_id")),
        _required("expires_at", sa.BigInteger),
        sa.PrimaryKeyConstraint("digest", name="pk_sessions"),
        _refers("sessions", "key_id", "api_keys", "CASCADE"),
    )
    op.create_table(
        "webhooks",
        *_identity("webhooks"),
        *map(_required, ("url", "events", "secret")),
        _required("created_at", sa.BigInteger),
        sa.Column("ended_at", sa.BigInteger),
    )
    op.create_table(
        "deliveries",
        *_identity("deliveries"),
        sa.Column("webhook_id", sa.Text),
        *map(_required, ("url", "type", "subject", "status")),
        _required("attempts", sa.Integer),
        sa.Column("next_attempt_at", sa.BigInteger),
        _required("created_at", sa.BigInteger),
        _required("body"),
        _refers("deliveries", "webhook_id", "webhooks", "CASCADE"),
        sa.CheckConstraint("status IN ('pending', 'delivered', 'failed')", "ck_deliveries_status"),
    )
    for column in ("webhook_id", "subject", "next_attempt_at"):
        _index("deliveries", column)
    op.create_table(
        "delivery_attempts",
        _required("delivery_id"),
        _required("number", sa.Integer),
        _required("ended_at", sa.BigInteger),
        sa.Column("status_code", sa.Integer),
        sa.Column("error", sa.Text),
        sa.PrimaryKeyConstraint("delivery_id", "number", name="pk_delivery_attempts"),
        _refers("delivery_attempts", "delivery_id", "deliveries", "CASCADE"),
    )
