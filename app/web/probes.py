"""The values that a chart tells at the pointer, or at the arrow keys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from markupsafe import Markup

from app.core.arrays import Floats
from app.web.axes import Axis, AxisScale
from app.web.money import priced
from app.web.templating import shown

_COLUMNS = 120


@dataclass(frozen=True)
class ProbedSeries:
    """A mark's points. With `high`, each is a range from `y`."""

    label: str
    x: Floats
    y: Floats
    high: Floats | None = None


def _value(value: float, axis: Axis) -> str:
    if axis.form == "time":
        return shown(datetime.fromtimestamp(value, UTC))
    if axis.form in ("percent", "weibull"):
        return f"{shown(100 * value) if value < 0.99 else f'{100 * value:.6g}'}%"
    return shown(value)


def _told(series: ProbedSeries, scale: AxisScale) -> Iterator[int]:
    """Which points are told: in each column of the chart the highest, so that a spike is."""
    across = scale.share(series.x)
    seen = np.flatnonzero((across > -1e-6) & (across < 1 + 1e-6) & np.isfinite(series.y))
    falling = seen[np.argsort(-series.y[seen], kind="stable")]
    _, highest = np.unique((across[falling] * _COLUMNS).round(), return_index=True)
    yield from falling[highest].tolist()


def probes(
    each_series: Sequence[ProbedSeries], scale: AxisScale, x: Axis, y: Axis
) -> Iterator[Markup]:
    """Unseen strips, side by side across a chart, each titled with the values at its point."""
    values: dict[float, list[str]] = {}
    for series in each_series:
        for n in _told(series, scale):
            words = _value(float(series.y[n]), y)
            if series.high is not None:
                words += f" to {_value(float(series.high[n]), y)}"
            label = series.label or priced(y.label)
            # A marker on the chart's very top stands for "no limit", and has no value.
            is_a_flag = series.label and series.y[n] == y.high and y.form != "percent"
            told = label if is_a_flag else f"{label}: {words}"
            values.setdefault(float(series.x[n]), []).append(told)
    places = sorted(values)
    across = scale.share(np.array(places))
    edges = [0.0, *((across[1:] + across[:-1]) / 2), 1.0]
    strip = Markup(
        '<rect class="probe" x="{:.2%}" width="{:.2%}" height="100%" data-at="{:.2%}">'
        "<title>{}</title></rect>"
    )
    for n, place in enumerate(places):
        words = " · ".join([f"{priced(x.label)}: {_value(place, x)}", *values[place]])
        yield strip.format(edges[n], edges[n + 1] - edges[n], across[n], words)
