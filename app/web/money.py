"""The plant's currency, as the pages show it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

UNNAMED = "your currency"
"""Stands for the currency in a label, until `priced` puts the plant's in its place."""

_currency: ContextVar[str] = ContextVar("currency", default="")


@contextmanager
def using_currency(name: str) -> Iterator[None]:
    """Show money in this currency, in this thread or task, until the block ends."""
    token = _currency.set(name)
    try:
        yield
    finally:
        _currency.reset(token)


def currency() -> str:
    """The plant's currency, such as `EUR`. Empty if none is set."""
    return _currency.get()


def priced(label: str) -> str:
    """A label such as "Cost (your currency)", with the plant's currency if it has one."""
    return label.replace(UNNAMED, currency() or UNNAMED)
