"""Templates, and how numbers, times and names read in them."""

import hashlib
import math
import re
from datetime import datetime
from functools import cache
from pathlib import Path
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from app import __version__
from app.core.time import local_zone
from app.core.wording import counted, figure
from app.solvers.registry import KINDS

STATIC = Path(__file__).parent / "static"
NOTHING = "\N{EN DASH}"


def shown(value: object) -> str:
    """A value as it reads in a table."""
    if value is None:
        return NOTHING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 0.999 < value < 1:  # A reliability: two digits of what it lacks, so never a plain 1.
            return f"{value:.{1 - math.floor(math.log10(1 - value))}f}".rstrip("0")
        return figure(value)
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, datetime):
        return f"{day(value)}, {value.astimezone(local_zone()):%H:%M %Z}"
    return str(value)


def day(moment: datetime | None) -> str:
    """A moment's date at the plant, such as `4 Mar 2024`."""
    if moment is None:
        return NOTHING
    return f"{moment.astimezone(local_zone()):%d %b %Y}".lstrip("0")


def days_away(moment: datetime) -> str:
    """How many days from today a moment's date is, in words."""
    zone = local_zone()
    days = (moment.astimezone(zone).date() - datetime.now(zone).date()).days
    if days > 0:
        return f"in {counted(days, 'day')}"
    if days < 0:
        return f"{counted(-days, 'day')} ago"
    return "today"


def heading(name: str) -> str:
    """One of our own names, such as `expected_cost`, as words."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def prose(text: str) -> Markup:
    """A message, with the names that it has in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def link(path: str, /, **query: object) -> str:
    """An address with a query, from which empty values are left out."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


@cache
def _static(name: str) -> str:
    """An address that changes with the file, so that no browser keeps an old copy."""
    return link(f"/static/{name}", v=hashlib.sha256((STATIC / name).read_bytes()).hexdigest()[:8])


_templates = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.filters |= {
    each.__name__: each for each in (shown, day, days_away, heading, prose, counted)
}
_templates.globals |= {
    "link": link,
    "static": _static,
    "version": __version__,
    "kinds": KINDS,
    "local_zone": local_zone,
}


def render(template: str, /, **values: object) -> str:
    """Fill in a template."""
    return _templates.get_template(template).render(values)
