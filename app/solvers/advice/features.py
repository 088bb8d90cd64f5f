"""The indicators that are tried: several views of each signal, made without regard to failures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Flags, Floats, Integers
from app.solvers.advice.records import LifeRows
from app.solvers.indicators import Indicator, Past, changes

LEVELS = np.concatenate([np.linspace(-1.5, 0, 30, endpoint=False), np.linspace(0, 1.3, 105)])
"""What an indicator is rounded to: 0 is its usual value, and 1 about the worst of a life."""
USUAL = 30
"""The place of 0 among them."""

_LEVEL_EDGES = (LEVELS[1:] + LEVELS[:-1]) / 2
_DECAYS = (0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95)
_ROWS_TO_TUNE = 20_000
_YOUNG = 0.15
"""The share of a usual life's inspections in which a unit counts as young."""
_STEADY_WORTH, _DRIFTING_WORTH = 0.3, 2.5
"""Factors on a signal's prior weight. One that drifts as units age is far likelier to show wear."""


@dataclass(frozen=True)
class Feature:
    """An indicator on the records."""

    indicator: Indicator
    prior: float
    """Its weight before any failure is looked at. A signal's features have about 1 together."""
    usual: float
    span: float
    """The indicator is `usual + span * level`."""
    level: NDArray[np.uint8]
    """Each row's place in `LEVELS`."""

    @classmethod
    def of(
        cls, indicator: Indicator, prior: float, values: Floats, records: LifeRows
    ) -> "Feature | None":
        """Round an indicator's values to levels. None if it never rises above its usual value."""
        if not (known := ~np.isnan(values)).any():
            return None
        usual = float(np.median(values[known]))
        values = np.where(known, values, usual)
        worst = np.quantile(np.maximum.reduceat(values, records.firsts), 0.9)
        span = float(max(worst, np.quantile(values[records.failure_row], 0.75))) - usual
        if not span > 1e-9 * np.ptp(values):
            return None
        level = _LEVEL_EDGES.searchsorted((values - usual) / span).astype(np.uint8)
        return cls(indicator, prior, usual, span, level)


def young_rows(records: LifeRows, fresh: Flags) -> Flags:
    """The first few of each life's rows among those that are `fresh`."""
    so_far = np.cumsum(fresh)
    count: Integers = so_far - (so_far - fresh)[records.firsts][records.place]
    counts = count[records.lasts]
    return np.asarray(fresh & (count <= max(3, _YOUNG * np.median(counts[counts > 0]))))


def plain_indicator(records: LifeRows, name: str) -> Indicator:
    """A signal's level, as its logarithm if its noise grows with it, in standard deviations."""
    column = records.signals.index(name)
    fresh = records.fresh[:, column]
    values, life = records.values[fresh, column], records.life[fresh]
    logged = {}
    if values.min() >= 0 and len(np.unique(values[:_ROWS_TO_TUNE])) > 5:
        least = float(values[values > 0].min()) / (2 if values.min() == 0 else 10)
        logs = np.log(np.maximum(values, least))
        if _steadier(logs, values, ~changes(life)[1:]):
            logged, values = {name: least}, logs
    centre = float(np.median(values[young_rows(records, fresh)[fresh]]))
    return Indicator(weights={name: 1 / float(values.std())}, centre={name: centre}, logged=logged)


def _steadier(logs: Floats, values: Floats, follows: Flags) -> bool:
    """Whether steps between logarithms are clearly more even than those between the values."""
    steps, log_steps = (np.abs(np.diff(each))[follows] for each in (values, logs))
    if not log_steps.any():
        return False
    gain = math.log(steps.mean() / log_steps.mean()) - logs[1:][follows].mean()
    return bool(gain > 0.01)


def features_of(source: Indicator, records: LifeRows, mix: Floats, way: int = 0) -> list[Feature]:
    """The views of a mix of signals. `way` is 1 if only a high value can be bad."""
    found = []
    for indicator, prior, values in _views(source, records, mix, way):
        if feature := Feature.of(indicator, prior, values, records):
            found.append(feature)
    return found


def _views(
    source: Indicator, records: LifeRows, mix: Floats, way: int
) -> Iterator[tuple[Indicator, float, Floats]]:
    past, signals = records.past, records.signals
    fresh = records.fresh_in(source.weights)
    young = young_rows(records, fresh)
    noise, between = _spreads(mix[young], records.life[young])
    smoothing = _best_smoothing(source, records, mix, fresh)
    slow = {"decay": slow_decay(records)}

    forms: list[tuple[dict[str, object], float]] = [({}, 1.0)]
    if smoothing:
        forms = [({}, 0.3), (smoothing, 0.7)]
    if noise and between > 0.5 * noise:
        own = rise_of(source, records, mix)
        forms += [(form | own, weight) for form, weight in forms]
    if noise:
        forms.append((slow | {"view": "trend"}, 0.05))

    rises = _chance_of_rising(mix, records, young, fresh) if not way else 1.0
    drifts = _chance_of_drifting(mix, records, young, fresh)
    worth = _STEADY_WORTH + (_DRIFTING_WORTH - _STEADY_WORTH) * drifts
    for sign, chance in ((1, rises), (-1, 1 - rises)):
        weights = {name: sign * weight for name, weight in source.weights.items()}
        for form, weight in forms if chance else []:
            indicator = source.model_copy(update=form | {"weights": weights})
            yield indicator, worth * chance * weight, indicator.of_mix(sign * mix, past, signals)
    if noise and not way:
        scatter = source.model_copy(update={"view": "scatter", "decay": 0.35})
        yield scatter, 0.02, scatter.of_mix(mix, past, signals)
    if not way and drifts < 0.9 and (total := _running_total(source, records)):
        yield total, 0.03, total.of_mix(total.mix(records.values, signals), past, signals)


def rise_of(source: Indicator, records: LifeRows, mix: Floats) -> dict[str, object]:
    """The fields that make a mix's view its rise above the unit's own normal level."""
    young = young_rows(records, records.fresh_in(source.weights))
    noise, between = _spreads(mix[young], records.life[young])
    likeness = (noise / max(between, 0.1 * noise)) ** 2 if noise else 1.0
    return {"view": "rise", "noise": noise, "likeness": likeness}


def slow_decay(records: LifeRows) -> float:
    """Smoothing that reaches back over about a tenth of a usual life."""
    rows = float(np.median(records.lasts - records.firsts + 1))
    return 1 - 1 / max(3.0, rows / 10)


def _running_total(source: Indicator, records: LifeRows) -> Indicator | None:
    """The sum of a signal such as load, if that is positive and is not just another age."""
    [name] = source.weights
    values = records.values[:, records.signals.index(name)]
    known = ~np.isnan(values)
    counts = np.bincount(records.place[known])
    means = np.bincount(records.place[known], values[known])[counts > 0] / counts[counts > 0]
    if values[known].min() < 0 or means.std() < 0.15 * means.mean():
        return None
    return Indicator(weights={name: 1.0}, centre={name: 0.0}, view="total")


def _spreads(values: Floats, life: np.ndarray) -> tuple[float, float]:
    """The standard deviations of young units' values: within a unit, and between units."""
    place = np.cumsum(changes(life)) - 1
    counts = np.bincount(place)
    means = np.bincount(place, values) / counts
    if len(values) == len(counts) or len(counts) < 2:
        return 0.0, 0.0
    within = float(np.sum((values - means[place]) ** 2)) / (len(values) - len(counts))
    between = float(means.var(ddof=1) - np.mean(within / counts))
    noise = max(math.sqrt(within), 0.01 * float(values.std()))
    return noise, math.sqrt(max(between, 0.0))


def _best_smoothing(
    source: Indicator, records: LifeRows, mix: Floats, fresh: Flags
) -> dict[str, object]:
    """The smoothing that best foretells the next value; nothing if the last value does as well."""
    rows = np.flatnonzero(fresh)[:_ROWS_TO_TUNE]
    mix, life = mix[rows], records.life[rows]
    past = Past(life, records.slot[rows], records.fresh[rows], fresh[rows])
    follows = ~changes(life)[1:]
    if np.count_nonzero(follows) < 20:
        return {}
    following = mix[1:][follows]
    least_error, best = 0.97 * float(np.var(following - mix[:-1][follows])), {}
    for decay in _DECAYS:
        level = source.model_copy(update={"decay": decay})
        memory = level.recall(mix, past, records.signals)
        trend = level.model_copy(update={"view": "trend"}).value(mix, memory)[:-1][follows]
        error = following - level.value(mix, memory)[:-1][follows]
        spread = np.cov(error, trend)
        lead = float(np.clip(spread[0, 1] / spread[1, 1], 0, 1 / decay)) if spread[1, 1] else 0.0
        if (left := float(np.var(error - lead * trend))) < least_error:
            least_error, best = left, {"decay": decay, "lead": lead}
    return dict(best)


def _sureness(mix: Floats, records: LifeRows, young: Flags, later: Flags) -> float:
    """Student's t, over the lives, of the mean of the `later` rows less that of the `young`."""
    lives = len(records.firsts)
    counts, sums = (
        np.array([np.bincount(records.place[rows], each[rows], lives) for rows in (young, later)])
        for each in (np.ones(len(mix)), mix)
    )
    both = counts.all(axis=0)
    began, ended = sums[:, both] / counts[:, both]
    drift = ended - began
    if len(drift) < 3 or not drift.std():
        return 0.0
    return float(drift.mean() / drift.std() * math.sqrt(len(drift)))


def _chance_of_rising(mix: Floats, records: LifeRows, young: Flags, fresh: Flags) -> float:
    """How likely it is that high is bad, from where the mix stands as lives end."""
    last = np.zeros(len(mix), dtype=bool)
    last[records.lasts] = np.bincount(records.place, fresh & ~young) > 0
    return 0.5 + 0.45 * math.tanh(_sureness(mix, records, young, last) ** 3 / 20)


def _chance_of_drifting(mix: Floats, records: LifeRows, young: Flags, fresh: Flags) -> float:
    """How likely it is that the mix moves as units age, by the second half of each life."""
    late = 2 * np.arange(len(mix)) > (records.firsts + records.lasts)[records.place]
    return math.tanh((_sureness(mix, records, young, late & fresh & ~young) / 3.5) ** 4)
