"""The means, the bands and the stocks, put together as a result."""

from typing import Any

import numpy as np

from app.core.arrays import Floats
from app.core.progress import Progress
from app.core.wording import counted, figure
from app.solvers.forecast.definition import ForecastDefinition
from app.solvers.forecast.futures import quantile, simulate
from app.solvers.forecast.means import means_of
from app.solvers.forecast.options import ForecastRenewalOptions
from app.solvers.forecast.results import (
    QUANTITIES,
    ForecastOfModel,
    ForecastPeriod,
    ForecastRenewalResult,
    ForecastTotal,
)
from app.solvers.forecast.work import check_work
from app.solvers.plant.prices import wear_of
from app.solvers.plant.results import date_of, left_out_sentence


def solve(
    plant: ForecastDefinition, options: ForecastRenewalOptions, progress: Progress
) -> ForecastRenewalResult:
    """Forecast the plant. Arrays here are `[quantity, period]`, in the order of `QUANTITIES`."""
    wears = {name: wear_of(plant.models[name]) for name in plant.places_by_model}
    means = np.zeros((len(QUANTITIES), plant.periods))
    by_model = {name: ForecastOfModel(planned=0, failures=0, cost=0) for name in plant.models}
    for done, (name, wear) in enumerate(wears.items()):
        progress(0.2 * done / len(wears))
        own = means_of(wear, plant.units_of(name), plant)
        by_model[name] = ForecastOfModel(**dict(zip(QUANTITIES, own.sum(axis=1), strict=True)))
        means += own

    values, spares = None, None
    if options.samples:
        # Old units under repair may fail far more often than a new one let `check` expect.
        check_work(plant, options.samples, float(means[:2].sum()) / 2)
        futures = simulate(plant, wears, options.samples, options.seed, progress.part(0.2, 1))
        values, spares = futures.values, futures.spares if plant.spares else None
    [whole] = _bands(means.sum(axis=1, keepdims=True), _over_all(values))
    starts = plant.period * np.arange(plant.periods)
    total = ForecastTotal(**whole)
    return ForecastRenewalResult(
        summary=_summary(plant, total),
        warnings=plant.warnings() + _warnings(plant, options),
        periods=[
            ForecastPeriod(start=starts[number], starts_at=date_of(plant, number), **bands)
            for number, bands in enumerate(_bands(means, values))
        ],
        total=total,
        by_model=by_model,
        present_value=float(means[-1] @ np.exp(-plant.discount_rate * starts)),
        spares=spares,
        left_out=plant.left_out,
    )


def _over_all(values: Floats | None) -> Floats | None:
    return None if values is None else values.sum(axis=2, keepdims=True)


def _bands(means: Floats, values: Floats | None) -> list[dict[str, Any]]:
    """For each period, the band of each quantity. `values` has one such array a future."""
    low = high = np.full(means.shape, None)
    if values is not None:
        low, high = quantile(values, 0.1), quantile(values, 0.9)
    return [
        {
            name: {"mean": mean, "p10": p10, "p90": p90}
            for name, mean, p10, p90 in zip(QUANTITIES, *period, strict=True)
        }
        for period in zip(means.T.tolist(), low.T.tolist(), high.T.tolist(), strict=True)
    ]


def _summary(plant: ForecastDefinition, total: ForecastTotal) -> str:
    cost, units = total.cost, counted(plant.count, "unit")
    band = ""
    if cost.p10 is not None and cost.p90 is not None:
        band = f" ({figure(cost.p10)} to {figure(cost.p90)} in eight futures of ten)"
    return (
        f"Over {figure(plant.horizon)} {plant.time_unit or 'units of time'}, expect "
        f"{figure(round(total.planned.mean, 1))} planned replacements and "
        f"{figure(round(total.failures.mean, 2))} failures among {units}, at a cost of "
        f"{figure(cost.mean)}{band}.{left_out_sentence(plant)}"
    )


def _warnings(plant: ForecastDefinition, options: ForecastRenewalOptions) -> list[str]:
    if not options.samples:
        return ["With no samples there are no stocks of spares."] if plant.spares else []
    doubted = [plant.models[name].fitted_to is not None for name in plant.places_by_model]
    if not any(doubted):
        return ["The bands and stocks take the models as true, and the units as independent."]
    others = "" if all(doubted) else " They take the other models as true."
    return [
        "The bands and stocks allow for how few records each fitted model rests on, but not for a "
        f"wrong form of model, or for causes that strike several units at once.{others}"
    ]
