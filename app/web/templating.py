"""Templates, and how numbers, times and names read in them."""

import hashlib
import re
from collections.abc import Callable
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from app import __version__
from app.core.time import local_zone
from app.core.wording import counted
from app.solvers.registry import KINDS
from app.web.money import currency, priced
from app.web.rounding import life, roughly, rounded
from app.web.words import in_plain_words, is_a_name, term

STATIC = Path(__file__).parent / "static"
NOTHING = "\N{EN DASH}"

Function = TypeVar("Function", bound=Callable[..., object])


def shown(value: object) -> str:
    """A value as it reads in a table."""
    if value is None:
        return NOTHING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return rounded(value)
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, datetime):
        return f"{day(value)}, {value.astimezone(local_zone()):%H:%M %Z}"
    return str(value)


def day(when: date | str | None) -> str:
    """A date, or a moment's date at the plant, such as `4 Mar 2024`. A text is an ISO date."""
    if when is None:
        return NOTHING
    if isinstance(when, str):
        when = date.fromisoformat(when)
    elif isinstance(when, datetime):
        when = when.astimezone(local_zone())
    return f"{when:%d %b %Y}".lstrip("0")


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
    words = term(name)
    return words[:1].upper() + words[1:]


def prose(text: str) -> Markup:
    """A message as an engineer reads it: names in backticks as words, and formulas as code."""
    pieces = re.split(r"`([^`]+)`", in_plain_words(text))
    marked = [escape(piece) for piece in pieces]
    for n in range(1, len(pieces), 2):
        opens_a_sentence = pieces[n - 1].endswith(". ") or (n == 1 and not pieces[0])
        if is_a_name(pieces[n]):
            words = heading(pieces[n]) if opens_a_sentence else term(pieces[n])
            marked[n] = Markup("<i>{}</i>").format(words)
        else:
            marked[n] = Markup("<code>{}</code>").format(pieces[n])
    return Markup().join(marked)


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
    each.__name__: each
    for each in (shown, day, days_away, heading, prose, counted, priced, life, roughly)
}
_templates.globals |= {
    "link": link,
    "currency": currency,
    "static": _static,
    "version": __version__,
    "kinds": KINDS,
    "local_zone": local_zone,
}


def offer_to_templates(function: Function) -> Function:
    """Let templates call a function by its name. It is for modules that import this one."""
    _templates.globals[function.__name__] = function
    return function


def render(template: str, /, **values: object) -> str:
    """Fill in a template."""
    return _templates.get_template(template).render(values)
