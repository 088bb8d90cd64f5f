"""Waiting out a database that is unavailable."""

import time
from collections.abc import Callable
from typing import TypeVar

import structlog

from app.store.database import UNAVAILABLE, reason

Value = TypeVar("Value")

log = structlog.get_logger(__name__)


def retry_while_unavailable(step: Callable[[], Value]) -> Value:
    """Repeat a step until the database is back: the work already done is worth waiting for."""
    while True:
        try:
            return step()
        except UNAVAILABLE as error:
            log.warning("database unavailable", reason=reason(error))
            time.sleep(1)
