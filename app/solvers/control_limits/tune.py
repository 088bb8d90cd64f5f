"""The method `tune`: settings for `ga` from a response surface, then a trial on fresh seeds."""

from collections import deque

import numpy as np
from scipy.stats import mannwhitneyu

from app.core.arrays import Floats, Integers
from app.core.progress import Progress
from app.core.wording import figure, percent
from app.solvers.control_limits.definition import ControlLimitsDefinition
from app.solvers.control_limits.ga import evolve
from app.solvers.control_limits.genes import Genome
from app.solvers.control_limits.model import ScenarioTree
from app.solvers.control_limits.options import ControlLimitsGaOptions, ControlLimitsTuneOptions
from app.solvers.control_limits.plan import SAME_COST
from app.solvers.control_limits.surface import ResponseSurface, box_behnken
from app.solvers.control_limits.tuning_results import (
    ControlLimitsTuneResult,
    GaSettings,
    TuningRun,
    TuningSurface,
    TuningTrial,
)

LEVELS = {
    "population": (60, 100, 200),
    "max_children": (30, 40, 60),
    "min_children": (5, 10, 20),
    "sigma_start": (0.2, 1.0, 3.0),
    "sigma_end": (0.001, 0.01, 0.1),
    "modulation": (2.0, 2.5, 3.0),
}
SIGNIFICANCE = 0.05
POOR_FIT = 0.5


def solve(
    definition: ControlLimitsDefinition, options: ControlLimitsTuneOptions, progress: Progress
) -> ControlLimitsTuneResult:
    """Run the design, take the settings where its surface is lowest, and try them afresh."""
    genome, design = Genome(ScenarioTree(definition)), box_behnken()
    bound = genome.model.best_policy[0]
    runs, trials = len(design) * options.replications, 2 * options.samples
    seeds = np.random.default_rng(options.seed).choice(2**31, runs + trials, replace=False)
    halfway = runs / (runs + trials)

    settings = [_settings(point, options) for point in design]
    excess = _excess(genome, settings, seeds[:runs], progress.part(0, halfway))
    points = np.repeat(design, options.replications, axis=0)
    surface = ResponseSurface.fit(points, excess.ravel())
    residual = (excess.ravel() - surface.at(points)) / (excess.max() or 1)
    variance = np.var(excess / (excess.max() or 1))
    r_squared = float(1 - np.mean(residual**2) / variance) if variance > SAME_COST**2 else None

    best = surface.minimum() if r_squared is not None else np.zeros(len(LEVELS))
    chosen = _settings(best, options)
    defaults = ControlLimitsGaOptions(variant=options.variant, iterations=options.iterations)
    fresh = _excess(genome, [chosen, defaults], seeds[runs:], progress.part(halfway, 1))
    trial = _trial(fresh[0], fresh[1], bound)
    return ControlLimitsTuneResult(
        summary=_summary(trial, options.samples),
        warnings=definition.condition.warnings() + _warnings(r_squared),
        options=_reported(chosen),
        beats_defaults=_wins(trial),
        trial=trial,
        lower_bound=bound,
        surface=TuningSurface(
            factors=list(LEVELS),
            levels=[list(levels) for levels in LEVELS.values()],
            constant=bound + surface.constant,
            linear=surface.linear.tolist(),
            quadratic=surface.quadratic.tolist(),
            r_squared=r_squared,
            predicted_cost=bound + float(surface.at(best)),
        ),
        runs=[
            TuningRun(options=_reported(each), costs=(bound + row).tolist())
            for each, row in zip(settings, excess, strict=True)
        ],
    )


def _settings(point: Floats, options: ControlLimitsTuneOptions) -> ControlLimitsGaOptions:
    """The levels are unevenly spaced, so a coded value is read along the lines between them."""
    values = options.model_dump(include={"variant", "iterations"})
    for (name, levels), coded in zip(LEVELS.items(), point, strict=True):
        value = float(np.interp(coded, [-1, 0, 1], levels))
        values[name] = round(value) if isinstance(levels[0], int) else round(value, 4)
    return ControlLimitsGaOptions(**values)


def _reported(options: ControlLimitsGaOptions) -> GaSettings:
    return GaSettings(**options.model_dump(exclude={"seed"}))


def _excess(
    genome: Genome, settings: list[ControlLimitsGaOptions], seeds: Integers, progress: Progress
) -> Floats:
    """`[setting, replication]`: how far above the bound each search ends, each on its own seed."""

    def search(index: int, _: Progress) -> float:
        options = settings[index * len(settings) // len(seeds)]
        seeded = options.model_copy(update={"seed": int(seeds[index])})
        return float(deque(evolve(genome, seeded), maxlen=1)[0].costs[0])

    costs = np.array(progress.each(len(seeds), search))
    # Rounded, so that searches which end at the same limits tie exactly.
    bound = genome.model.best_policy[0]
    step = SAME_COST * bound or 1.0
    excess = np.rint((costs - bound) / step) * step if bound else costs
    return np.asarray(np.maximum(excess, 0).reshape(len(settings), -1))


def _trial(chosen: Floats, defaults: Floats, bound: float) -> TuningTrial:
    all_tied = np.ptp([chosen, defaults]) == 0
    return TuningTrial(
        chosen_cost=bound + chosen.mean(),
        default_cost=bound + defaults.mean(),
        p_value=1.0 if all_tied else mannwhitneyu(chosen, defaults, alternative="less").pvalue,
    )


def _wins(trial: TuningTrial) -> bool:
    return trial.p_value < SIGNIFICANCE and trial.chosen_cost < trial.default_cost


def _summary(trial: TuningTrial, samples: int) -> str:
    if _wins(trial):
        gain = percent(1 - trial.chosen_cost / trial.default_cost)
        return (
            f"The tuned settings beat the defaults: on {samples} fresh seeds each, their plans "
            f"cost {gain} less."
        )
    return (
        f"Keep the defaults: on {samples} fresh seeds each, the tuned settings were not clearly "
        f"better, at a mean cost of {figure(trial.chosen_cost)} against "
        f"{figure(trial.default_cost)}."
    )


def _warnings(r_squared: float | None) -> list[str]:
    if r_squared is None:
        return ["Every search ended at the same cost, so the settings do not matter here."]
    if r_squared < POOR_FIT:
        return [
            f"The settings explain only {percent(r_squared)} of the differences in cost, so the "
            "surface is a weak guide. Go by the trial on fresh seeds."
        ]
    return []
