"""A stored asset's unit as it is now, with the model and the costs of its policy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.core.wording import percent, quoted
from app.decisions import reasons
from app.decisions.deciding import Case, cases_of, decide
from app.decisions.verdict import Verdict
from app.history import clock
from app.history.units import Unit
from app.solvers.errors import InvalidInput, Path
from app.solvers.lifetime.remaining_life import WearModel
from app.solvers.lifetime.remaining_lives import remaining_life
from app.solvers.lifetime.weibull import Hazard
from app.solvers.policy import HazardRule
from app.store import assets

_SHARES = np.array([0.1, 0.5, 0.9])


@dataclass(frozen=True)
class StoredUnit:
    """The unit in service of an asset. Its age is known."""

    case: Case
    verdict: Verdict
    place: Path
    """Where in the definition the asset is named."""

    @property
    def tag(self) -> str:
        """The tag of its asset."""
        return self.case.history.asset.tag

    @property
    def unit(self) -> Unit:
        """The last unit of the asset's history."""
        return self.case.history.units[-1]

    def refusal(self, detail: str) -> InvalidInput:
        """An error about this asset, at the place that names it."""
        return InvalidInput(f"{quoted(self.tag)}: {detail}", "definition", *self.place)

    def hazard_rule(self) -> HazardRule:
        """The rule of its policy, which must rest on a hazard."""
        if self.case.obstacle or not isinstance(rule := self.case.rule, HazardRule):
            raise self.refusal(
                "No policy on a hazard is in force for it. Fit its type and put that in force, "
                "or give the numbers."
            )
        return rule


def stored_units(
    connection: Connection, tags: Sequence[str], *place: str | int
) -> list[StoredUnit]:
    """The units of these assets, in this order. One that has none of known age is refused."""
    rows, now = {row.tag: row for row in assets.tagged(connection, tags)}, clock.now(connection)
    for tag in tags:
        if tag not in rows:
            raise InvalidInput(f"There is no asset {quoted(tag)}.", "definition", *place)
    cases = cases_of(connection, [rows[tag] for tag in tags], now)
    verdicts = decide(connection, cases, now)
    found = [StoredUnit(*pair, place) for pair in zip(cases, verdicts, strict=True)]
    for each in found:
        history = each.case.history
        if history.in_service is None:
            raise each.refusal("No unit is in service.")
        if why := reasons.age_unknown(each.unit, history.silent_since(now)):
            raise each.refusal(f"{why}. Mend that, or give the numbers.")
    return found


def nearest_weibull(wear: WearModel) -> tuple[Hazard, str | None]:
    """The Weibull that is nearest to a new unit's life under this model, and how near.

    It is the straight line, on Weibull paper, through the ages by which 10%, 50% and 90% fail.
    Where a new unit may be in any of several states, their ages are averaged.
    """
    if wear.states == 1 and wear.risks[0] == 1 and isinstance(wear.hazard, Hazard):
        return wear.hazard, None
    states = np.flatnonzero(wear.new_unit > 0)
    lives = [remaining_life(wear, 0.0, state) for state in states.tolist()]
    ages = np.array([[life.p10, life.p50, life.p90] for life in lives], dtype=float)
    if not (ages > 0).all():
        raise InvalidInput("Under this model too many units never fail. Give the numbers.")
    logs, heights = wear.new_unit[states] @ np.log(ages), np.log(-np.log1p(-_SHARES))
    slope, intercept = np.polyfit(heights, logs, 1)
    miss = float(np.expm1(np.abs(slope * heights + intercept - logs).max()))
    hazard = Hazard(shape=float(np.clip(1 / slope, 0.1, 100)), scale=float(np.exp(intercept)))
    return hazard, (
        "The model is no Weibull, so the nearest one stands for it. The ages by which 10%, 50% "
        f"and 90% fail agree within {percent(max(miss, 0.001))}."
    )
