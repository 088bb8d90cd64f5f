"""The form of a work plan's settings: its assets, periods and limits."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Annotated

from pydantic import Field

from app.core.fields import Input, NonNegative
from app.planning.service import AssetPlace, Definition
from app.solvers.work_plan.definition import MOST_PERIODS
from app.web.forms import FormField, group_of
from app.web.planning import shared
from app.web.planning.edits import LISTS

_LABELS = {
    "period": "Days in a period",
    "periods": "Periods",
    "capacity": "Crew hours in a period",
    "budget": "Budget",
    "set_up": "Set-up",
}


class _PlanSettings(shared.AssetChoice):
    """A work plan as a planner asks for it."""

    period: Annotated[float, Field(gt=0, le=366)]
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)]
    capacity: list[NonNegative] | None = None
    budget: NonNegative | None = None
    """For the whole plan. Empty is no limit."""
    set_up: NonNegative | None = None
    """What it costs to stop a machine, once for all its jobs in a period."""


class _OfAType(Input):
    job_hours: NonNegative = 1
    spares_on_hand: Annotated[int, Field(ge=0, le=10**9)] | None = None
    """Empty is no limit."""


class SettingsForm:
    """The plan's own fields, and a group of fields for each asset type."""

    def __init__(self, asked: Definition, places: Sequence[AssetPlace]) -> None:
        self._asked, self._places = asked, places
        self.main = shared.settings_form(_PlanSettings, _LABELS, places)
        self.main["capacity"].help = "Empty is no limit. Give one number, or one for each period."
        self.main.fill(asked)
        self.of_types: list[FormField] = []
        for name in shared.choices(places)["asset_type"]:
            # A type's name is any text, and its place in the list may change meanwhile.
            group = group_of(
                _OfAType, f"type-{hashlib.sha256(name.encode()).hexdigest()[:12]}", name
            )
            stock = asked.get("spares", {}).get(name)
            on_hand = None if stock is None else stock.get("on_hand", 0)
            group.fill({"job_hours": asked.get("hours", {}).get(name), "spares_on_hand": on_hand})
            group["job_hours"].label, group.help = "Hours for a job", ""
            for part in group.parts:
                part.title = f"{part.label}, {name}"
            self.of_types.append(group)

    @property
    def groups(self) -> list[FormField]:
        """All its fields."""
        return [self.main, *self.of_types]

    def definition(self, texts: Mapping[str, str]) -> Definition:
        """The definition with the settings that were sent. That of assets left out is dropped."""
        definition, *by_type = shared.read(self.groups, texts)
        filters = shared.filters_in(definition)
        taken = [each for each in self._places if filters.items() <= each._asdict().items()]
        if not filters:
            definition["whole_plant"] = True
        if len(definition.get("capacity", ())) == 1:
            [definition["capacity"]] = definition["capacity"]
        return definition | self._of_types(by_type, taken) | self._changes(taken)

    def _of_types(self, by_type: Sequence[Definition], taken: Sequence[AssetPlace]) -> Definition:
        hours, spares, types = {}, {}, {each.asset_type for each in taken}
        for group, given in zip(self.of_types, by_type, strict=True):
            if (name := group.label) not in types:
                continue
            if "job_hours" in given:
                hours[name] = given["job_hours"]
            if "spares_on_hand" in given:
                stock = self._asked.get("spares", {}).get(name, {})
                spares[name] = stock | {"on_hand": given["spares_on_hand"]}
        return {"hours": hours, "spares": spares}

    def _changes(self, taken: Sequence[AssetPlace]) -> Definition:
        known: dict[str, set[str | None]] = {
            "asset": {e.asset for e in taken},
            "group": {e.parent for e in taken},
        }
        groups = self._asked.get("groups", {})
        kept: Definition = {"groups": {n: g for n, g in groups.items() if n in known["group"]}}
        for name, (key, _) in LISTS.items():
            kept[name] = [entry for entry in self._asked[name] if entry[key] in known[key]]
        return kept
