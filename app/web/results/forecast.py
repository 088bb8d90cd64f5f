"""Cost and jobs by period with their bands, and the spares to hold."""

from collections.abc import Callable, Sequence

from app.core.wording import figure
from app.solvers.forecast.definition import ForecastDefinition
from app.solvers.forecast.results import ForecastBand, ForecastRenewalResult
from app.solvers.plant.definition import LeftOut
from app.web.axes import Axis
from app.web.charts import Chart, Line, Mark, Shading
from app.web.results.view import COST, Figure, Listing, UnitLabels, View, chance
from app.web.templating import shown

_MOST_LISTED = 200


def view(result: ForecastRenewalResult, definition: Callable[[], ForecastDefinition]) -> View:
    """The figures and charts of a forecast."""
    plant, total = definition(), result.total
    figures = [
        Figure("Cost", total.cost.mean, _likely(total.cost)),
        Figure("Planned replacements", round(total.planned.mean, 1), _likely(total.planned)),
        Figure("Failures", round(total.failures.mean, 1), _likely(total.failures)),
    ]
    if plant.discount_rate:
        figures.append(Figure("Present value", result.present_value, "of the cost", money=True))
    page = View(figures, table_title="Period by period")
    page.panels += [
        _chart(result, plant, "cost", "Cost", COST),
        _chart(result, plant, "planned", "Planned replacements", "Jobs (a period)"),
        _chart(result, plant, "failures", "Failures", "Failures (a period)"),
    ]
    if result.spares and plant.spares:
        note = (
            f"Enough for a lead time of {shown(plant.spares.lead_time)} "
            f"{UnitLabels(plant.time_unit).time}, {chance(plant.spares.service_level)} of the time."
        )
        columns = ["Part", "Today", "At the busiest", "If planned parts are ordered ahead"]
        rows = [[name, *dict(stocks).values()] for name, stocks in result.spares.items()]
        page.panels.append(Listing("Spares to hold", columns, rows[:_MOST_LISTED], note))
    if len(result.by_model) > 1:
        dearest = sorted(result.by_model.items(), key=lambda each: -each[1].cost)[:_MOST_LISTED]
        rows = [[name, *dict(means).values()] for name, means in dearest]
        page.panels.append(Listing("By model", ["Model", "Planned", "Failures", "Cost"], rows))
    page.panels += left_out(result.left_out)
    return page


def left_out(assets: Sequence[LeftOut]) -> list[Listing]:
    """The assets that a result does not cover, if there are any."""
    rows = [[each.asset, each.reason] for each in assets[:_MOST_LISTED]]
    note = "These assets are not in the figures."
    if len(assets) > len(rows):
        note += f" The first {len(rows)} of {len(assets):,} are listed; the whole result has all."
    return [Listing("Left out", ["Asset", "Reason"], rows, note)] if rows else []


def _likely(band: ForecastBand) -> str:
    return "" if band.p10 is None else f"likely {shown(band.p10)} to {shown(band.p90)}"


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
    note = f"In each period of {figure(plant.period)} {time_unit}."
    if plant.horizon < (len(periods) - 1e-6) * plant.period:
        note += " The last is cut short."
    return Chart(title, axis, Axis(unit, 0), marks, note)
