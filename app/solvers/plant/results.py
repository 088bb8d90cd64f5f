"""What the results of `forecast` and `work_plan` share."""

from datetime import datetime, timedelta

from app.core.time import local_zone
from app.core.wording import counted
from app.solvers.plant.definition import LeftOut, Plant
from app.solvers.schema import Result


class PlantResult(Result):
    """A result on a plant's units."""

    left_out: list[LeftOut]
    """The stored assets that are not in it, each with the reason."""


def date_of(plant: Plant, period: int) -> datetime | None:
    """When a period starts, if the plant has a calendar."""
    return plant.starts_at + timedelta(days=period * plant.period) if plant.starts_at else None


def day_of(moment: datetime) -> str:
    """A moment's date at the plant, for a table."""
    return moment.astimezone(local_zone()).date().isoformat()


def left_out_sentence(plant: Plant) -> str:
    """The end of a summary: how many assets it does not cover."""
    count = len(plant.left_out)
    return f" {counted(count, 'asset is', 'assets are')} left out." if count else ""
