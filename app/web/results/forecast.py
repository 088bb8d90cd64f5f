"""Cost and jobs by period with their bands, and the spares to hold."""

from collections.abc import Callable, Sequence

from app.core.wording import figure
from app.solvers.forecast.definition import ForecastDefinition
from app.solvers.forecast.results import ForecastBand, ForecastRenewalResult
from app.solvers.plant.definition import LeftOut
from app.solvers.schema import Cell, Table
from app.web.axes import Axis
from app.web.charts import Chart, Line, Mark, Shading
from app.web.results.view import COST, MOST_LISTED, Figure, Listing, UnitLabels, View, chance
from app.web.rounding import estimate
from app.web.templating import day, shown

MONTH = 365.25 / 12
"""In days."""


def view(result: ForecastRenewalResult, definition: Callable[[], ForecastDefinition]) -> View:
    """The figures and charts of a forecast."""
    plant, total = definition(), result.total
    figures = [
        Figure("Cost", total.cost.mean, _likely(total.cost)),
        Figure("Planned replacements", total.planned.mean, _likely(total.planned)),
        Figure("Failures", total.failures.mean, _likely(total.failures)),
    ]
    if plant.discount_rate:
        figures.append(Figure("Present value", result.present_value, "of the cost", money=True))
    each = "month" if plant.period == MONTH else "period"
    page = View(figures, table_title=f"{each.capitalize()} by {each}", table=_table(result, plant))
    page.estimates = [end for end in (total.cost.p10, total.cost.p90) if end]
    page.panels += [
        _chart(result, plant, "cost", "Cost", COST),
        _chart(result, plant, "planned", "Planned replacements", f"Jobs (a {each})"),
        _chart(result, plant, "failures", "Failures", f"Failures (a {each})"),
    ]
    if result.spares and plant.spares:
        note = (
            f"Enough for a lead time of {shown(plant.spares.lead_time)} "
            f"{UnitLabels(plant.time_unit).time}, {chance(plant.spares.service_level)} of the time."
        )
        columns = ["Part", "Today", "At the busiest", "If planned parts are ordered ahead"]
        rows = [[name, *dict(stocks).values()] for name, stocks in result.spares.items()]
        page.panels.append(Listing("Spares to hold", columns, rows[:MOST_LISTED], note))
    if len(result.by_model) > 1:
        dearest = sorted(result.by_model.items(), key=lambda item: -item[1].cost)[:MOST_LISTED]
        rows = [[name, *dict(means).values()] for name, means in dearest]
        page.panels.append(Listing("By model", ["Model", "Planned", "Failures", COST], rows))
    page.panels += left_out(result.left_out)
    return page


def left_out(assets: Sequence[LeftOut]) -> list[Listing]:
    """The assets that a result does not cover, if there are any."""
    rows = [[each.asset, each.reason] for each in assets[:MOST_LISTED]]
    note = "These assets are not in the figures."
    if len(assets) > len(rows):
        note += f" The first {len(rows)} of {len(assets):,} are listed; the whole result has all."
    return [Listing("Left out", ["Asset", "Reason"], rows, note)] if rows else []


def _likely(band: ForecastBand) -> str:
    return f"likely {span}" if (span := _span(band)) else ""


def _span(band: ForecastBand) -> str | None:
    if band.p10 is None or band.p90 is None:
        return None
    return " to ".join(dict.fromkeys(shown(estimate(end)) for end in (band.p10, band.p90)))


def _table(result: ForecastRenewalResult, plant: ForecastDefinition) -> Table:
    rows: list[list[Cell]] = []
    for each in result.periods:
        rows.append([day(each.starts_at) if each.starts_at else each.start])
        for band in (each.cost, each.planned, each.failures):
            rows[-1] += [band.mean, _span(band)]
    start = "From" if plant.starts_at else f"From ({UnitLabels(plant.time_unit).time})"
    return Table(
        [start, COST, "Likely", "Planned replacements", "Likely", "Failures", "Likely"], rows
    )


def _chart(
    result: ForecastRenewalResult, plant: ForecastDefinition, name: str, title: str, unit: str
) -> Chart:
    time_unit, periods = UnitLabels(plant.time_unit).time, result.periods
    times = [each.starts_at.timestamp() if each.starts_at else each.start for each in periods]
    axis = Axis("Start of the period (date)", form="time")
    if plant.starts_at is None:
        axis = Axis(f"Start of the period ({time_unit} from today)", 0)
    bands: list[ForecastBand] = [getattr(each, name) for each in periods]
    marks: list[Mark] = [Line("Expected", times, [band.mean for band in bands], dots=True)]
    if result.total.cost.p10 is not None:
        low, high = [band.p10 for band in bands], [band.p90 for band in bands]
        marks.insert(0, Shading("Eight futures in ten", times, low, high))
    note = "" if plant.period == MONTH else f"In each period of {figure(plant.period)} {time_unit}."
    if plant.horizon < (len(periods) - 1e-6) * plant.period:
        note += " The last period is cut short."
    return Chart(title, axis, Axis(unit, 0), marks, note.strip())
