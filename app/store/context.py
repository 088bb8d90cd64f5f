"""What every service works with."""

from collections.abc import Callable
from dataclasses import dataclass

from app.core.settings import Settings
from app.store.database import Database
from app.store.jobs import Lane


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    dispatch: Callable[[str, Lane], bool] = lambda job_id, lane: False
    """Tells the workers of a queued job. False if it could not; the sweeper will try again."""

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        return cls(settings, Database(settings.database))
