"""What every service works with."""

from collections.abc import Callable
from dataclasses import dataclass

from app.core.settings import Settings
from app.store.database import Database
from app.store.jobs import Lane


@dataclass(frozen=True)
class Context:
    """The settings, the database, and the way to reach the workers."""

    settings: Settings
    database: Database
    dispatch: Callable[[str, Lane], bool] = lambda job_id, lane: False
    """Tells the workers of a queued job. False if it could not; the sweeper will try again."""

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        """A context on the database that the settings name. It reaches no workers."""
        return cls(settings, Database(settings.database))
