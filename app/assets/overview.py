"""What every page of the plant needs to know, cheaply."""

from app.history.settings import parse_settings
from app.store import assets
from app.store.context import Context


def age_units(context: Context) -> dict[str, str | None]:
    """Each asset type's `age_unit`, in order of name."""
    with context.database.reading() as connection:
        rows = assets.types_from(connection)
        return {row.name: parse_settings(row.settings).age_unit for row in rows}
