import re
from datetime import UTC, datetime

import numpy as np
import pytest

from app.web.axes import Axis, scale_of
from app.web.charts import Chart, Level, Line, Markers, Shading, Uprights, peaks
from app.web.results.view import chance
from app.web.templating import shown


def traces(chart):
    [path] = re.findall(r'class="line \w+" d="([^"]*)"', chart.svg())
    pieces = [piece.removesuffix("h0").split() for piece in path.split("M")[1:]]
    return [[tuple(map(float, point.split(","))) for point in piece] for piece in pieces]


def test_a_value_is_drawn_where_the_axes_say_and_none_is_a_gap():
    line = Line("", [0, 2, 5, 10], [0, 25, None, 100])

    drawn = traces(Chart("", Axis("", 0, 10), Axis("", 0, 100), [line]))

    assert drawn == [[(0, 1000), (200, 750)], [(1000, 0)]]


def test_thinning_keeps_every_peak_and_trough():
    rng = np.random.default_rng(1)
    x, y = np.sort(rng.uniform(0, 1, 300_000)), rng.normal(size=300_000)
    spikes = np.arange(7, 300_000, 10_007)
    y[spikes] = 50 * (-1) ** np.arange(len(spikes))

    kept = peaks(x, y)

    assert set(spikes) <= set(kept)
    assert len(kept) <= 3001


@pytest.mark.parametrize("form", ["number", "count", "percent", "log"])
def test_ticks_are_distinct_and_inside_the_range_at_any_size(form):
    rng = np.random.default_rng(2)
    for _ in range(300):
        low = 10 ** rng.uniform(-250, 250) if rng.random() < 0.3 else 10 ** rng.uniform(-6, 9)
        values = np.array([low, low * (1 + 10 ** rng.uniform(-16, 6))])

        scale = scale_of(Axis("", form=form), values, padded=True)

        assert scale.low <= values[0] * (1 + 1e-12) <= values[1] * (1 + 1e-12)
        assert scale.high >= values[1] * (1 - 1e-12)
        shares = scale.share(np.array([value for value, _ in scale.ticks]))
        assert ((shares > -1e-5) & (shares < 1 + 1e-5)).all()
        assert len({words for _, words in scale.ticks}) == len(scale.ticks) <= 8
        assert len(scale.ticks) >= 2 or form == "count"


@pytest.mark.parametrize("seconds", [0, 40, 5000, 3e5, 4e6, 4e7, 6e8, 3e10])
def test_a_time_axis_has_a_few_ticks_over_any_span(seconds):
    start = datetime(1900, 3, 4, 5, 6, tzinfo=UTC).timestamp()

    scale = scale_of(Axis("", form="time"), np.array([start, start + seconds]), padded=False)

    assert 2 <= len(scale.ticks) <= 6
    assert all(scale.low <= value <= scale.high for value, _ in scale.ticks)


@pytest.mark.parametrize("values", [[], [None], [0], [0, 0], [-5, 1e308], [float("inf"), 1e-320]])
@pytest.mark.parametrize("form", ["number", "log"])
def test_no_values_make_a_chart_fail(values, form):
    x = range(len(values))
    marks = [Line("a", x, values, dots=True), Shading("b", x, values, values), Uprights("c", x)]
    marks += [Markers("d", x, values), Level("e", 0)]

    svg = Chart("", Axis(""), Axis("", form=form), marks).svg()

    assert not re.search("nan|inf", svg)


def test_a_chance_is_never_rounded_to_certainty():
    assert [*map(chance, [0.5, 0.9804, 0.99999, 1])] == ["50%", "98.04%", "99.999%", "100%"]
    assert [*map(shown, [0.99941, 0.9996702, 0.9999986937])] == ["0.99941", "0.99967", "0.9999987"]
    assert shown(1 - 1e-13) != "1"
