"""The parts of a result's page, and those that several kinds share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, TypeVar

from pydantic import BaseModel

from app.core.fields import Input
from app.core.wording import per
from app.solvers.schema import Quantiles, Result, Table
from app.web.charts import TONES, Bar, Bars, Chart, Tone
from app.web.money import UNNAMED
from app.web.rounding import estimate, percent, rounded
from app.web.templating import heading

COST = f"Cost ({UNNAMED})"
MOST_LISTED = 200
"""The most rows of a `Listing`."""

Item = TypeVar("Item")


@dataclass(frozen=True)
class Figure:
    """A key figure at the top of a page."""

    label: str
    value: object
    note: str = ""
    money: bool = False
    """Whether it is money, although its label does not speak of a cost."""

    @property
    def is_money(self) -> bool:
        """Whether the plant's currency follows the value."""
        return (self.money or "cost" in self.label.lower()) and isinstance(self.value, int | float)


@dataclass(frozen=True)
class Listing:
    """A small table among the charts."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""
    form: ClassVar[str] = "listing"


@dataclass(frozen=True)
class RosterCell:
    """What one vehicle does on one day: its style, its short sign, and the same in words."""

    sort: Literal["mission", "workshop", "rest", "away", "missed"]
    sign: str
    words: str


@dataclass(frozen=True)
class Roster:
    """Who does what, day by day."""

    title: str
    corner: str
    columns: Sequence[str]
    rows: Sequence[tuple[str, Sequence[RosterCell]]]
    legend: Sequence[RosterCell]
    note: str = ""
    form: ClassVar[str] = "roster"


Panel = Chart | Bars | Listing | Roster


@dataclass
class View:
    """What a kind shows of a result, besides its summary and its table."""

    figures: list[Figure] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)
    table_title: str = "In figures"
    findings: Sequence[str] = ()
    table: Table | None = None
    """The result's table as a person reads it, where its own would not do."""
    estimates: Sequence[float] = ()
    """Figures of the summary that are to be rounded, although they may look typed."""
    answer: str = ""
    """What to do, as an instruction. It is needed only where the result's summary is not one."""


@dataclass(frozen=True)
class UnitLabels:
    """Labels in a definition's `age_unit`."""

    age_unit: str | None

    @property
    def time(self) -> str:
        """The name of the unit, such as `hours`."""
        return self.age_unit or "units of time"

    @property
    def per_time(self) -> str:
        """The words that follow a rate."""
        return per(self.age_unit)

    @property
    def age(self) -> str:
        """The label of an axis of ages."""
        return f"Age ({self.time})"

    @property
    def hazard(self) -> str:
        """The label of an axis of hazards."""
        return f"Hazard (failures {self.per_time})"

    @property
    def cost_rate(self) -> str:
        """The label of an axis of cost rates."""
        return f"Cost {self.per_time} ({UNNAMED})"


def plain_view(result: Result, definition: Callable[[], Input]) -> View:
    """A result's single numbers, for a kind with no charts of its own."""
    numbers = [(name, value) for name, value in result if type(value) in (int, float)]
    return View([Figure(heading(name), value) for name, value in numbers])


def with_estimates(table: Table, *columns: str) -> Table:
    """A table with these columns rounded, since they hold estimates that may look typed."""
    rows = [
        [
            estimate(cell) if name in columns and isinstance(cell, float) else cell
            for name, cell in zip(table.columns, row, strict=True)
        ]
        for row in table.rows
    ]
    return Table(table.columns, rows)


def or_never(value: float | None) -> float | str:
    """The value, or the word "never" for None."""
    return "never" if value is None else value


def error_note(standard_error: float | None) -> str:
    """A figure's note that gives its standard error, if it has one."""
    return "" if standard_error is None else f"standard error {rounded(standard_error)}"


def chance(share: float) -> str:
    """A probability as a percentage, with as many digits as tell it from certainty."""
    digits = next((n for n in range(1, 13) if min(share, 1 - share) >= 10.0**-n), 13)
    return f"{100 * share:.{digits}f}".rstrip("0").rstrip(".") + "%"


def risk(share: float) -> str:
    """A chance of failure as a percentage, with no false precision near 0 or 1."""
    if share < 1e-4:
        return "under 0.01%"
    if share > 0.99:
        return "over 99%"
    return percent(share)


def with_tones(items: Sequence[Item]) -> list[tuple[Item, Tone]]:
    """Pair items with tones. If there are too many, take some evenly from first to last."""
    count = min(len(items), len(TONES))
    return [
        (items[round(n * (len(items) - 1) / max(count - 1, 1))], TONES[n]) for n in range(count)
    ]


def undrawn_note(count: int, noun: str) -> str:
    """A sentence that says how many were drawn, if `with_tones` left some out."""
    return f" {len(TONES)} of the {count:,} {noun} are drawn." if count > len(TONES) else ""


def cost_parts(parts: BaseModel, unit: str = COST, *, simulated: bool = False) -> Bars:
    """Bars of the parts that add up to a cost. The means of a simulation may look typed."""
    bars = [Bar(heading(name), estimate(cost) if simulated else cost) for name, cost in parts]
    return Bars("What the cost is made of", unit, bars)


def cost_spread(quantiles: Quantiles, unit: str = COST) -> Bars:
    """Bars of the quantiles of a simulated cost."""
    bars = [Bar(f"{n[1:]}% cost at most", cost, chosen=n == "p50") for n, cost in quantiles]
    return Bars("How far the cost may stray", unit, bars, "Of the simulated runs:")
