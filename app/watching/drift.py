"""Whether failures have begun to come faster, or slower, than a model expects.

Time is counted in expected failures. If the model is right, failures then come at a rate of 1. A
fitted model is a little off, so the steady rate is unknown, with a gamma prior around 1. After `n`
failures and `E` expected, the evidence that the rate was multiplied by `r` after failure `k` is

    (n - k) log r - (a + n) log(1 + (r - 1) (E - E_k) / (a + E))

the log of the ratio of the two marginal likelihoods, where `a` is the prior's shape. Its greatest
value over `k` is a cumulative-sum chart (Page, 1954) that allows for the model's own error.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from app.core.arrays import Floats, Integers

Direction = Literal["more", "fewer"]

_PRIOR_FAILURES = 60
"""The shape `a`. A model's rate is taken to be right to within 13%, as one standard deviation."""
_FROM_THE_START = 2.0
"""Added for `k = 0`: a model is more often wrong from its first day than from any one other."""
_MOST_LOOKED_BACK = 200
# Each factor `r` with the evidence that flags it. The benchmarks give the rates of error.
_CHARTS: dict[Direction, tuple[float, float]] = {"more": (3.0, 6.5), "fewer": (1 / 3, 9.0)}


class Shift(NamedTuple):
    """A change in the rate of failure. The two places are among the checkpoints."""

    direction: Direction
    began: int
    """The last checkpoint before the change."""
    flagged: int
    """The first at which the evidence was enough."""


def first_shift(seen: Integers, expected: Floats) -> Shift | None:
    """The first change that these totals show, if any.

    Both have one entry a checkpoint: 0 at the start, and then each instant that has failures.
    Failures that are logged together make one checkpoint, so a weekly log is no burst.
    """
    for now in range(1, len(seen)):
        starts = np.append(0, np.arange(max(now - _MOST_LOOKED_BACK, 1), now))
        share = (expected[now] - expected[starts]) / (_PRIOR_FAILURES + expected[now])
        for direction, (factor, enough) in _CHARTS.items():
            evidence = (seen[now] - seen[starts]) * math.log(factor)
            evidence -= (_PRIOR_FAILURES + seen[now]) * np.log1p((factor - 1) * share)
            evidence[0] += _FROM_THE_START
            if evidence.max() >= enough:
                return Shift(direction, int(starts[evidence.argmax()]), now)
    return None
