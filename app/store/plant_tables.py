"""The tables of the plant. A change here needs a new migration.

Times that go into arrays are plain integers: microseconds since 1970, as `UtcTime` stores them.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    false,
    text,
)

from app.store.clock import UtcTime
from app.store.tables import Serial, identity, jobs, metadata

# Sorted by code point on both databases, whatever the server's locale.
Label = Text().with_variant(Text(collation="C"), "postgresql")

asset_types = Table(
    "asset_types",
    metadata,
    Column("name", Label, primary_key=True),
    Column("settings", Text, nullable=False),
    # What every spelling of its name shares.
    Column("folded", Text, nullable=False, server_default=""),
    # How its units age: by its settings or, where they leave it open, by its assets' evidence.
    Column("ages_by", Text, nullable=False, server_default="calendar"),
    # Whether its assets are still to be read and judged again, since that has changed.
    Column("unsettled", Boolean, nullable=False, server_default=false()),
)

assets = Table(
    "assets",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("tag", Label, nullable=False, unique=True),
    Column("asset_type", ForeignKey(asset_types.c.name), index=True),
    # The tag without letter case: the two databases fold case differently.
    Column("folded", Text, nullable=False),
    Column("site", Text, index=True),
    Column("parent", Text, index=True),
    Column("description", Text),
    # JSON objects.
    Column("attributes", Text),
    Column("costs", Text),
    # What its records show of how it ages: the fields of `assets.Evidence`.
    Column("shows", Text, nullable=False, server_default="nothing"),
    Column("restarts", Integer, nullable=False, server_default="0"),
    Column("runs_on", Integer, nullable=False, server_default="0"),
    Column("unclear", Integer, nullable=False, server_default="0"),
)


def _asset(*, primary_key: bool = False, nullable: bool = False) -> Column[int]:
    owner = ForeignKey(assets.c.serial, ondelete="CASCADE")
    return Column("asset", BigInteger, owner, primary_key=primary_key, nullable=nullable)


def _index_where(condition: str, name: str, *columns: str) -> Index:
    return Index(name, *columns, sqlite_where=text(condition), postgresql_where=text(condition))


events = Table(
    "events",
    metadata,
    _asset(primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("type", Label, primary_key=True),
    Column("age", Double),
    Column("age_before", Double),
    Column("date_only", Boolean, nullable=False, server_default=false()),
    Column("mode", Text),
    Column("found_at_inspection", Boolean),
    Column("work_order", Label, primary_key=True, server_default=""),  # Empty where it has none.
    Column("note", Text),
    Column("cost", Double),
    Column("downtime", Double),
    sqlite_with_rowid=False,
)

# One signal of one asset. The ages that its readings carry are a series too, with no name.
series = Table(
    "series",
    metadata,
    Column("serial", Serial, primary_key=True),
    _asset(),
    Column("signal", Label, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("first_time", BigInteger, nullable=False),
    Column("last_time", BigInteger, nullable=False),
    Column("positive", Boolean, nullable=False),  # Whether any value is above 0.
    Column("rolled_size", BigInteger, nullable=False),
    Column("rolled_until", BigInteger, nullable=False),
    Index(None, "asset", "signal", unique=True),
)

# No foreign key: checking one for each value would halve the rate of loading.
readings = Table(
    "readings",
    metadata,
    Column("series", BigInteger, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    sqlite_with_rowid=False,
)

# A summary of each run of a few hundred values, so that a long series need not be read whole.
rollups = Table(
    "rollups",
    metadata,
    Column("series", BigInteger, ForeignKey(series.c.serial, ondelete="CASCADE"), primary_key=True),
    Column("first_time", BigInteger, primary_key=True),
    Column("last_time", BigInteger, nullable=False),
    Column("size", Integer, nullable=False),
    Column("low_time", BigInteger, nullable=False),
    Column("low", Double, nullable=False),
    Column("high_time", BigInteger, nullable=False),
    Column("high", Double, nullable=False),
    Column("total", Double, nullable=False, server_default="0"),
    # Whether any of its values is lower than the one before it in the series, or once was.
    Column("falls", Boolean, nullable=False, server_default=false()),
    _index_where("falls", "falling_rollups", "series", "last_time"),
    _index_where("NOT falls", "rising_rollups", "series", "high", "last_time"),
    sqlite_with_rowid=False,
)

# What each fit has learnt. Those of one asset type are numbered from 1.
models = Table(
    "models",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("job_id", ForeignKey(jobs.c.id, ondelete="CASCADE"), nullable=False, unique=True),
    Column("asset_type", Label),
    Column("version", Integer),
    Column("created_at", UtcTime, nullable=False),
    Column("model", Text, nullable=False),
    Index(None, "asset_type", "version", unique=True),
)

policies = Table(
    "policies",
    metadata,
    *identity(),
    Column("asset_type", ForeignKey(asset_types.c.name, ondelete="CASCADE"), index=True),
    _asset(nullable=True),
    Column("job_id", ForeignKey(jobs.c.id), nullable=False, index=True),
    Column("kind", Text, nullable=False),
    Column("lead_time", Double, nullable=False),
    Column("starts_at", UtcTime),
    Column("created_at", UtcTime, nullable=False),
    Column("ended_at", UtcTime),
    Column("warnings", Text, nullable=False),
    Column("fit", ForeignKey(jobs.c.id), index=True),
    Column("rule", Text, nullable=False),
    Index(None, "asset"),
)

# Each asset's decision. It is true from `decided_at` until `review_at`.
decisions = Table(
    "decisions",
    metadata,
    _asset(primary_key=True),
    Column("urgency", Integer, nullable=False),
    Column("due_at", BigInteger, nullable=False),
    Column("decided_at", BigInteger, nullable=False),
    Column("review_at", BigInteger, nullable=False, index=True),
    Column("announced", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    # When the asset's records last changed.
    Column("changed_at", BigInteger, nullable=False, server_default="0"),
    Index(None, "urgency", "due_at"),
)

decision_changes = Table(
    "decision_changes",
    metadata,
    Column("serial", Serial, primary_key=True),
    _asset(),
    Column("change", Text, nullable=False),
    Index(None, "asset", "serial"),
)
