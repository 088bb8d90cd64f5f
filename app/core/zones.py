"""Time zones, by their IANA names."""

from functools import cache
from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator

from app.core.fields import Name
from app.core.wording import quoted, suggestion


@cache
def _zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime"})


def _known_zone(name: str) -> str:
    if name != "UTC" and name not in _zone_names():
        near = suggestion(name, _zone_names())
        raise ValueError(
            f"{quoted(name)} is not an IANA time zone. "
            + (near if near.endswith("?") else "Give one such as Europe/Berlin.")
        )
    return name


ZoneName = Annotated[Name, AfterValidator(_known_zone)]
"""A name such as `Europe/Berlin`."""
