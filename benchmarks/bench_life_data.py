"""Fits of the nine distributions: speed against four peers, coverage of B10, and public sets.

The lives are 15% Weibull(1.2, 150) and 85% Weibull(3, 1000), censored uniformly on 0 to 2,000. Each
side goes from arrays to parameters. The peers are SurPyval, `reliability`, lifelines and ReLife, at
their defaults and with no plots, and their time is the sum of each distribution's fastest. At
100,000 lives only those are run that were within three times of the fastest at 1,650. The answers
agree if no peer's log-likelihood is higher than ours. That leaves out SurPyval's three-parameter
Weibull when its location is negative, which lets units fail before age 0.
"""

import csv
import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from app.core.arrays import Flags, Floats
from app.solvers.hazard_fit.b_lives import Profile, b_life
from app.solvers.hazard_fit.families import FAMILIES
from app.solvers.hazard_fit.fitting import fit_pieces
from app.solvers.hazard_fit.records import RiskPieces
from app.solvers.hazard_fit.settings import FitSettings
from app.solvers.hazard_fit.surface import CauseAlone
from app.solvers.registry import solve
from benchmarks import public_lives as public
from benchmarks.measure import Row, cpu_seconds, faster, in_memory, in_own_process, public_data

REGULAR = [name for name, family in FAMILIES.items() if family.regular]
TARGETS = {1650: (30, 100), 100_000: (15, 60)}
SAMPLES = 1000


def sample(size: int) -> tuple[Floats, Flags]:
    """The ages at which the benchmark's lives end, and whether each failed."""
    random = np.random.default_rng(1)
    weak = random.random(size) < 0.15
    life = np.where(weak, 150 * random.weibull(1.2, size), 1000 * random.weibull(3, size))
    removal = random.uniform(0, 2000, size)
    return np.minimum(life, removal), life <= removal


def _pieces(ages: Floats, failed: Flags) -> RiskPieces:
    size, piece = len(ages), np.flatnonzero(failed)
    lives = np.arange(size), np.zeros(size), ages, np.zeros((0, size)), np.ones(size)
    return RiskPieces([], *lives, [""], piece, ages[piece], ages[piece], 0 * piece)


def _ours(names: list[str], ages: Floats, failed: Flags) -> dict[str, float]:
    alone, found = CauseAlone(_pieces(ages, failed), 0), {}
    for name in names:
        top = alone.maxima(FAMILIES[name])[0]
        FAMILIES[name].hazard(top.parameters, alone.sample.oldest_age)
        found[name] = top.value - alone.sample.failures * math.log(alone.sample.oldest_age)
    return found


def _peers() -> dict[str, dict[str, Callable[[Floats, Flags], float]]]:
    """By distribution, each peer's fit, which returns its log-likelihood."""
    import lifelines
    import surpyval
    from reliability import Fitters
    from relife import lifetime_models

    def by_surpyval(name: str, ages: Floats, failed: Flags, **more: Any) -> float:
        model = getattr(surpyval, name).fit(ages, (~failed).astype(int), **more)
        return -math.inf if more and model.gamma < 0 else -float(model.neg_ll())

    def by_surpyval_mixture(ages: Floats, failed: Flags) -> float:
        model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        model.fit(ages, (~failed).astype(int))
        return -float(model.neg_ll())

    def by_reliability(name: str, ages: Floats, failed: Flags) -> float:
        quiet = {"show_probability_plot": False, "print_results": False}
        return float(getattr(Fitters, f"Fit_{name}")(ages[failed], ages[~failed], **quiet).loglik)

    def by_lifelines(name: str, ages: Floats, failed: Flags) -> float:
        return float(getattr(lifelines, f"{name}Fitter")().fit(ages, failed).log_likelihood_)

    def by_relife(name: str, ages: Floats, failed: Flags) -> float:
        model = getattr(lifetime_models, name)().fit(ages, event=failed)
        return -float(model.fitting_results.neg_log_likelihood)

    fitters = {"SurPyval": by_surpyval, "reliability": by_reliability}
    fitters |= {"lifelines": by_lifelines, "ReLife": by_relife}
    names = {
        "weibull": ("Weibull", "Weibull_2P", "Weibull", "Weibull"),
        "exponential": ("Exponential", "Exponential_1P", "Exponential", "Exponential"),
        "lognormal": ("LogNormal", "Lognormal_2P", "LogNormal", None),
        "loglogistic": ("LogLogistic", "Loglogistic_2P", "LogLogistic", "LogLogistic"),
        "gamma": ("Gamma", "Gamma_2P", None, "Gamma"),
        "gompertz": ("Gompertz", None, None, "Gompertz"),
        "weibull3": (None, "Weibull_3P", None, None),
        "weibull_mixture": (None, "Weibull_Mixture", None, None),
        "weibull_competing": (None, "Weibull_CR", None, None),
    }
    found: dict[str, dict[str, Callable[[Floats, Flags], float]]] = {
        ours: {peer: partial(fitters[peer], n) for peer, n in zip(fitters, own, strict=True) if n}
        for ours, own in names.items()
    }
    found["weibull3"]["SurPyval"] = partial(by_surpyval, "Weibull", offset=True)
    found["weibull_mixture"]["SurPyval"] = by_surpyval_mixture
    return found


def _timed(fit: Callable[[], float]) -> tuple[float, float]:
    """The least CPU time of up to five calls within half a second, and what they return."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.5:
        start = time.process_time()
        log_likelihood = fit()
        times.append(time.process_time() - start)
    return min(times), log_likelihood


def speed() -> Iterator[Row]:
    """Six and nine distributions against the fastest peer of each."""
    peers = _peers()
    for size, targets in TARGETS.items():
        ages, failed = sample(size)
        ours, seconds, agree = _ours(list(FAMILIES), ages, failed), {}, {}
        for name, fits in peers.items():
            with warnings.catch_warnings(action="ignore"):
                runs = {peer: _timed(partial(fit, ages, failed)) for peer, fit in fits.items()}
            seconds[name] = min(spent for spent, _ in runs.values())
            agree[name] = not any(theirs > ours[name] + 1e-3 for _, theirs in runs.values())
            peers[name] = {p: fit for p, fit in fits.items() if runs[p][0] < 3 * seconds[name]}
        for names, target in zip((REGULAR, list(FAMILIES)), targets, strict=True):
            yield faster(
                f"Fit {len(names)} distributions to {size:,} lives",
                cpu_seconds(partial(_ours, names, ages, failed)),
                "the fastest of each",
                sum(seconds[name] for name in names),
                target,
                all(agree[name] for name in names),
            )


def whole_job() -> float:
    """An `auto` job on 100,000 lives, from its definition to its result."""
    lives = [
        {"end_age": float(a), "failed": bool(f)} for a, f in zip(*sample(100_000), strict=True)
    ]
    solve("hazard_fit", {"lives": lives, "distribution": "auto"}, "likelihood")
    return 0.0


def coverage() -> Iterator[Row]:
    """How often the 95% bounds on B10 hold the truth, with removals at random."""
    truths = {
        "weibull": stats.weibull_min(2.2, scale=1000),
        "exponential": stats.expon(scale=1000),
        "lognormal": stats.lognorm(0.6, scale=1000),
        "loglogistic": stats.fisk(3, scale=1000),
        "gamma": stats.gamma(4, scale=250),
        "gompertz": stats.gompertz(0.05, scale=350),
    }
    for seed, (name, truth) in enumerate(truths.items()):
        random, settings = (
            np.random.default_rng(seed),
            FitSettings.model_validate({"distribution": name}),
        )
        lives = truth.rvs((SAMPLES, 100), random_state=random)
        removals, b10, covered = random.uniform(0, 3000, lives.shape), truth.ppf(0.1), 0
        for life, removal in zip(lives, removals, strict=True):
            pieces = _pieces(np.minimum(life, removal), life <= removal)
            [cause] = fit_pieces(pieces, settings).causes
            low, high = Profile(CauseAlone(pieces, 0), cause, 0.95).factors(b_life(10))
            covered += (low or 0) <= b10 / b_life(10)(cause.hazard) <= (high or math.inf)
        work, share = f"Bounds on B10, {SAMPLES:,} samples of 100 lives: {name}", covered / SAMPLES
        yield Row(work, f"{share:.1%} cover", "", "", "93% to 97%", 0.93 <= share <= 0.97, None)


def _smrd(name: str) -> list[dict[str, object]]:
    """One of Meeker and Escobar's (1998) sets. `Left` was found failed at its one inspection."""
    with public_data(f"smrd_{name}.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [
        {
            "end_age": float(row.get("hours") or row["miles"]),
            "failed": (failed := row["event"] not in ("Censored", "Right")),
            "count": int(float(row.get("count", 1))),
            "failed_after": 0 if row["event"] == "Left" else None,
            "mode": row.get("mode") if failed else None,
        }
        for row in rows
        if float(row.get("count", 1))
    ]


# The Weibulls' shapes and scales, B10 with any bounds, and what `auto` takes.
REFERENCE: dict[str, tuple[list[float], list[float], list[str]]] = {
    "bearingcage": ([2.03532, 11792.2], [3903.1, 2094.3, 22144], ["weibull"]),
    "fan": ([1.05845, 26296.8], [3137.2, 1420.2, 5662.5], ["exponential"]),
    "turbine": ([2.17578, 46.7772], [16.628, 13.353, 19.586], ["weibull"]),
    "shockabsorber": ([3.38395, 31205.8, 2.82221, 40865.9], [13615], ["weibull"] * 2),
    "power_transformer": ([3.46597, 81.4432], [42.548, 40.008, 44.897], ["gompertz"]),
}


def public_sets() -> Iterator[Row]:
    """Fits of public data against values from an independent implementation, to 1e-4."""
    for name, (parameters, b10, chosen) in REFERENCE.items():
        lives = public.grid_assets(name) if name == "power_transformer" else _smrd(name)
        fit, auto = (
            solve("hazard_fit", {"lives": lives, "distribution": each}, "likelihood").model_dump()
            for each in ("weibull", "auto")
        )
        hazards, taken = (
            each["hazard"].get("modes", {"": each["hazard"]}).values() for each in (fit, auto)
        )
        found = [hazard[field] for hazard in hazards for field in ("shape", "scale")]
        found += filter(None, fit["b_lives"]["b10"].values())
        forms = [hazard["distribution"] for hazard in taken]
        agree = bool(np.allclose(found, parameters + b10, rtol=1e-4)) and forms == chosen
        yield Row(f"Life data: {name}", f"`auto` takes {forms[0]}", "", "", "", True, agree)


def run() -> Iterator[Row]:
    """Every row, with those that need public data last."""
    yield from speed()
    yield in_memory("An `auto` fit to 100,000 lives", in_own_process(whole_job)[1], 500)
    yield from coverage()
    yield from public_sets()
