"""A fit's lifetime: the probability plot, survival and hazard, the ranking and the B-lives."""

import numpy as np

from app.core.arrays import Floats
from app.solvers.hazard_fit.life_results import FitBLives, FitLifeEstimate, FitRank
from app.solvers.hazard_fit.results import HazardFitLikelihoodResult
from app.solvers.lifetime.baseline import Lifetime
from app.solvers.lifetime.hazards import modes_of
from app.web.axes import Axis
from app.web.charts import TONES, Chart, Line, Mark, Markers
from app.web.results.view import Figure, Listing, Panel, UnitLabels, undrawn_note
from app.web.rounding import percent, rounded
from app.web.templating import heading

_POINTS = 200
_REACH = 1.25  # Curves go on to this many times the oldest age.


def life_figures(result: HazardFitLikelihoodResult, units: UnitLabels) -> list[Figure]:
    """The B10 life with its bounds, if the fit has one."""
    if result.b_lives is None:
        return []
    life, note = result.b_lives.b10, units.time
    if life.low or life.high:
        note += f"; {percent(result.confidence)}: {_bounds(life)}"
    return [Figure("B10 life", life.estimate, note)]


def life_panels(result: HazardFitLikelihoodResult, units: UnitLabels) -> list[Panel]:
    """Every chart and table that the result has the figures for."""
    panels: list[Panel] = []
    if not result.coefficients:
        panels += [_probability_plot(result, units), _survival(result, units)]
    panels.append(_hazard(result, units))
    if result.b_lives:
        panels.append(_b_lives(result, units))
    if result.ranking:
        panels.append(_ranking("The ranking", result.ranking, result.hazard.distribution))
    hazards = result.hazard.model_dump().get("modes", {})
    for name, mode in (result.modes or {}).items():
        if mode.ranking:
            chosen = hazards[name]["distribution"]
            panels.append(_ranking(f"The ranking for {name}", mode.ranking, chosen))
    if result.intervals:
        panels.append(_intervals(result, units))
    return panels


def _ages(result: HazardFitLikelihoodResult) -> Floats:
    return np.linspace(0, _REACH * result.oldest_age, _POINTS + 1)[1:]


def _probability_plot(result: HazardFitLikelihoodResult, units: UnitLabels) -> Chart:
    shown = [point for point in result.plot_points if 0 < point.probability < 1]
    lives = [(float(name[1:]) / 100, life) for name, life in result.b_lives or ()]
    youngest = [point.age for point in shown[:1]] + [life.estimate for _, life in lives[:1]]
    oldest = max([_REACH * result.oldest_age, *(life.estimate or 0 for _, life in lives[:3])])
    ages = np.geomspace(min([*filter(None, youngest), oldest / 2]) / 1.5, oldest, _POINTS)
    chances = -np.expm1(-result.hazard.cumulative(ages))
    marks: list[Mark] = [Line("By the model", ages, chances, "second")]
    label = f"{percent(result.confidence)} bounds"
    for side in ("low", "high"):
        if bounded := [(getattr(life, side), p) for p, life in lives if getattr(life, side)]:
            marks.append(Line(label, [age for age, _ in bounded], [p for _, p in bounded], "quiet"))
            label = ""
    if shown:
        marks.append(
            Markers("In the records", [p.age for p in shown], [p.probability for p in shown])
        )
    lowest = min([0.01, *(point.probability for point in shown[:1])]) / 1.5
    highest = min(max(float(chances[-1]), *(p.probability for p in shown[-1:]), 0.2), 0.999)
    x = Axis(units.age, float(ages[0]), oldest, "log")
    y = Axis("Failed by this age (%, Weibull scale)", lowest, highest, "weibull")
    return Chart("Probability plot", x, y, marks, "On this scale a Weibull is a straight line.")


def _survival(result: HazardFitLikelihoodResult, units: UnitLabels) -> Chart:
    ages, points = np.append(0.0, _ages(result)), result.plot_points
    seen = [1.0, *(1 - point.probability for point in points)]
    marks: list[Mark] = [
        Line(
            "In the records",
            [0, *(p.age for p in points), result.oldest_age],
            [*seen, seen[-1]],
            steps=True,
        ),
        Line("By the model", ages, np.exp(-result.hazard.cumulative(ages)), "second"),
    ]
    note = f"The records end at {rounded(result.oldest_age)}. Beyond that, only the model speaks."
    y = Axis("Still running (%)", 0, 1, "percent")
    return Chart("Survival", Axis(units.age, 0), y, marks, note)


def _hazard(result: HazardFitLikelihoodResult, units: UnitLabels) -> Chart:
    parts: list[tuple[str, Lifetime]] = list(modes_of(result.hazard).items())
    if result.repair_hazard:
        parts.insert(0, ("Minor repairs", result.repair_hazard))
    curves = [("All failures" if parts else "", result.hazard), *parts]
    ages = _ages(result)
    rates = [np.minimum(hazard.rate(ages), 1e300) for _, hazard in curves[: len(TONES)]]
    marks = [
        Line(name, ages, rate, tone)
        for (name, _), rate, tone in zip(curves, rates, TONES, strict=False)
    ]
    # A steep hazard beyond the records would flatten the part that they show.
    top = 1.3 * max(float(rate[ages <= result.oldest_age].max()) for rate in rates)
    note = (
        "Of a unit whose signals are those of the average failure." if result.coefficients else ""
    )
    note += undrawn_note(len(curves), "hazards")
    return Chart(
        "Hazard", Axis(units.age, 0), Axis(units.hazard, 0, top or None), marks, note.strip()
    )


def _bounds(life: FitLifeEstimate) -> str | None:
    if life.low and life.high:
        return f"{rounded(life.low)} to {rounded(life.high)}"
    if life.low:
        return f"over {rounded(life.low)}"
    return f"under {rounded(life.high)}" if life.high else None


def _b_lives(result: HazardFitLikelihoodResult, units: UnitLabels) -> Listing:
    def rows(of: str, lives: FitBLives | None, mean: FitLifeEstimate | None) -> list[list[object]]:
        named = [(name.upper(), life) for name, life in lives or () if not of or name == "b10"]
        named += [("Mean life", mean)] if mean else []
        return [[name + of, life.estimate or "infinite", _bounds(life)] for name, life in named]

    found = rows("", result.b_lives, result.mean_life)
    for name, mode in (result.modes or {}).items():
        found += rows(f", {name} alone", mode.b_lives, mode.mean_life)
    columns = ["Life", f"Estimate ({units.time})", f"{percent(result.confidence)} bounds"]
    return Listing("B-lives", columns, found, "B10 is the age by which 10% have failed.")


def _ranking(title: str, ranking: list[FitRank], chosen: str) -> Listing:
    least = ranking[0].bic or 0.0
    rows = [
        [
            heading(row.distribution) + (" (chosen)" if row.distribution == chosen else ""),
            None if row.log_likelihood is None else f"{row.log_likelihood:,.2f}",
            "not ranked" if row.bic is None else f"{row.bic - least:,.1f}",
        ]
        for row in ranking
    ]
    note = "Lower is better, and within 2 is a tie, which the Weibull wins."
    return Listing(title, ["Distribution", "Log-likelihood", "BIC above the best"], rows, note)


def _intervals(result: HazardFitLikelihoodResult, units: UnitLabels) -> Listing:
    rows = [
        [
            (rounded(row.interval) if row.interval else "never")
            + (" (best)" if row.interval == result.best_interval else ""),
            row.cost_rate,
            row.backtest_cost_rate,
        ]
        for row in result.intervals or []
    ]
    columns = [f"Interval ({units.time})", "By the model", "In the backtest"]
    note = f"The cost {units.per_time} of the best policy at each, with its inspections."
    return Listing("How often to inspect", columns, rows, note)
