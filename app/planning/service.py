"""The definition in numbers for which some stored assets stand."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.core.time import from_microseconds, using_zone
from app.core.wording import quoted
from app.decisions import service as decisions
from app.decisions.rendering import Judged
from app.decisions.rules import rule_of
from app.decisions.waiting import followed
from app.history import clock
from app.planning.arrangements import Arrangements
from app.planning.evidence import fitted_to
from app.recommendations.service import deferrals
from app.solvers.errors import InvalidInput
from app.solvers.plant.definition import PlantUnit, StoredPlant
from app.solvers.plant.prospects import Wear
from app.solvers.schema import unknown
from app.solvers.work_plan.definition import WorkPlanOnRecords
from app.store import assets
from app.store.context import Context
from app.store.decisions import ANY_TIME

Definition = dict[str, Any]

_FOR_THE_STORE_ALONE = {*StoredPlant.references, "hours", "set_up"}
_NEVER_RENEWED = "Its policy repairs it for ever, so it has no replacement to date."


@dataclass
class _Gathered:
    """The models and the units of some assets."""

    models: dict[str, Definition] = field(default_factory=dict)
    units: list[Definition] = field(default_factory=list)
    left_out: list[dict[str, str]] = field(default_factory=list)
    names: dict[tuple[Wear, str | None], str] = field(default_factory=dict)
    """Of the models, by their wear and the assets' type."""
    policies: dict[str, str] = field(default_factory=dict)
    """Each model's policy."""

    def add(self, judged: Judged, wear: Wear, unit: PlantUnit, parent: str | None) -> None:
        """Add a unit, and its model if it is the first to have it."""
        if (name := self.names.get((wear, judged.asset_type))) is None:
            name = part = judged.asset_type or judged.tag
            if name in self.models:
                name = f"{part[:90]} ({judged.tag[:90]})"
            if name in self.models:
                name = f"{name} {len(self.models)}"
            self.names[wear, judged.asset_type] = name
            self.models[name] = wear.model.model_dump(mode="json", exclude_none=True)
            self.models[name]["part"] = part
            self.policies[name] = str(judged.verdict.policy_id)
        fields = unit.model_dump(mode="json", exclude_defaults=True)
        self.units.append(fields | {"model": name} | ({"group": parent} if parent else {}))


class AssetPlace(NamedTuple):
    """Where an asset stands in the plant."""

    asset: str
    asset_type: str | None
    site: str | None
    parent: str | None


def now(context: Context) -> datetime:
    """The plant's time."""
    with context.database.reading() as connection:
        return from_microseconds(clock.now(connection))


def places(context: Context) -> list[AssetPlace]:
    """Every asset's place, in the order of their tags."""
    with context.database.reading() as connection:
        listed = assets.listed(connection, None, None)
    return [AssetPlace(each.tag, each.asset_type, each.site, each.parent) for each in listed]


def sites_and_machines(context: Context) -> dict[str, list[str]]:
    """Every `site` and every `parent` that some asset has, in order."""
    with context.database.reading() as connection:
        return {name: assets.distinct(connection, name) for name in ("site", "parent")}


def resolve(context: Context, form: StoredPlant, quick: bool) -> tuple[Definition, list[str]]:
    """The same problem in numbers, and what the records give cause to say.

    A `quick` one is for checking a request: it does not read what each model was fitted to.
    """
    judged = decisions.verdicts(context, None, None, None, None, ANY_TIME, **form.filters)
    with context.database.reading() as connection, using_zone(context.settings.zone):
        if not judged:
            raise _no_asset(connection, form)
        listed = assets.listed(connection, None, None, **form.filters)
        parents = {asset.tag: asset.parent for asset in listed}
        found = _gather(connection, judged, parents, isinstance(form, WorkPlanOnRecords))
        start = from_microseconds(max(each.time for each in judged))
        definition = form.model_dump(mode="json", exclude_unset=True, exclude=_FOR_THE_STORE_ALONE)
        definition |= {"models": found.models, "units": found.units, "left_out": found.left_out}
        definition |= {"time_unit": "days", "starts_at": start.isoformat()}
        warnings = _warnings(connection, judged, found)
        if isinstance(form, WorkPlanOnRecords):
            left_out = {each["asset"] for each in found.left_out}
            arrangements = Arrangements(form, start, judged, parents, left_out)
            definition |= arrangements.fields(found.models, deferrals(connection, **form.filters))
            warnings += arrangements.warnings
        elif not quick:
            records = {each: fitted_to(connection, each) for each in set(found.policies.values())}
            for name, policy_id in found.policies.items():
                if own := records[policy_id]:
                    found.models[name]["fitted_to"] = own.model_dump()
    return definition, warnings


def _gather(
    connection: Connection, judged: list[Judged], parents: dict[str, str | None], to_plan: bool
) -> _Gathered:
    """The units in the order of their tags. A type's most used model takes the type's name."""
    found, taken = _Gathered(), []
    for each in sorted(judged, key=lambda each: each.tag):
        own = followed(connection, each.tag, each.verdict, each.snapshot)
        if isinstance(own, str):
            found.left_out.append({"asset": each.tag, "reason": own})
        elif to_plan and each.verdict.held_back:
            found.left_out.append({"asset": each.tag, "reason": each.verdict.reason})
        elif to_plan and not own.wear.is_ever_renewed:
            found.left_out.append({"asset": each.tag, "reason": _NEVER_RENEWED})
        else:
            taken.append((each, *own))
    uses = Counter(wear for _, wear, _ in taken)
    for each, wear, unit in sorted(taken, key=lambda entry: -uses[entry[1]]):
        found.add(each, wear, unit, parents.get(each.tag))
    found.units.sort(key=lambda unit: unit["asset"])
    return found


def _no_asset(connection: Connection, form: StoredPlant) -> InvalidInput:
    every = assets.listed(connection, None, None)
    if not every:
        return InvalidInput("There are no assets yet. Load the plant's records.", "definition")
    for name, value in form.filters.items():
        known = sorted({getattr(asset, name) for asset in every} - {None})
        if value and value not in known:
            return unknown(name.replace("_", " "), value, known, "definition", name)
    return InvalidInput("No asset matches all of these filters. Leave one out.", "definition")


def _warnings(connection: Connection, judged: list[Judged], found: _Gathered) -> list[str]:
    warnings = []
    if staged := [
        name for name, each in found.policies.items() if rule_of(connection, each).staged
    ]:
        warnings.append(
            f"{_some(staged)}: control limits are a plan with an end. Today's units follow it, and "
            "the median of its limits holds after it and for later units."
        )
    taken = {unit["asset"] for unit in found.units}
    dismissed = [each.tag for each in judged if each.verdict.held_back and each.tag in taken]
    if dismissed:
        warnings.append(
            f"{_some(dismissed)}: a recommendation was dismissed, but this goes by the unit's age "
            "and last reading, and may still replace it soon."
        )
    return warnings


def _some(names: list[str]) -> str:
    return quoted(names[0]) + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")
