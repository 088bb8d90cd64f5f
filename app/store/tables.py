"""The tables of jobs, keys and callbacks. A change here needs a new migration."""

from collections.abc import Sequence

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

from app.store.clock import UtcTime

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

# SQLite counts up only a primary key that is declared INTEGER, which has 64 bits there.
Serial = BigInteger().with_variant(Integer, "sqlite")


class Words(TypeDecorator[tuple[str, ...]]):
    """Names stored with spaces between them. They are read as a tuple, so `in` matches whole."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Sequence[str] | None, dialect: Dialect) -> str | None:
        """Join the names for the database."""
        return None if value is None else " ".join(value)

    def process_result_value(self, value: str | None, dialect: Dialect) -> tuple[str, ...] | None:
        """Split the stored text into names."""
        return None if value is None else tuple(value.split())


def identity() -> tuple[Column[int], Column[str]]:
    """The order in which rows are listed, and the opaque id that users see."""
    serial = Column("serial", Serial, primary_key=True)
    public_id = Column("id", Text, nullable=False, unique=True)
    return serial, public_id


instances = Table(
    "instances",
    metadata,
    *identity(),
    Column("kind", Text, nullable=False),
    Column("name", Text),
    # "posted" by a user, "inline" with a job, or "deleted" and kept while jobs need it.
    Column("origin", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("definition", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    *identity(),
    Column("instance_id", ForeignKey(instances.c.id), nullable=False, index=True),
    Column("kind", Text, nullable=False),
    Column("method", Text, nullable=False),
    Column("lane", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("progress", Double, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("lost_attempts", Integer, nullable=False),
    Column("worker", Text),
    Column("lease_until", UtcTime),
    Column("dispatch_at", UtcTime),
    Column("callback_url", Text),
    Column("solver_version", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("started_at", UtcTime),
    Column("finished_at", UtcTime, index=True),
    Column("summary", Text),
    Column("error", Text),
    Column("name", Text),
    # Large values stand last, where SQLite need not read past them.
    Column("options", Text, nullable=False),
    Column("result", Text),
    CheckConstraint(
        "status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", "status"
    ),
    CheckConstraint("(status = 'succeeded') = (result IS NOT NULL)", "result"),
    CheckConstraint("(status IN ('queued', 'running')) = (finished_at IS NULL)", "finished"),
    Index(None, "status", "serial"),
)

# What a job on records read, in numbers.
job_inputs = Table(
    "job_inputs",
    metadata,
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    Column("warnings", Text, nullable=False),
    Column("definition", Text, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("scope", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False, index=True),
    Column("answer", Text),
)

api_keys = Table(
    "api_keys",
    metadata,
    *identity(),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("scopes", Words, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
)

# A browser that has signed in with a key.
sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("key_id", ForeignKey(api_keys.c.id, ondelete="CASCADE"), nullable=False),
    Column("expires_at", UtcTime, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    *identity(),
    Column("url", Text, nullable=False),
    Column("events", Words, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("ended_at", UtcTime),
    # If given, it is told only of the assets that have these.
    Column("asset_type", Text),
    Column("site", Text),
    Column("parent", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    *identity(),
    Column("webhook_id", ForeignKey(webhooks.c.id, ondelete="CASCADE"), index=True),
    Column("url", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("subject", Text, nullable=False, index=True),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("next_attempt_at", UtcTime, index=True),
    Column("created_at", UtcTime, nullable=False),
    Column("body", Text, nullable=False),
    # The URL's host and port, among which the sender is fair.
    Column("host", Text, nullable=False, server_default=""),
    # 0 is urgent, and goes before 1.
    Column("rank", Integer, nullable=False, server_default="1"),
    CheckConstraint("status IN ('pending', 'delivered', 'failed')", "status"),
    Index(None, "status", "host", "rank", "serial", "next_attempt_at"),
)

delivery_attempts = Table(
    "delivery_attempts",
    metadata,
    Column("delivery_id", ForeignKey(deliveries.c.id, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("ended_at", UtcTime, nullable=False),
    Column("status_code", Integer),
    Column("error", Text),
)
