"""A fit's summary and warnings, in a maintenance engineer's words."""

from collections.abc import Iterator, Sequence

from pydantic import BaseModel

from app.core.wording import counted, figure, per, percent, quoted
from app.solvers.hazard_fit.definition import HazardFitDefinition
from app.solvers.hazard_fit.fitted import Fit
from app.solvers.hazard_fit.fitting import FAILURES_A_PARAMETER
from app.solvers.hazard_fit.overlong import named, overlong
from app.solvers.hazard_fit.records import UnusedRecords
from app.solvers.hazard_fit.results import FitBacktest, FitFlags, HazardFitLikelihoodResult
from app.solvers.hazard_fit.states import FittedChain
from app.solvers.lifetime.baseline import Lifetime
from app.solvers.lifetime.hazards import modes_of
from app.solvers.lifetime.weibull import Hazard

_MOST_NAMED = 10


def flags(
    fit: Fit, distance: float | None, left_out: UnusedRecords, chain: FittedChain | None
) -> FitFlags:
    """Work out each reason to doubt the fit."""
    free_weibull = fit.hazard if isinstance(fit.hazard, Hazard) and not fit.shape_given else None
    return FitFlags(
        separation=fit.separation,
        few_failures=_too_few(fit) is not None,
        collinear=bool(_collinear(fit)),
        poor_fit=distance is not None and distance > 1.1,
        steep=free_weibull is not None and free_weibull.shape > 5,
        shape_at_bound=free_weibull is not None and fit.causes[0].shape_at_bound,
        at_bound=any(each.at_bound for each in fit.causes),
        weibayes=fit.causes[0].weibayes,
        left_out=bool(left_out.lives or left_out.failures),
        no_transitions=bool(chain and chain.condition.states > 1 and chain.unpaired),
    )


def summary(result: HazardFitLikelihoodResult) -> str:
    """The fit in one sentence, with what its policy costs and how it did in the backtest."""
    unit = f" {result.age_unit}" if result.age_unit else ""
    signals = f", with {counted(len(result.coefficients), 'signal')}" if result.coefficients else ""
    text = (
        f"Fitted to {counted(result.counts.failures, 'failure')} in "
        f"{counted(result.counts.lives, 'life', 'lives')}{signals}: "
        f"{_in_words(result.hazard, unit)}"
    )
    if result.flags.weibayes:
        text += " as a lower bound"
    if result.intervals:
        best = result.best_interval
        text += f"; inspect every {figure(best)}{unit}" if best else "; inspections do not pay"
        if best != result.interval:
            text += f" (the policy here is for {figure(result.interval or 0)})"
    test, policy = result.backtest, result.policy
    if test and policy and test.saving is not None:
        verdict = "costs the same as"
        if test.saving > 0:
            verdict = f"saves {percent(test.saving)} against"
        elif test.saving < 0:
            verdict = f"loses, costing {percent(-test.saving)} more than"
        return (
            f"{text}; in the backtest the policy {verdict} the best fixed age, at "
            f"{figure(test.condition.cost_rate)} {per(result.age_unit)} (the model expects "
            f"{figure(policy.cost_rate)})."
        )
    if policy:
        rule = "run to failure, which" if policy.run_to_failure else "the best policy"
        return f"{text}; {rule} should cost {figure(policy.cost_rate)} {per(result.age_unit)}."
    return f"{text}."


def on_records(definition: HazardFitDefinition, fit: Fit, left_out: UnusedRecords) -> Iterator[str]:
    """Warn of lives, failures and signals that were left out of the fit."""

    def lives(numbers: Sequence[int]) -> str:
        return _listed([definition.lives[n].label(n) for n in numbers[:_MOST_NAMED]], len(numbers))

    design = fit.design
    watched = "first complete reading" if design.pieces.signals else "entry"
    if left_out.lives:
        yield (
            f"Left out, with no time between the {watched} and the end: {lives(left_out.lives)}. "
            "Check their dates, and that each has a reading of every signal."
        )
    if left_out.failures:
        yield (
            f"Left out, as at or before the {watched}: {counted(len(left_out.failures), 'failure')}"
            f" in {lives(sorted(set(left_out.failures)))}. If they are real, the model understates "
            "early failures: add earlier readings, or correct the dates."
        )
    if too_long := overlong(definition.lives):
        yield (
            "Fitted, though far longer than all others, and enough to hide any wear: "
            f"{named(definition.lives, too_long)} The method `select` leaves such a life out."
        )
    absent = [name for name in definition.signals if name not in design.pieces.signals]
    repeats = [name for name in design.unexplained if name not in design.names]
    for names, reason in (
        (absent, "no reading has a value; check the spelling"),
        (design.constant, "the value never changes"),
        (repeats, "the signals listed earlier already say the same"),
    ):
        if names:
            yield f"Not fitted: {_signals(names)}, because {reason}."


def on_fit(result: HazardFitLikelihoodResult, fit: Fit) -> Iterator[str]:
    """Warn of each flag that is about the fit's parameters."""
    found, shape = result.flags, getattr(result.hazard, "shape", 0.0)
    if found.separation:
        yield (
            f"The records put no limit on the effect of {_signals(fit.separating())}, as when no "
            "unit failed with an alarm on. The fit uses `ridge` 1 to hold it finite, and has no "
            "tests. Do not trust that coefficient's size; drop the signal or add failures."
        )
    if (few := _too_few(fit)) and not found.weibayes:
        failures, parameters, mode = few
        which = f" of {quoted(mode)}" if mode else ""
        yield (
            f"The fit has only {counted(failures, 'failure')}{which} for "
            f"{counted(parameters, 'parameter')}, and each needs {FAILURES_A_PARAMETER}. "
            "Pool similar assets, fit fewer signals, or give `shape` or a `prior`."
        )
    if found.collinear:
        yield (
            f"Earlier signals explain over 95% of {_signals(_collinear(fit))}. The score is sound, "
            "but single coefficients are not. To read them, drop one of each such pair."
        )
    if found.poor_fit:
        yield (
            f"The failures' ages do not follow the fitted curve (`fit_distance` is "
            f"{result.fit_distance:.2f}, above 1.1). Look for two failure modes or groups of "
            "assets and fit each apart, or give `distribution` as `auto`. Trust a backtest over "
            "the model's own cost."
        )
    if found.steep:
        yield (
            f"A shape of {shape:.3g} is unusually steep. Check that planned removals were not "
            "recorded as failures."
        )
    if found.shape_at_bound:
        yield (
            f"The shape stopped at its bound of {shape:g}, so the records do not determine it and "
            "it has no standard error. Check the ages, or give `shape`."
        )


def on_chain(definition: HazardFitDefinition, fit: Fit, chain: FittedChain | None) -> Iterator[str]:
    """Warn of transitions that the records cannot support, or of a missing `interval`."""
    if chain is None:
        asked = ("states", "bands", "costs", "assess", "backtest")
        if unused := [f"`{name}`" for name in asked if getattr(definition, name)]:
            yield f"Give `interval`: without it, nothing is made of {_listed(unused)}."
        if fit.coefficients:
            yield (
                "`hazard` alone describes a unit whose signals stay at their `centre`. To set a "
                "limit or an age from this fit, give `interval`, which adds `condition`."
            )
        return
    if chain.condition.states > 1 and chain.unpaired:
        states = "state" if len(chain.unpaired) == 1 else "states"
        yield (
            f"No unit was inspected again after being seen in {states} "
            f"{_listed(list(map(str, chain.unpaired)))}, so a unit there is taken to stay there. "
            "Ask for fewer `states`, or add readings."
        )
    if chain.positions:
        yield (
            f"No asset ever changes its {_signals(chain.positions.signals)}, so that is taken to "
            "belong to the position, as a machine's model does. In the policy and the backtest "
            "each position keeps its value, and costs are for the average position."
        )
    elif chain.condition.states > 1 and not chain.ever_moves:
        yield (
            "No life ever changes state, though an asset's units differ. So the policy takes a new "
            "unit to draw its state afresh, as from a mix of suppliers. If you can choose the "
            "better sort, do that instead."
        )
    if chain.last_move > 1e-8:
        yield (
            "Inspections are so many intervals apart that the transitions had not settled when "
            "their search ended. Give an `interval` nearer the real time between readings."
        )


def on_assessments(result: HazardFitLikelihoodResult) -> Iterator[str]:
    """Pass on the first assessments' warnings, and say if there is no policy to judge by."""
    doubtful = [(n, each) for n, each in enumerate(result.assessments) if each.warnings]
    for number, each in doubtful[:_MOST_NAMED]:
        yield f"Assessment {number}: {' '.join(each.warnings)}"
    if len(doubtful) > _MOST_NAMED:
        yield f"Later assessments with warnings of their own: {len(doubtful) - _MOST_NAMED:,}."
    if result.assessments and not result.policy:
        yield "Without `costs` there is no policy, so each assessment's action is unknown."


def on_backtest(definition: HazardFitDefinition, test: FitBacktest) -> Iterator[str]:
    """Warn if the policy loses its backtest, or the records make that test doubtful."""
    ours = test.condition.cost_rate
    for name, rival in (
        ("a fixed age", test.fixed_age),
        ("running to failure", test.run_to_failure),
    ):
        if ours > rival.cost_rate * (1 + 1e-9):
            yield (
                f"The condition policy loses to {name} in the backtest: {figure(ours)} against "
                f"{figure(rival.cost_rate)} {per(definition.age_unit)}. Do not put it in force."
            )
    for name in ("condition", "fixed_age", "run_to_failure"):
        if (share := getattr(test, name).unresolved) > 0.1:
            yield (
                f"Under `{name}`, {percent(share)} of cycles outlast the records and are charged "
                "a replacement where those end, so its backtested cost is uncertain."
            )
    if not all(life.failed for life in definition.lives):
        yield (
            "Some lives ended without a failure. If those units were pulled because they looked "
            "bad, the backtest flatters every policy that would have left them in longer."
        )


def _too_few(fit: Fit) -> tuple[int, int, str] | None:
    """Failures, the parameters that they are too few for, and their mode if they are one's."""
    every = sum(each.parameters for each in fit.causes) + len(fit.design.names)
    counts = [(sum(each.failures for each in fit.causes), every, "")]
    counts += [(each.failures, each.parameters, name) for name, each in fit.modes.items()]
    return next((each for each in counts if each[0] < FAILURES_A_PARAMETER * each[1]), None)


def _in_words(hazard: Lifetime, unit: str) -> str:
    if modes := modes_of(hazard):
        return counted(len(modes), "failure mode")
    stated = dict(hazard) if isinstance(hazard, BaseModel) else {}
    words = [] if isinstance(hazard, Hazard) else [stated["distribution"]]
    words += [f"shape {stated['shape']:.3g}"] if "shape" in stated else []
    words += [
        f"{name} {figure(stated[name])}{unit}" for name in ("scale", "location") if name in stated
    ]
    return ", ".join(words)


def _collinear(fit: Fit) -> list[str]:
    return [name for name in fit.design.names if fit.design.unexplained[name] < 0.05]


def _signals(names: Sequence[str]) -> str:
    return _listed([quoted(name) for name in names])


def _listed(items: Sequence[str], count: int = 0) -> str:
    shown = list(items[:_MOST_NAMED])
    if more := max(count, len(items)) - len(shown):
        shown.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
