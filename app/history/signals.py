"""The signals that a type has: those of its readings, and those of its assets' attributes."""

from sqlalchemy import Connection

from app.core.names import ByName
from app.history.attributes import attribute_signals
from app.store import assets, past_lives, readings


def sizes_by_signal(connection: Connection, asset_type: str) -> ByName[int]:
    """How many values a type has of each signal. An attribute counts as one."""
    static = attribute_signals(assets.attributes_of_type(connection, asset_type))
    return ByName(dict.fromkeys(static, 1) | readings.sizes_by_signal(connection, asset_type))


def sizes_to_fit(connection: Connection, asset_type: str) -> ByName[int]:
    """The same, with the values of the type's lives that have no dates."""
    sizes = sizes_by_signal(connection, asset_type)
    for name, size in past_lives.sizes_by_signal(connection, asset_type).items():
        sizes[sizes.spelling(name) or name] = sizes.get(name, 0) + size
    return sizes
