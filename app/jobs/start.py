"""An asset's unit, as it is now, as the `start` of a definition."""

import math

from sqlalchemy import Connection

from app.core.wording import quoted
from app.decisions import reasons
from app.decisions.deciding import Case, cases_of
from app.decisions.freshness import freshness_of
from app.decisions.memory import past_of
from app.history import clock
from app.history.inspections import inspections_of
from app.history.service import History, histories_of
from app.history.units import Unit
from app.jobs.pooling import Definition
from app.jobs.resolving import in_unit
from app.solvers.errors import InvalidInput
from app.solvers.model import Grading, Model
from app.store import assets


def take_start(
    connection: Connection,
    tag: str,
    model: Model | None,
    definition: Definition,
    warnings: list[str],
) -> None:
    """Put the age and state of an asset's unit in place of its tag.

    With no `model` from a fit, the state is read as the asset's policy reads it.
    """
    if "start" in definition:
        raise InvalidInput("`asset` gives this. Leave out one of the two.", "definition", "start")
    if (asset := assets.find(connection, tag)) is None:
        raise InvalidInput(f"There is no asset {quoted(tag)}.", "definition", "asset")
    now = clock.now(connection)
    [case] = cases_of(connection, [asset], now)
    history = case.history
    if name := asset.asset_type:
        ageing = in_unit(connection, name, history.ageing, definition.get("age_unit"))
        if ageing != history.ageing:
            [history] = histories_of(connection, [asset], now, types={name: ageing})
    unit = _unit_of_known_age(history, now)
    definition["start"] = {"age": unit.age}
    if age_unit := history.ageing.settings.age_unit:
        definition["age_unit"] = age_unit

    states = len(definition.get("condition", {}).get("transition", [()]))
    grading = model.grading if model else _grading_of_policy(case, states, warnings)
    state = _state(connection, unit, grading, definition, tag, warnings) if grading else None
    if state is not None:
        definition["start"]["state"] = state
    elif states > 1:
        lacks = "has no reading" if grading else "has no fit or policy to read its state by"
        warnings.append(f"{quoted(tag)} {lacks}, so its state is drawn as a new unit's is.")


def _unit_of_known_age(history: History, now: int) -> Unit:
    unit, why = history.units[-1], None
    if not unit.stay.in_service:
        why = "No unit is in service"
    elif history.ageing.ages_by == "calendar" and not history.ageing.settings.age_unit:
        why = "Its type has no `age_unit`"
    if why := why or reasons.age_unknown(unit, history.silent_since(now)):
        detail = f"The age of {quoted(history.asset.tag)} cannot be taken. {why}."
        raise InvalidInput(f"{detail} Mend that, or give `start`.", "definition", "asset")
    return unit


def _grading_of_policy(case: Case, states: int, warnings: list[str]) -> Grading | None:
    grading = case.rule.grading if case.rule and not case.obstacle else None
    if grading is None or len(grading.edges) + 1 != states:
        return None
    tag = quoted(case.history.asset.tag)
    warnings.append(f"The state of {tag} was read by the bands of its policy.")
    return grading


def _state(
    connection: Connection,
    unit: Unit,
    grading: Grading,
    definition: Definition,
    tag: str,
    warnings: list[str],
) -> int | None:
    """The state of the unit's last reading, if it has had one."""
    if not grading.signals:
        return 0
    seen = inspections_of(connection, [unit], grading.signals, definition.get("interval"))
    last = seen.latest.value
    if grading.remembers and len(seen.rows.unit):
        last = grading.recalled(seen.rows.values, past_of(seen.rows))[-1:]
    [state], [fresh] = grading.states(last), freshness_of(seen, grading.signals)
    if math.isnan(state):
        return None
    if fresh.stale:
        warnings.append(f"The last reading of {quoted(tag)} is older than two intervals.")
    if fresh.missing:
        warnings.append(f"{quoted(tag)} has no reading of {reasons.listed(fresh.missing)} yet.")
    return int(state)
