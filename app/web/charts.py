"""Charts as inline SVG.

Text and markers are placed by percentages, and lines are drawn in an inner SVG that stretches. So a
chart fills any width with its lettering at one size, and needs no script. Each tone has its own
dashes and marker as well as a colour.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from markupsafe import Markup

from app.core.arrays import Floats, Integers
from app.web.axes import Axis, AxisScale, scale_of
from app.web.money import priced
from app.web.probes import ProbedSeries, probes

Coordinates = Sequence[float | None] | Floats
Tone = Literal["first", "second", "third", "fourth", "fifth", "sixth", "limit", "quiet"]
TONES: tuple[Tone, ...] = ("first", "second", "third", "fourth", "fifth", "sixth")

_SIDE = 1000
_MOST_MARKERS = 600
_LETTERS_ON_A_PHONE = 32
_MARKERS: dict[Tone, str] = {
    "first": "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "second": "M-3.5-3.5h7v7h-7z",
    "third": "M0-5 5 4-5 4z",
    "fourth": "M0-5 5 0 0 5-5 0z",
    "fifth": "M0 5 5-4-5-4z",
    "sixth": "M-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z",
    "limit": "M0-2 4-6 6-4 2 0 6 4 4 6 0 2-4 6-6 4-2 0-6-4-4-6z",
    "quiet": "M-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
}


def _floats(values: Coordinates) -> Floats:
    return np.array(values, dtype=float)  # None becomes NaN.


@dataclass(frozen=True)
class Line:
    """A line through points whose `x` rises. A None in `y` is a gap."""

    label: str
    x: Coordinates
    y: Coordinates
    tone: Tone = "first"
    steps: bool = False
    """Each value holds until the next."""
    dots: bool = False
    """Mark each value, if there are few."""


@dataclass(frozen=True)
class Shading:
    """The shaded area between two lines."""

    label: str
    x: Coordinates
    low: Coordinates
    high: Coordinates
    tone: Tone = "first"


@dataclass(frozen=True)
class Markers:
    """Markers with no line between them."""

    label: str
    x: Coordinates
    y: Coordinates
    tone: Tone = "first"


@dataclass(frozen=True)
class Level:
    """A labelled line across the chart."""

    label: str
    y: float
    tone: Tone = "limit"


@dataclass(frozen=True)
class Uprights:
    """Upright lines, each with a marker at its top."""

    label: str
    x: Coordinates
    tone: Tone = "quiet"


Mark = Line | Shading | Markers | Level | Uprights


@dataclass(frozen=True)
class Chart:
    """Marks drawn against two axes."""

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    note: str = ""
    """How to read it."""
    form: ClassVar[str] = "chart"

    @property
    def empty(self) -> bool:
        """Whether it has no value to draw, so that its axes would be made up."""
        return not any(np.isfinite(each.y).any() for each in self._series())

    def _series(self) -> Iterator[ProbedSeries]:
        for mark in self.marks:
            if isinstance(mark, Line | Markers):
                yield ProbedSeries(mark.label, _floats(mark.x), _floats(mark.y))
            elif isinstance(mark, Shading) and mark.label:
                yield ProbedSeries(
                    mark.label, _floats(mark.x), _floats(mark.low), _floats(mark.high)
                )

    def svg(self) -> Markup:
        """Draw the chart, without its title, axis labels and legend."""
        xs = [_floats(mark.x) for mark in self.marks if not isinstance(mark, Level)]
        ys = [_floats(values) for mark in self.marks for values in _heights(mark)]
        x = scale_of(self.x, np.concatenate([[], *xs]), padded=False)
        y = scale_of(self.y, np.concatenate([[], *ys]), padded=True)
        paths = Markup().join(part for mark in self.marks for part in _paths(mark, x, y))
        over = Markup().join(part for mark in self.marks for part in _overlay(mark, x, y))
        roomy = any(len(words) > 7 for _, words in y.ticks)
        return Markup(
            '<svg class="{room}" role="img" aria-label="{}: {} against {}">{}'
            '<svg viewBox="0 0 {side} {side}" preserveAspectRatio="none">{}</svg>{}'
            '<line class="cursor" y2="100%"/>{}</svg>'
        ).format(
            self.title,
            priced(self.y.label),
            priced(self.x.label),
            Markup().join(_gridlines(x, y)),
            paths,
            over,
            Markup().join(probes(list(self._series()), x, self.x, self.y)),
            side=_SIDE,
            room="roomy" if roomy else "",
        )

    def legend(self) -> list[tuple[Markup, str]]:
        """A sample and a label for each mark that the legend names."""
        named = [mark for mark in self.marks if mark.label and not isinstance(mark, Level)]
        return [(_swatch(mark), mark.label) for mark in named]


@dataclass(frozen=True)
class Bar:
    """One amount among `Bars`. A `chosen` one stands out."""

    label: str
    value: float | None
    chosen: bool = False


@dataclass(frozen=True)
class Bars:
    """Amounts side by side, from zero, each with its figure."""

    title: str
    unit: str
    bars: Sequence[Bar]
    note: str = ""
    form: ClassVar[str] = "bars"

    def width(self, bar: Bar) -> str:
        """A bar's length, as a percentage of the longest."""
        longest = max(abs(each.value or 0) for each in self.bars) or 1
        return f"{100 * (abs(bar.value or 0) / longest):.2f}%"


def peaks(x: Floats, y: Floats, columns: int = _SIDE) -> Integers:
    """The points to keep of a long line: in each column the lowest, highest and first gap."""
    if len(x) <= 2 * columns:
        return np.arange(len(x))
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], columns, endpoint=False)))
    kept = {len(x) - 1}
    for start, piece in zip(starts, np.split(y, starts[1:]), strict=True):
        gaps = np.isnan(piece)
        lowest, highest = np.where(gaps, np.inf, piece), np.where(gaps, -np.inf, piece)
        kept.update(start + np.array([gaps.argmax(), lowest.argmin(), highest.argmax()]))
    return np.array(sorted(kept))


def _heights(mark: Mark) -> list[Coordinates]:
    if isinstance(mark, Shading):
        return [mark.low, mark.high]
    if isinstance(mark, Level):
        return [[mark.y]]
    return [] if isinstance(mark, Uprights) else [mark.y]


def _gridlines(x: AxisScale, y: AxisScale) -> Iterator[Markup]:
    for value, words in y.ticks:
        yield Markup(
            '<line class="grid" x2="100%" y1="{0:.2%}" y2="{0:.2%}"/>'
            '<text class="y" x="-8" y="{0:.2%}" dy="4">{1}</text>'
        ).format(1 - y.share(_floats([value]))[0], words)
    crowded = (
        len(x.ticks) * max((len(words) for _, words in x.ticks), default=0) > _LETTERS_ON_A_PHONE
    )
    for n, (value, words) in enumerate(x.ticks):
        yield Markup(
            '<line class="grid" x1="{0:.2%}" x2="{0:.2%}" y2="100%"/>'
            '<text class="x{2}" x="{0:.2%}" y="100%" dy="18">{1}</text>'
        ).format(x.share(_floats([value]))[0], words, " spare" if crowded and n % 2 else "")
    yield Markup('<line class="base" x2="100%" y1="100%" y2="100%"/>')


def _runs(known: Floats) -> list[Integers]:
    """The stretches between gaps."""
    places = np.flatnonzero(~np.isnan(known))
    return np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if len(places) else []


def _trace(across: Floats, up: Floats) -> str:
    pairs = zip((_SIDE * across).tolist(), (_SIDE * (1 - up)).tolist(), strict=True)
    return " ".join(f"{left:.1f},{top:.1f}" for left, top in pairs)


def _paths(mark: Mark, x: AxisScale, y: AxisScale) -> Iterator[Markup]:
    path = Markup('<path class="{} {}" d="{}"/>')
    if isinstance(mark, Line):
        across, up = x.share(_floats(mark.x)), y.share(_floats(mark.y))
        kept = peaks(across, up)
        across, up = across[kept], up[kept]
        if mark.steps:
            across, up = np.repeat(across, 2)[1:], np.repeat(up, 2)[:-1]
        # `h0` makes a dot of a value that stands alone between gaps.
        traces = "".join(f"M{_trace(across[run], up[run])}h0" for run in _runs(across + up))
        yield path.format("line", mark.tone, traces)
    elif isinstance(mark, Shading):
        across = x.share(_floats(mark.x))
        low, high = y.share(_floats(mark.low)), y.share(_floats(mark.high))
        kept = np.union1d(peaks(across, low), peaks(across, high))
        across, low, high = across[kept], low[kept], high[kept]
        traces = "".join(
            f"M{_trace(across[run], high[run])} {_trace(across[run][::-1], low[run][::-1])}z"
            for run in _runs(across + low + high)
        )
        yield path.format("band", mark.tone, traces)


def _inside(shares: Floats) -> Floats:
    return np.where((shares > -1e-6) & (shares < 1 + 1e-6), shares, np.nan)


def _markers(across: Floats, up: Floats, tone: Tone) -> Iterator[Markup]:
    places = np.column_stack([_inside(across), 1 - _inside(up)])
    places = places[~np.isnan(places).any(axis=1)]
    for cells in (2000, 500, 150, 50, 20):  # Markers that would hide one another are drawn once.
        first = np.unique((places * cells).round(), axis=0, return_index=True)[1]
        if len(first) <= _MOST_MARKERS:
            break
    marker = Markup('<svg x="{:.2%}" y="{:.2%}" class="marker {}"><path d="{}"/></svg>')
    for left, top in places[first].tolist():
        yield marker.format(left, top, tone, _MARKERS[tone])


def _overlay(mark: Mark, x: AxisScale, y: AxisScale) -> Iterator[Markup]:
    if isinstance(mark, Markers) or (isinstance(mark, Line) and mark.dots and len(mark.x) <= 60):
        yield from _markers(x.share(_floats(mark.x)), y.share(_floats(mark.y)), mark.tone)
    elif isinstance(mark, Uprights):
        across = np.unique(_inside(x.share(_floats(mark.x))).round(3))
        upright = Markup('<line class="moment {0}" x1="{1:.2%}" x2="{1:.2%}" y2="100%"/>')
        yield from (upright.format(mark.tone, left) for left in across[~np.isnan(across)])
        yield from _markers(across, np.ones_like(across), mark.tone)
    elif isinstance(mark, Level):
        up = _inside(y.share(_floats([mark.y])))[0]
        if np.isnan(up):
            return
        # Limits are labelled on the left and the rest on the right, so that two never collide.
        side = ("0%", 6, "start") if mark.tone == "limit" else ("100%", -6, "end")
        yield Markup(
            '<line class="level {0}" x2="100%" y1="{1:.2%}" y2="{1:.2%}"/><text class="label {0}" '
            'x="{3}" dx="{4}" text-anchor="{5}" y="{1:.2%}" dy="{6}">{2}</text>'
        ).format(mark.tone, 1 - up, mark.label, *side, -6 if up < 0.92 else 15)


def _swatch(mark: Mark) -> Markup:
    parts = []
    if isinstance(mark, Shading):
        parts.append(("band", "M-14-6h28v12h-28z"))
    if isinstance(mark, Line):
        parts.append(("line", "M-14 0h28"))
    if isinstance(mark, Markers | Uprights) or (isinstance(mark, Line) and mark.dots):
        parts.append(("marker", _MARKERS[mark.tone]))
    path = Markup('<path class="{} {}" d="{}"/>')
    drawn = Markup().join(path.format(form, mark.tone, trace) for form, trace in parts)
    return Markup('<svg viewBox="-15 -7 30 14" aria-hidden="true">{}</svg>').format(drawn)
