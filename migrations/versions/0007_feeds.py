"""Feeds, retention, and the service's own state."""

from urllib.parse import urlsplit

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def _required(column_type: type[sa.types.TypeEngine], *names: str) -> list[sa.Column]:  # type: ignore[type-arg]
    return [sa.Column(name, column_type, nullable=False) for name in names]


def _key(table: str, *names: str) -> sa.PrimaryKeyConstraint:
    return sa.PrimaryKeyConstraint(*names, name=f"pk_{table}")


def _of_series(table: str) -> tuple[sa.Column[int], sa.ForeignKeyConstraint]:
    serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    owner = sa.ForeignKeyConstraint(
        ["series"], ["series.serial"], name=f"fk_{table}_series", ondelete="CASCADE"
    )
    return sa.Column("series", serial, nullable=False), owner


def upgrade() -> None:
    """Add the tables. Messages that were queued before are ordinary news."""
    op.create_table("trial_writes", *_required(sa.LargeBinary, "filler"))
    op.create_table(
        "job_durations",
        *_required(sa.Text, "kind", "status"),
        *_required(sa.Integer, "band"),
        *_required(sa.BigInteger, "jobs"),
        *_required(sa.Double, "seconds"),
        _key("job_durations", "kind", "status", "band"),
    )
    _rank_deliveries()
    _add_feeds()
    _add_retention()


def _rank_deliveries() -> None:
    op.add_column("deliveries", sa.Column("host", sa.Text, nullable=False, server_default=""))
    op.add_column("deliveries", sa.Column("rank", sa.Integer, nullable=False, server_default="1"))
    deliveries = sa.table("deliveries", sa.column("url"), sa.column("host"), sa.column("status"))
    pending = deliveries.c.status == "pending"
    for url in op.get_bind().scalars(sa.select(deliveries.c.url).where(pending).distinct()).all():
        own = deliveries.update().where(pending, deliveries.c.url == url)
        op.execute(own.values(host=urlsplit(url).netloc.lower()))
    order = ["status", "host", "rank", "serial", "next_attempt_at"]
    op.create_index(f"ix_deliveries_{'_'.join(order)}", "deliveries", order)


def _add_feeds() -> None:
    op.create_table(
        "feeds",
        *_required(sa.Text, "name", "client_id", "filters", "holder"),
        *_required(sa.BigInteger, "lease_until"),
        sa.Column("current_at", sa.BigInteger),
        *_required(sa.Text, "state"),
        sa.Column("detail", sa.Text),
        sa.Column("last_stored_at", sa.BigInteger),
        _key("feeds", "name"),
    )
    op.create_table(
        "feed_counts",
        *_required(sa.Text, "feed", "outcome"),
        *_required(sa.BigInteger, "messages"),
        _key("feed_counts", "feed", "outcome"),
    )
    op.create_table(
        "feed_rejections",
        *_required(sa.Text, "feed", "outcome", "topic"),
        *_required(sa.BigInteger, "messages", "last_at"),
        *_required(sa.Text, "detail", "payload"),
        _key("feed_rejections", "feed", "outcome", "topic"),
    )


def _add_retention() -> None:
    op.create_table(
        "thinned",
        *_of_series("thinned"),
        *_required(sa.BigInteger, "time", "size", "low_time", "high_time"),
        *_required(sa.Double, "value", "total", "low", "high"),
        _key("thinned", "series", "time"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "thinning",
        *_of_series("thinning"),
        *_required(sa.BigInteger, "until", "size"),
        _key("thinning", "series"),
    )
