"""The method `simulate`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.core.wording import counted, figure
from app.solvers.errors import InvalidInput
from app.solvers.repair_or_replace import model as unit
from app.solvers.repair_or_replace.definition import RepairOrReplaceDefinition
from app.solvers.repair_or_replace.histories import PREVENTIVE, REPLACE, Lookup, run_histories
from app.solvers.repair_or_replace.model import RepairModel
from app.solvers.repair_or_replace.optimum import cost_in_words, optimum, question_of, warnings_on
from app.solvers.repair_or_replace.options import RepairLimits, RepairOrReplaceSimulateOptions
from app.solvers.repair_or_replace.results import RepairActionFigures, RepairOrReplaceSimulateResult
from app.solvers.repair_or_replace.solution import RepairCase
from app.solvers.repair_or_replace.tables import LimitArrays, PolicyTables, from_policy, rules_of
from app.solvers.schema import Quantiles

_MOST_EVENTS = 3e9
_MOST_EVENTS_A_CALL = 50_000_000
_EVENTS_A_CALL = 200_000
_MOST_SAMPLES = 10_000_000
_BATCHES = 100


class TooManyEvents(InvalidInput):
    """A simulation would pass its limit on failures and replacements."""

    def __init__(self) -> None:
        super().__init__(
            "Under this policy a unit fails or is replaced too often to simulate. Ask for fewer "
            "samples, or check the limits and the length of a sample.",
            *("options", "samples"),
        )


class PolicySimulation:
    """Samples of one policy's cost. With no horizon or discount they are periods of one history,
    so that no sample but the first starts from a new unit, and the cost is a rate."""

    def __init__(
        self,
        question: RepairCase,
        rules: PolicyTables,
        seed: int,
        period: float | None = None,
        assumed_quote_factor: float | None = None,
    ) -> None:
        model = question.model._replace(replace_at_failure=rules.replace_at_failure or 0)
        self.chained = question.horizon is None and model.discount == 0
        self.length = unit.sample_length(model, question.horizon, period)
        self._samples = np.empty((3, 0))  # The cost and two control variates, by sample.
        self.totals = np.zeros((2, 3))  # The count and the cost, by action.
        self.events = 0
        planned = math.nan if rules.start_planned is None else rules.start_planned
        self._arguments = (
            model,
            lookup_of(rules.repair_limit),
            rules.repair_limit is not None and rules.repair_limit.age_at == "restart",
            lookup_of(rules.replace_from_age),
            lookup_of(rules.preventive_age),
            assumed_quote_factor or model.quote_factor,
            np.array([*question.state, planned], dtype=float),
            self.chained,
            self.length,
            question.horizon or math.inf,
            _MOST_EVENTS_A_CALL,
            np.random.default_rng(seed),
        )
        if self.chained:
            self._run(math.ceil(100 * unit.mean_life(model) / self.length))
            self.totals[:], self.events = 0, 0

    def _run(self, samples: int) -> Floats:
        costs = np.empty((3, samples))
        events = run_histories(*self._arguments, costs, self.totals)
        if events >= _MOST_EVENTS_A_CALL:
            raise TooManyEvents
        self.events += events
        return costs / self.length if self.chained else costs

    def extend(self, samples: int, progress: Progress) -> bool:
        """Run until there are this many samples. False if time ran out first."""
        parts, done = [self._samples], len(self.costs)
        while done < samples and (done < 2 or not progress.out_of_time()):
            each = self.events / done if done else _EVENTS_A_CALL
            if done and each * samples > _MOST_EVENTS:
                raise TooManyEvents
            parts.append(self._run(min(samples - done, max(2, int(_EVENTS_A_CALL / each)))))
            done += parts[-1].shape[1]
            progress(done / samples)
        self._samples = np.concatenate(parts, axis=1)
        return done == samples

    @property
    def costs(self) -> Floats:
        """The cost of each sample so far."""
        return np.asarray(self._samples[0])

    def estimate(self, with_controls: bool = False) -> tuple[float, float]:
        """The mean cost and its standard error, which control variates make much smaller."""
        costs, controls = self.costs, self._samples[1:]
        if with_controls:
            spread = np.cov(self._samples)
            sizes = np.sqrt(spread.diagonal()[1:]) + 1e-100
            correlations = spread[1:, 1:] / np.outer(sizes, sizes)
            costs = (
                costs - np.linalg.lstsq(correlations, spread[1:, 0] / sizes)[0] / sizes @ controls
            )
        # Neighbouring periods of one history are not independent, but long batches of them are.
        size = max(1, len(costs) // _BATCHES) if self.chained else 1
        means = costs[: len(costs) // size * size].reshape(-1, size).mean(axis=1)
        return float(costs.mean()), float(means.std(ddof=1)) / math.sqrt(len(costs) / size)

    def run_until(self, precision: float, most_events: float, progress: Progress) -> bool:
        """Run until the standard error with controls is this share of the mean, or the work is
        spent. False if time ran out first."""
        wanted = 200 if self.chained else 30
        while self.extend(wanted, progress):
            mean, error = self.estimate(with_controls=True)
            most = min(_MOST_SAMPLES, int(wanted * most_events / self.events))
            # A few samples can miss a rare and costly event altogether.
            short = max((error / (precision * mean)) ** 2 if mean > 0 else 30, 3e5 / self.events)
            if short <= 1 or wanted >= most:
                return True
            wanted = min(most, int(wanted * min(30, 1.15 * short)))
        return False


def lookup_of(limits: LimitArrays | None) -> Lookup:
    """Lay out a table for the kernel. None becomes a table of no limit."""
    limits = limits or _constant(math.inf)
    return (
        np.zeros(1, np.int64) if limits.failures is None else limits.failures.astype(np.int64),
        np.zeros(1) if limits.times_left is None else limits.times_left.astype(float),
        np.zeros(1) if limits.ages is None else limits.ages.astype(float),
        np.array(limits.values, dtype=float, order="C"),
    )


def _constant(value: float) -> LimitArrays:
    return LimitArrays(np.full((1, 1, 1), value))


def _constant_rules(limits: RepairLimits, scale: float) -> PolicyTables:
    def table(value: float | None, unit_: float) -> LimitArrays | None:
        return None if value is None else _constant(value / unit_)

    return PolicyTables(
        table(limits.repair_limit, 1.0),
        table(limits.replace_from_age, scale),
        table(limits.preventive_age, scale),
        limits.replace_at_failure,
    )


def by_quote_alone(rules: PolicyTables) -> PolicyTables:
    """A policy's repair limit says all that its age limit does, and is right for any shape."""
    return replace(rules, replace_from_age=None) if rules.repair_limit else rules


@dataclass(frozen=True)
class _PolicyToRun:
    name: str
    rules: PolicyTables
    warnings: list[str]


def _chosen(
    definition: RepairOrReplaceDefinition,
    options: RepairOrReplaceSimulateOptions,
    question: RepairCase,
) -> _PolicyToRun:
    scale = definition.hazard.scale
    if options.limits:
        return _PolicyToRun("these limits have", _constant_rules(options.limits, scale), [])
    if options.policy:
        return _PolicyToRun(
            "this policy has", by_quote_alone(from_policy(options.policy, scale)), []
        )
    solution = optimum(definition, question)
    rules = by_quote_alone(rules_of(question, solution))
    return _PolicyToRun("the best policy has", rules, warnings_on(question, solution))


def _may_replace(model: RepairModel, rules: PolicyTables) -> bool:
    """Whether the actions or any limit could ever end a unit's service."""
    tables = (rules.repair_limit, rules.replace_from_age, rules.preventive_age)
    limited = any(table and np.isfinite(table.values).any() for table in tables)
    return limited or bool(rules.replace_at_failure) or model.repair_chance == 0


def _check_rate_if_never_replaced(question: RepairCase) -> None:
    """Refuse a cost rate that would only tell how long the simulation ran."""
    repairing = question.model._replace(repair_chance=1.0, preventive=False)
    grows = unit.evident_rate(repairing) == math.inf
    if question.horizon is None and (grows or unit.failures_die_away(repairing)):
        trend = "grows without bound" if grows else "falls for ever"
        raise InvalidInput(
            f"A unit that is never replaced has no long-run cost rate to simulate: it {trend}. "
            "Set a limit that replaces it, or give a `horizon` or a `discount_rate`.",
            *("definition", "horizon"),
        )


def simulate(
    definition: RepairOrReplaceDefinition,
    options: RepairOrReplaceSimulateOptions,
    progress: Progress,
) -> RepairOrReplaceSimulateResult:
    """Run the given limits or policy, or else the best one, and report how the cost scatters."""
    scale = definition.hazard.scale
    question = question_of(definition, options.tolerance, progress.part(0, 0.2))
    chosen = _chosen(definition, options, question)
    if not _may_replace(question.model, chosen.rules):
        _check_rate_if_never_replaced(question)
    period = options.period and options.period / scale
    run = PolicySimulation(question, chosen.rules, options.seed, period)
    finished = run.extend(options.samples, progress.part(0.2, 1))
    if not run.totals[0, [REPLACE, PREVENTIVE]].any():
        _check_rate_if_never_replaced(question)

    per = 1 / scale if run.chained else 1.0
    mean, error = (each * per for each in run.estimate())
    rate = mean if run.chained else None
    if question.horizon is None and not run.chained and question.state == unit.NEW:
        rate = mean * definition.discount_rate
    counts, parts = run.totals / len(run.costs)
    parts = parts * per / run.length if run.chained else parts
    actions = list(RepairActionFigures.model_fields)
    return RepairOrReplaceSimulateResult(
        summary=(
            f"Over {counted(len(run.costs), 'sample')}, {chosen.name} "
            f"{cost_in_words(definition, mean)}, with a standard error of {figure(error)}."
        ),
        warnings=chosen.warnings,
        cut_short=not finished,
        cost_rate=rate,
        expected_cost=None if run.chained else mean,
        standard_error=error,
        cost_quantiles=Quantiles.of(run.costs * per),
        cost_parts=RepairActionFigures(**dict(zip(actions, parts.tolist(), strict=True))),
        counts=RepairActionFigures(**dict(zip(actions, counts.tolist(), strict=True))),
        samples=len(run.costs),
        period=run.length * scale,
    )
