"""What a planner says of stored assets, by type, machine and date, in the terms of a work plan."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from app.core.time import local_zone, to_microseconds
from app.core.wording import quoted
from app.decisions.rendering import Judged
from app.solvers.schema import unknown
from app.solvers.work_plan.definition import WorkPlanOnRecords

FURTHEST_DAYS = 36_500


class Arrangements:
    """A plan's hours, groups, stops, locks and deferrals. Dates are whole days at the plant."""

    def __init__(
        self,
        form: WorkPlanOnRecords,
        now: datetime,
        judged: Sequence[Judged],
        parents: Mapping[str, str | None],
        left_out: set[str],
    ) -> None:
        self.form, self.now, self.left_out = form, now, left_out
        self.unit_starts = {each.tag: each.verdict.unit_start for each in judged}
        self.types = sorted({each.asset_type for each in judged if each.asset_type})
        self.machines = sorted({parent for parent in parents.values() if parent})
        self.warnings: list[str] = []

    def fields(
        self, models: Mapping[str, dict[str, Any]], deferred: Mapping[str, datetime]
    ) -> dict[str, Any]:
        """The definition's fields for these arrangements. Each of `models` is given its hours.

        `deferred` has, by tag, the end of each deferral that a recommendation holds.
        """
        form = self.form
        self._check_names()
        for model in models.values():
            model["hours"] = form.hours.get(model["part"], 1.0)
        parts = {model["part"] for model in models.values()}
        own = {name: each.model_dump(exclude_unset=True) for name, each in form.groups.items()}
        waits = [(each.asset, each.until) for each in form.deferrals]
        waits += [(tag, until) for tag, until in deferred.items() if tag in self.unit_starts]
        return {
            "groups": {name: {"set_up": form.set_up} | own.get(name, {}) for name in self.machines},
            "spares": {
                name: stock.model_dump() for name, stock in form.spares.items() if name in parts
            },
            "stops": self._stops(),
            "locked": self._locked(),
            "deferrals": [
                {"asset": tag, "until": max(0, math.ceil(self._periods_to(until) - 1e-9))}
                for tag, until in waits
                if tag not in self.left_out
            ],
        }

    def _check_names(self) -> None:
        form = self.form
        named: list[tuple[str, Mapping[str, object], str, list[str]]] = [
            ("hours", form.hours, "asset type", self.types),
            ("spares", form.spares, "asset type", self.types),
            ("groups", form.groups, "machine", self.machines),
        ]
        for field, names, what, known in named:
            for name in sorted(set(names) - set(known)):
                raise unknown(what, name, known, "definition", field, name)
        machines = set(self.machines)
        for place, stop in enumerate(form.stops):
            if stop.group not in machines:
                path = "definition", "stops", place, "group"
                raise unknown("machine", stop.group, self.machines, *path)

    def _periods_to(self, when: int | datetime) -> float:
        if isinstance(when, int):
            return when
        day, today = (each.astimezone(local_zone()).date() for each in (when, self.now))
        return min((day - today).days, FURTHEST_DAYS) / self.form.period

    def _period_of(self, when: int | datetime) -> int:
        return math.floor(self._periods_to(when) + 1e-9)

    def _stops(self) -> list[dict[str, Any]]:
        """The stops by period, without those that are past."""
        stops = [(stop.group, self._period_of(stop.period)) for stop in self.form.stops]
        return [{"group": group, "period": period} for group, period in stops if period >= 0]

    def _locked(self) -> list[dict[str, Any]]:
        """A job whose date has come is done if the unit is new since, or else is for today."""
        locked = []
        for job in self.form.locked:
            if job.asset in self.left_out:
                self.warnings.append(f"{quoted(job.asset)} is locked, but is left out of the plan.")
            elif isinstance(job.period, int) or not self._is_new_since(job.asset, job.period):
                locked.append({"asset": job.asset, "period": max(0, self._period_of(job.period))})
        return locked

    def _is_new_since(self, tag: str, date: datetime) -> bool:
        start = self.unit_starts.get(tag)
        return start is not None and start >= to_microseconds(date)
