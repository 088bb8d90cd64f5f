"""The tables of imports, and of what each must know to be undone. A change needs a migration."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from app.store.clock import UtcTime
from app.store.plant_tables import asset_types, assets
from app.store.tables import Serial, metadata

# Every change of records that can be undone: a `file`, a small `post`, or a `correction`.
imports = Table(
    "imports",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("sort", Text, nullable=False),
    Column("holds", Text, nullable=False),
    Column("name", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("via", Text, nullable=False),
    Column("key_id", Text),
    Column("accepted", Integer, nullable=False, server_default="0"),
    Column("replaced", Integer, nullable=False, server_default="0"),
    Column("duplicates", Integer, nullable=False, server_default="0"),
    Column("skipped", Integer, nullable=False, server_default="0"),
    Column("new_assets", Integer, nullable=False, server_default="0"),
    Column("undone_at", UtcTime),
    Index(None, "sort", "serial"),
    sqlite_autoincrement=True,
)


def _asset(*, primary_key: bool = False) -> Column[int]:
    owner = ForeignKey(assets.c.serial, ondelete="CASCADE")
    return Column("asset", BigInteger, owner, primary_key=primary_key, nullable=False)


# Each asset that an import in force has records of.
imported_assets = Table(
    "imported_assets",
    metadata,
    Column("import_serial", BigInteger, primary_key=True),
    _asset(primary_key=True),
    Column("last_time", BigInteger, nullable=False),
    Column("made", Boolean, nullable=False),
    Column("given_type", Text),
    Column("earlier_type", Text),
    Column("details", Text),
    Index(None, "asset", "last_time"),
    sqlite_with_rowid=False,
)

# The types that exist only because an import named them.
imported_types = Table(
    "imported_types",
    metadata,
    Column("name", ForeignKey(asset_types.c.name, ondelete="CASCADE"), primary_key=True),
)

# The unit of measure that an import stated for a signal, of a type or of an asset that had none.
imported_units = Table(
    "imported_units",
    metadata,
    Column("signal", Text, primary_key=True),
    Column("holder", Text, primary_key=True),
    Column("import_serial", BigInteger, primary_key=True),
    Column("unit", Text, nullable=False),
)

# The keys of the values that were written together, and what each held before. See `holdings.py`.
holdings = Table(
    "holdings",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("import_serial", BigInteger, index=True),
    Column("first_asset", BigInteger, nullable=False),
    Column("last_asset", BigInteger, nullable=False),
    Column("first_time", BigInteger, nullable=False),
    Column("last_time", BigInteger, nullable=False),
    Column("signals", Text, nullable=False),
    Column("packed", LargeBinary, nullable=False),
)

# All that was done to an asset's events, from its first import on. See `event_steps.py`.
event_steps = Table(
    "event_steps",
    metadata,
    Column("serial", Serial, primary_key=True),
    _asset(),
    Column("import_serial", BigInteger),
    Column("packed", LargeBinary),
    Index(None, "asset", "serial"),
)

# The record that a correction found, and the one that it left, as JSON.
corrections = Table(
    "corrections",
    metadata,
    Column("serial", BigInteger, ForeignKey(imports.c.serial), primary_key=True),
    _asset(),
    Column("was", Text, nullable=False),
    Column("becomes", Text),
    Column("reason", Text),
    Index(None, "asset"),
)

# Lives known by their ages alone. One that another import repeats or replaces is not `counted`.
past_lives = Table(
    "past_lives",
    metadata,
    Column("serial", Serial, primary_key=True),
    Column("import_serial", BigInteger, nullable=False, index=True),
    Column("asset_type", ForeignKey(asset_types.c.name, ondelete="CASCADE"), nullable=False),
    Column("counted", Boolean, nullable=False),
    Column("digest", BigInteger, nullable=False),
    Column("unit", Text),
    Column("age_unit", Text),
    Column("entry_age", Double, nullable=False),
    Column("end_age", Double, nullable=False),
    Column("failed", Boolean, nullable=False),
    Column("failed_after", Double),
    Column("mode", Text),
    Column("copies", BigInteger, nullable=False),
    Column("size", Integer, nullable=False),
    # JSON arrays.
    Column("signals", Text, nullable=False),
    Column("repairs", Text, nullable=False),
    Column("readings", Text, nullable=False),
    Index(None, "asset_type", "serial"),
)

# Saved answers to the questions that files of one shape raise.
import_profiles = Table(
    "import_profiles",
    metadata,
    Column("folded", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("holds", Text),
    Column("created_at", UtcTime, nullable=False),
    # A JSON array and a JSON object.
    Column("headers", Text, nullable=False),
    Column("options", Text, nullable=False),
)
