"""The tables of the plant. A change here needs a new migration.

Times that go into arrays are plain integers: microseconds since 1970, as `UtcTime` stores them.
"""

from sqlalchemy import BigInteger, Boolean, Column, Double, ForeignKey, Index, Integer, Table, Text

from app.store.clock import UtcTime
from app.store.tables import Serial, identity, jobs, metadata

# Sorted by code point on both databases, whatever the server's locale.
Label = Text().with_variant(Text(collation="C"), "postgresql")

asset_types = Table(
    "asset_types",
    metadata,
    Column("name", Label, primary_key=True),
    Column("settings", Text, nullable=False),
)

assets = Table(
    "assets",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("tag", Label, nullable=False, unique=True),
    Column("asset_type", ForeignKey(asset_types.c.name), index=True),
    # The tag without letter case: the two databases fold case differently.
    Column("folded", Text, nullable=False),
)


def _asset(*, primary_key: bool = False, nullable: bool = False) -> Column[int]:
    owner = ForeignKey(assets.c.serial, ondelete="CASCADE")
    return Column("asset", BigInteger, owner, primary_key=primary_key, nullable=nullable)


events = Table(
    "events",
    metadata,
    _asset(primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("type", Label, primary_key=True),
    Column("age", Double),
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

# The extremes of each run of a few hundred values, for charts.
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
    sqlite_with_rowid=False,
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
)

# Where the walk through a unit's readings stood at `time`, and the inspections since the last.
checkpoints = Table(
    "checkpoints",
    metadata,
    _asset(primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("setting", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("inspections", Text),
)

decision_changes = Table(
    "decision_changes",
    metadata,
    Column("serial", Serial, primary_key=True),
    _asset(),
    Column("change", Text, nullable=False),
    Index(None, "asset", "serial"),
)
