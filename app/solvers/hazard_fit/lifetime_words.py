"""Warnings about the fitted distribution, and about the best interval."""

from collections.abc import Iterator, Sequence

from app.core.wording import figure, percent, quoted
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.fitted import CauseFit, Fit
from app.solvers.hazard_fit.fitting import CLOSE_BIC
from app.solvers.hazard_fit.life_results import FitInterval
from app.solvers.hazard_fit.records import REPAIR
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult


def on_lifetime(
    definition: HazardFitDefinition, result: HazardFitLikelihoodResult, fit: Fit
) -> Iterator[str]:
    """Warn of a bound that holds, of close rivals, and of a hazard that is only a bound."""
    for cause in fit.causes:
        mode = "" if cause.cause == REPAIR else fit.pieces.modes[cause.cause]
        of = " of minor repairs" if cause.cause == REPAIR else f" of {quoted(mode)}" if mode else ""
        if cause.at_bound and not result.flags.shape_at_bound:
            yield _at_bound(cause, of)
        if rivals := _rivals(cause):
            yield (
                f"The records{of} suit {', '.join(rivals)} about as well as "
                f"`{cause.hazard.distribution}`, and their tails differ. Compare B-lives and the "
                "policy under each before you rely on ages with few failures."
            )
    if result.scale_lower_bound is not None:
        yield (
            "No unit has failed, so `hazard` is no estimate but a cautious bound (Weibayes): the "
            f"true scale is longer with 63% confidence, and over {figure(result.scale_lower_bound)}"
            f" with {percent(definition.confidence)}. A policy on it replaces early."
        )
    if result.mean_life and result.mean_life.estimate is None:
        yield "The mean life is infinite under this hazard. Go by the B-lives."
    if definition.repairs_apart and fit.repair_hazard is None:
        yield "The records hold no repair, so nothing is charged at `costs.repair`."


def _at_bound(cause: CauseFit, of: str) -> str:
    location = getattr(cause.hazard, "location", None)
    if location is not None and not cause.shape_at_bound:
        reason = "just short of the first failure" if location else "so `weibull` fits as well"
        return f"The location{of} stopped at its bound of {figure(location)}, {reason}."
    return (
        f"The fit{of} stopped at a bound of its parameters, so the records do not determine them "
        f"and they have no standard errors. Choose a simpler distribution than "
        f"`{cause.hazard.distribution}`, or give `shape`."
    )


def _rivals(cause: CauseFit) -> list[str]:
    bics = {row.distribution: row.bic for row in cause.ranking or [] if row.bic is not None}
    close = [name for name, bic in bics.items() if bic <= min(bics.values()) + CLOSE_BIC]
    return [f"`{name}`" for name in close if name != cause.hazard.distribution]


def on_intervals(result: HazardFitLikelihoodResult, rows: Sequence[FitInterval]) -> Iterator[str]:
    """Warn where the comparison of intervals is one-sided."""
    if result.backtest is None:
        yield (
            "`best_interval` rests on the model alone, which takes noise for wear and so "
            "overprices short intervals. Give `backtest` to judge them on the records."
        )
    if result.best_interval == min(row.interval for row in rows if row.interval):
        yield (
            "The shortest interval is the best, and these records cannot price a shorter one. "
            "Inspect some units more often to find out."
        )
