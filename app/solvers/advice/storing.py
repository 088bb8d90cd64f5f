"""An entrant as data: a grading, a lifetime with a risk for each state, and age limits."""

import math

import numpy as np

from app.core.arrays import Floats, or_nulls
from app.solvers.advice.chain import RiskChain
from app.solvers.advice.contest import Entrant
from app.solvers.advice.features import LEVELS, USUAL, plain_indicator
from app.solvers.advice.hazards import Term
from app.solvers.advice.outlooks import learn_outlook
from app.solvers.advice.results import CandidateRule
from app.solvers.advice.rules import Banded
from app.solvers.advice.study import Study
from app.solvers.hazard_fit.definition import OTHER
from app.solvers.hazard_fit.records import REPAIR
from app.solvers.lifetime.condition import LARGEST_LOG_RISK, Condition
from app.solvers.lifetime.hazards import ModesHazard
from app.solvers.lifetime.table import TableHazard
from app.solvers.lifetime.weibull import Hazard
from app.solvers.model import Grading, RiskCurve

_MOST_AGES = 400
_ROUNDS, _ROUNDS_FOR_GROUPS = 30, 1000


def stored(entrant: Entrant, study: Study) -> CandidateRule:
    """The form in which a rule is returned, and put in force."""
    rule, chain = entrant.rule, entrant.rule.chain
    grading = _grading(entrant, study)
    accrued, risks = _separated(chain)
    condition = Condition(
        log_risk=np.clip(np.log(risks), -LARGEST_LOG_RISK, LARGEST_LOG_RISK).tolist(),
        transition=np.minimum(chain.transition, 1.0).tolist(),
        initial=np.minimum(chain.initial, 1.0).tolist(),
    )
    waits = bool(grading.signals) and entrant.groups is None
    return CandidateRule(
        hazard=_by_mode(chain.ages, accrued, study),
        repair_hazard=_repairs(rule, risks, study),
        condition=condition if study.interval else None,
        grading=grading,
        replace_at="inspections" if waits else "any_time",
        replacement_age_by_state=or_nulls(rule.limits),
    )


def _grading(entrant: Entrant, study: Study) -> Grading:
    rule, records = entrant.rule, study.watched
    edges = rule.edges.tolist()
    if entrant.groups:
        return Grading(edges=edges, signal=entrant.groups.signal)
    if alarm := entrant.alarm:
        values = records.values[:, records.signals.index(alarm.signal)]
        outlook = None
        if alarm.signal in study.moving and entrant.is_sound:
            plain = plain_indicator(records, alarm.signal)
            weights = {alarm.signal: plain.weights[alarm.signal] * (1 if alarm.high_is_bad else -1)}
            source = plain.model_copy(update={"weights": weights})
            outlook = learn_outlook(records, rule, study.pace, [source], values)
        return Grading(edges=edges, signal=alarm.signal, outlook=outlook)
    if study.by_signals is None or rule is not study.by_signals.rule:
        return Grading(edges=[])
    terms = study.by_signals.hazards.stakes.terms
    curves = [_curve(term) for term in terms]
    grading = Grading(edges=edges, curves=curves)
    if not entrant.is_sound:
        return grading
    columns = [records.signals.index(name) for name in grading.signals]
    past = records.past._replace(fresh=records.fresh[:, columns])
    scores = grading.scores(grading.recalled(records.values[:, columns], past))
    indicators = [curve.indicator for curve in curves]
    outlook = learn_outlook(records, rule, study.pace, indicators, scores)
    return Grading(edges=edges, curves=curves, outlook=outlook)


def _curve(term: Term) -> RiskCurve:
    feature = term.feature
    kept = np.append(np.arange(0, USUAL, 3), np.arange(USUAL, len(LEVELS), 2))
    return RiskCurve(
        indicator=feature.indicator,
        values=(feature.usual + feature.span * LEVELS[kept]).tolist(),
        log_risks=np.log(term.risk[kept]).tolist(),
        usual=feature.usual,
    )


def _separated(chain: RiskChain) -> tuple[Floats, Floats]:
    """A hazard by step and a risk by state whose product is nearest to the chain's hazard.

    They expect the same failures at each age, and in each state, of units that are left in.
    """
    if len(chain.initial) == 1:
        return chain.accrued[:, 0], np.ones(1)
    time = chain.reach(chain.never) * chain.per_step[-1]
    # So that a state or an age which no unit reaches has its figure too.
    by_state = time.sum(axis=0) / time.sum() + 1e-6
    rounds = _ROUNDS
    if chain.initial.all() and np.array_equal(chain.transition, np.eye(len(by_state))):
        # Groups of positions may hardly share an age. The longest-lived speaks for the oldest.
        time[:, np.argmax(time.sum(axis=0) / chain.initial)] += 1e-12 * time.max()
        rounds = _ROUNDS_FOR_GROUPS
    else:
        time += 1e-3 * np.outer(time.sum(axis=1) + 1e-9 * time.max(), by_state)
    failures, risks = time * chain.accrued, np.ones(len(chain.initial))
    for _ in range(rounds):
        accrued = failures.sum(axis=1) / (time @ risks)
        risks = failures.sum(axis=0) / (accrued @ time)
        risks /= risks @ by_state
    return failures.sum(axis=1) / (time @ risks), risks


def _by_mode(ages: Floats, accrued: Floats, study: Study) -> TableHazard | ModesHazard:
    """Modes that have costs of their own share the hazard as they share the failures by age."""
    if len(study.records.modes) == 1:
        return _table(ages, accrued)
    parts = {
        name or (OTHER if OTHER not in study.records.modes else "the rest"): np.diff(
            study.cells.accrued(study.rates_by_cause[cause], ages)
        )
        for cause, name in enumerate(study.records.modes)
        if cause in study.rates_by_cause
    }
    each = accrued / sum(parts.values())
    return ModesHazard(modes={name: _table(ages, part * each) for name, part in parts.items()})


def _repairs(rule: Banded, risks: Floats, study: Study) -> Hazard | None:
    """A Weibull through two points of the repairs' hazard.

    The states' `risks` multiply it, so it is divided by their mean under this rule.
    """
    if (rates := study.rates_by_cause.get(REPAIR)) is None:
        return None
    age, time = study.cells.typical, rule.chain.reach(rule.limits) * rule.chain.per_step[-1]
    early, late = study.cells.accrued(rates, np.array([age / 3, age])).tolist()
    shape = min(max(math.log(late / early, 3), 0.2), 20.0)
    mean_risk = float(np.average(risks, weights=time.sum(axis=0)))
    return Hazard(shape=shape, scale=age * (mean_risk / late) ** (1 / shape))


def _table(ages: Floats, accrued: Floats) -> TableHazard:
    kept = np.arange(len(accrued))[::-1][:: math.ceil(len(accrued) / _MOST_AGES)][::-1]
    return TableHazard(
        ages=ages[1:][kept].tolist(),
        cumulative=np.minimum(np.cumsum(accrued)[kept], 1e29).tolist(),
        tail_rate=min(float(accrued[-1] / (ages[-1] - ages[-2])), 1e29),
    )
