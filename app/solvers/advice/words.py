"""Rules, the verdict and the summary, in the signals' own units and an engineer's words."""

import math
from collections.abc import Sequence

import numpy as np

from app.core.wording import counted, figure, per, percent, quoted
from app.solvers.advice.contest import Entrant
from app.solvers.advice.results import Candidate, CandidateRule, Trust
from app.solvers.indicators import Indicator
from app.solvers.model import RiskCurve

_MOST_NAMED = 4
_FEW, _ENOUGH = 5, 20
"""Failures: below the first, trust is low, and from the second it can be high."""


def _aged(age: float, unit: str | None) -> str:
    return f"{figure(age)} {unit}" if unit else f"age {figure(age)}"


def _listed(names: Sequence[str]) -> str:
    shown = [quoted(name) for name in names[:_MOST_NAMED]]
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def rule_in_words(entrant: Entrant, rule: CandidateRule, typical: float, unit: str | None) -> str:
    """Say a rule in one sentence. `typical` is a usual age at failure."""
    limits = entrant.rule.limits
    if alarm := entrant.alarm:
        side = "reaches" if alarm.high_is_bad else "falls below"
        return f"Replace when {quoted(alarm.signal)} {side} {alarm.level:.12g}."
    if np.isinf(limits).all():
        return "Run each unit until it fails."
    if entrant.groups:
        return _by_group(entrant.groups.signal, rule, unit)
    if len(limits) == 1:
        return f"Replace at {_aged(limits[0], unit)}."
    return _by_condition(rule, limits, typical, unit)


def _by_group(signal: str, rule: CandidateRule, unit: str | None) -> str:
    edges, parts = [figure(edge) for edge in rule.grading.edges], []
    for group, age in enumerate(rule.replacement_age_by_state):
        bounds = [f"at least {edge}" for edge in edges[:group][-1:]]
        bounds += [f"under {edge}" for edge in edges[group:][:1]]
        action = "run to failure" if age is None else f"replace at {_aged(age, unit)}"
        parts.append(f"where {quoted(signal)} is {' and '.join(bounds)}, {action}")
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


def _by_condition(rule: CandidateRule, limits: np.ndarray, typical: float, unit: str | None) -> str:
    """The levels at which a unit of middle age goes, and any age at which every unit does."""
    age = max(min(0.7 * typical, 0.7 * limits.max()), limits.min())
    state = int(np.argmax(limits <= age))
    if state == 0:
        return f"Replace at {_aged(limits.max(), unit)}, whatever the signals read."
    by_source: dict[tuple[object, ...], list[RiskCurve]] = {}
    for curve in rule.grading.curves:
        by_source.setdefault((curve.indicator.view, *curve.indicator.weights.items()), []).append(
            curve
        )
    target = math.exp(rule.grading.edges[state - 1])
    usual = sum(math.exp(each.log_risk(np.array(each.usual))) for each in rule.grading.curves)
    clauses = []
    for curves in by_source.values():
        values = np.linspace(curves[0].usual, curves[0].values[-1], 400)
        added = sum(np.exp(c.log_risk(values)) - np.exp(c.log_risk(values[0])) for c in curves)
        risks = usual + np.asarray(added)
        if risks[-1] >= target:
            clauses.append(_clause(curves[0].indicator, float(np.interp(target, risks, values))))
    if not clauses:
        ages = f"{_aged(limits.min(), unit)} on"
        return (
            f"Replace from {ages}, and the sooner the worse {_listed(rule.grading.signals)} read."
        )
    text = f"Replace when {', or '.join(clauses[:3])}"
    if limits[state - 1] < 1.5 * typical or limits[state] > 0.2 * age:
        text += f" (at {_aged(age, unit)}; an older unit goes sooner)"
    if limits.max() < 2 * typical:
        text += f", and at {_aged(limits.max(), unit)} in any case"
    return f"{text}."


def _clause(indicator: Indicator, value: float) -> str:
    """Say that an indicator has reached a value, in its signal's own unit."""
    names = sorted(indicator.weights)
    if len(names) > 1:
        change = {"rise": "has risen by", "trend": "is climbing by"}.get(indicator.view, "reaches")
        scale = "from 0 in a young unit to 1 at a usual failure"
        return f"the health index of {_listed(names)}, which runs {scale}, {change} {value:.2g}"
    [(name, weight)] = indicator.weights.items()
    step, is_logged = value / weight, name in indicator.logged
    subject = f"{quoted(name)}, smoothed," if indicator.decay else quoted(name)
    amount = percent(abs(math.expm1(min(step, 50)))) if is_logged else f"{abs(step):.3g}"
    side = "above" if weight > 0 else "below"
    if indicator.view == "level":
        level = indicator.moved(name, np.array(indicator.normal_value(name)), np.array(step))
        digits = 2 - math.floor(math.log10(abs(level - indicator.normal_value(name)) or 1))
        verb = "reaches" if weight > 0 else "falls to"
        return f"{subject} {verb} {round(float(level), digits):.12g}"
    if indicator.view == "rise":
        times = f"{math.exp(min(step, 50)):.2g} times" if is_logged else f"{amount} {side}"
        return f"{subject} is {times} the unit's own normal level"
    if indicator.view == "trend":
        return f"{subject} is {amount} {side} its recent level"
    if indicator.view == "scatter":
        return f"{quoted(name)} strays by {amount}, either way, from the unit's mean"
    return f"{quoted(name)}, added up over the intervals, reaches {figure(step)}"


def verdict(failures: int, winner: Candidate, has_signals: bool) -> tuple[Trust, str]:
    """How far to trust the advice, and what would help."""
    span, rests = winner.cost_rate_interval, counted(failures, "failure")
    ratio = span.high / span.low if span.low else 1.0
    if failures < _FEW or ratio > 3:
        helps = "pool similar assets, or add older records and the units still running"
        if not has_signals:
            helps += "; readings that give warning would help most"
        return "low", (
            f"Treat this as a first guess: it rests on {rests}, so it leans on how equipment "
            f"usually wears. To firm it up, {helps}."
        )
    if failures < _ENOUGH or ratio > 1.8:
        return "moderate", (
            f"Act on the rule, but budget for the whole range of its cost: it rests on {rests}. "
            "Fit again as more are logged."
        )
    return "high", f"The records carry this advice: it rests on {rests}, and held on unseen lives."


def summary(trust: Trust, winner: Candidate, saving: float | None, unit: str | None) -> str:
    """The trust, the rule, its cost and its saving."""
    span = winner.cost_rate_interval
    text = (
        f"Trust is {trust}. {winner.rule} That should cost {figure(winner.cost_rate)} {per(unit)} "
        f"({figure(span.low)} to {figure(span.high)})"
    )
    if saving is None:
        return f"{text}."
    if abs(saving) < 0.005:
        return f"{text}, the same as today's practice."
    return (
        f"{text}, {percent(abs(saving))} {'less' if saving > 0 else 'more'} than today's practice."
    )
