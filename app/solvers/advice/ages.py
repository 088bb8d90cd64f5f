"""Age cut into narrow cells, and the shapes that a hazard of age alone may take on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from app.core.arrays import Floats, Integers
from app.solvers.advice.records import LifeRows

HORIZON = 3
"""Lives are followed to this many times the oldest age in the records."""
_YOUNG_CELLS, _OLD_CELLS = 25, 20


@dataclass(frozen=True)
class Cells:
    """Spans of age `(edge, next edge]`, in each of which a hazard is constant."""

    edges: Floats
    typical: float
    """The median age at failure."""
    oldest: float

    @classmethod
    def of(cls, records: LifeRows) -> "Cells":
        """Cells about 2% wide over the ages on record, and wider before and beyond them."""
        failures = records.failure_age[records.some_failures(records.count, 10_000)]
        oldest, typical = float(records.end.max()), float(np.median(failures))
        young = np.geomspace(typical / 1000, typical / 10, _YOUNG_CELLS, endpoint=False)
        count = int(np.clip(np.log(10 * oldest / typical) / 0.018, 1, 300))
        middle = np.geomspace(typical / 10, oldest, count, endpoint=False)
        ages = np.concatenate([young, middle, np.geomspace(oldest, HORIZON * oldest, _OLD_CELLS)])
        return cls(np.append(0.0, ages), typical, oldest)

    @cached_property
    def widths(self) -> Floats:
        """The span of age in each cell."""
        return np.diff(self.edges)

    @cached_property
    def relative_ages(self) -> Floats:
        """Each cell's middle over the typical age. No trend is carried far beyond the records."""
        return np.minimum(self.edges[1:] - self.widths / 2, 1.5 * self.oldest) / self.typical

    def holding(self, ages: Floats) -> Integers:
        """The cell of each age."""
        # An age on an edge stays below it, however a change of unit rounds the two.
        return np.clip(self.edges.searchsorted(ages * (1 - 1e-12)) - 1, 0, len(self.widths) - 1)

    def accrued(self, rates: Floats, ages: Floats) -> Floats:
        """The integral up to each age of a rate given by cell. The last rate holds for ever."""
        within = np.interp(ages, self.edges, np.append(0.0, np.cumsum(rates * self.widths)))
        return np.asarray(within + rates[-1] * np.maximum(ages - self.edges[-1], 0))

    def exposure(self, rates: Floats, records: LifeRows) -> Floats:
        """The integral of a rate over each row's time at risk."""
        return self.accrued(rates, records.end) - self.accrued(rates, records.start)

    def time_at_risk(self, records: LifeRows, weight: Floats) -> Floats:
        """The time that the rows spend in each cell, each row times its `weight`."""
        nobody = np.zeros_like(records.life)
        return np.asarray(self.time_in(records.start, records.end, nobody, 1, weight)[0])

    def time_in(
        self, start: Floats, end: Floats, group: Integers, groups: int, weight: Floats | float = 1.0
    ) -> Floats:
        """`[group, cell]`: the time that the spans `(start, end]` spend there, each weighted."""
        cells, found = len(self.widths), np.zeros((groups, len(self.widths)))
        for ages, sign in ((end, 1.0), (start, -1.0)):
            cell = self.holding(ages)
            where, each = group * cells + cell, np.broadcast_to(sign * weight, cell.shape)
            part = np.minimum(ages, self.edges[-1]) - self.edges[cell]
            ending = np.bincount(where, each, groups * cells).reshape(groups, cells)
            found += np.bincount(where, each * part, groups * cells).reshape(groups, cells)
            found += (np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] - ending) * self.widths
        return np.maximum(found, 0.0)


def age_shapes(cells: Cells) -> tuple[Floats, Floats]:
    """`[shape, cell]` of hazards, each up to a factor, and their prior chances."""
    age = cells.relative_ages
    weibull = np.geomspace(0.4, 25, 37)[:, None]
    onsets = cells.edges[_YOUNG_CELLS + 1 : -_OLD_CELLS, None] / cells.typical
    turns = np.geomspace(0.3, 3, 21)[:, None]
    early = np.geomspace(0.01, 1, 13)[:, None]

    def near(values: Floats, middle: float, log_spread: float) -> Floats:
        weights = np.exp(-0.5 * (np.log(values[:, 0] / middle) / log_spread) ** 2)
        return np.asarray(weights / weights.sum())

    families = [
        (np.ones((1, len(age))), 0.26 * np.ones(1)),
        (age ** (weibull - 1), 0.35 * near(weibull, 2.5, 0.7)),
        # No failure up to some age, and then failures at random, or ever more of them.
        (1.0 * (age > onsets), 0.17 * near(onsets, 0.6, 0.4)),
        (np.maximum(age - onsets[::3], 0), 0.04 * near(onsets[::3], 0.5, 0.7)),
        # A hazard that rises and levels off, as a lognormal's or a gamma's does.
        *(
            (special.ndtr(np.log(age / turns) / width), 0.03 * near(turns, 0.9, 0.5))
            for width in (0.15, 0.35)
        ),
        (np.exp(-age / early), 0.06 * near(early, 0.15, 1.2)),
        (np.exp(-age / early) / np.sqrt(age), 0.06 * near(early, 0.2, 1.2)),
    ]
    shapes, priors = zip(*families, strict=True)
    return np.vstack(shapes), np.concatenate(priors)
