"""The tables of feeds, retention and the service's own state. A change needs a new migration."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Integer, LargeBinary, Table, Text

from app.store.clock import UtcTime
from app.store.plant_tables import series
from app.store.tables import Serial, metadata

# Empty, but for a moment when the service tries whether a full disk has room again.
trial_writes = Table("trial_writes", metadata, Column("filler", LargeBinary, nullable=False))

# How many jobs have ever ended in each band of running time. Purging jobs leaves it as it is.
job_durations = Table(
    "job_durations",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("status", Text, primary_key=True),
    Column("band", Integer, primary_key=True),
    Column("jobs", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)

# A live feed, which one copy of the service runs at a time.
feeds = Table(
    "feeds",
    metadata,
    Column("name", Text, primary_key=True),
    # The broker keeps our place under this id, so it outlives every process.
    Column("client_id", Text, nullable=False),
    Column("filters", Text, nullable=False),
    Column("holder", Text, nullable=False),
    Column("lease_until", UtcTime, nullable=False),
    Column("current_at", UtcTime),
    Column("state", Text, nullable=False),
    Column("detail", Text),
    Column("last_stored_at", UtcTime),
)

feed_counts = Table(
    "feed_counts",
    metadata,
    Column("feed", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("messages", BigInteger, nullable=False),
)

# The latest message of each topic that came to each outcome but being stored.
feed_rejections = Table(
    "feed_rejections",
    metadata,
    Column("feed", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("topic", Text, primary_key=True),
    Column("messages", BigInteger, nullable=False),
    Column("last_at", UtcTime, nullable=False),
    Column("detail", Text, nullable=False),
    Column("payload", Text, nullable=False),
)


def _series() -> Column[int]:
    return Column(
        "series", Serial, ForeignKey(series.c.serial, ondelete="CASCADE"), primary_key=True
    )


# What retention has removed from a stretch of a series. It counts only while the value that ends
# the stretch is stored as `time` and `value` have it, so a deletion or a correction voids it.
thinned = Table(
    "thinned",
    metadata,
    _series(),
    Column("time", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    Column("size", BigInteger, nullable=False),
    Column("total", Double, nullable=False),
    Column("low_time", BigInteger, nullable=False),
    Column("low", Double, nullable=False),
    Column("high_time", BigInteger, nullable=False),
    Column("high", Double, nullable=False),
    sqlite_with_rowid=False,
)

# How far each series has been thinned, and how many values that left up to there.
thinning = Table(
    "thinning",
    metadata,
    _series(),
    Column("until", BigInteger, nullable=False),
    Column("size", BigInteger, nullable=False),
)
