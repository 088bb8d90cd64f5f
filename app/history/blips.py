"""Telling a meter's bad values from its good ones. A meter never goes back.

A *spike* is a leap up from which the meter returns. A *dip* lies below an earlier value. A dip is
a blip if the meter comes back from it by a leap; if it climbs back as a meter does, or never, the
meter has *fallen*: it rolled over, or was reset or changed.
"""

from typing import NamedTuple

import numpy as np

from app.core.arrays import Flags, Floats, Integers

LEAP = 5
"""A step this many times as fast as those beside it is a leap."""
SHALLOW = 0.01
"""A dip by this share of the meter's value is rounding, or two sources that differ a little."""


class Screened(NamedTuple):
    """A meter's values, sorted out."""

    good: Flags
    fall: int | None
    """The first value after a fall. From it on none is good."""


def screen(times: Integers, values: Floats) -> Screened:
    """Find the values that are good, which never go back."""
    good = np.ones(len(values), dtype=bool)
    if (values[1:] >= values[:-1]).all():
        return Screened(good, None)
    good &= ~_spikes(times, values)
    places, rest = np.flatnonzero(good), values[good]
    peaks = np.maximum.accumulate(rest)
    low = rest < peaks
    good[places[low]] = False
    if not low.any():
        return Screened(good, None)

    starts = np.flatnonzero(low[1:] & ~low[:-1]) + 1
    lowest = np.minimum.reduceat(np.where(low, rest, np.inf), starts)
    climb = np.maximum.reduceat(np.where(low, rest, -np.inf), starts) - lowest
    depth = peaks[starts] - lowest
    leaps_back = climb < depth / 2
    leaps_back[-1] &= not low[-1]
    falls = starts[~leaps_back & (depth > SHALLOW * np.abs(peaks[starts]))]
    if not len(falls):
        return Screened(good, None)
    fall = int(places[falls[0]])
    good[fall:] = False
    return Screened(good, fall)


def _spikes(times: Integers, values: Floats) -> Flags:
    """Which values are a spike, of one value or of several equal ones."""
    moves = np.append(True, values[1:] != values[:-1])
    firsts = np.flatnonzero(moves)
    levels, spike = values[firsts], np.zeros(len(firsts), dtype=bool)
    if len(levels) > 3:
        # `speed[k]` is that of the step onto level `k`. Beyond the ends there is none.
        steps = np.abs(np.diff(levels)) / (times[firsts[1:]] - times[firsts[1:] - 1])
        speed = np.concatenate([[0.0], steps, [0.0]])
        before, peak, after = levels[:-2], levels[1:-1], levels[2:]
        bridge = (after - before) / (times[firsts[2:]] - times[firsts[1:-1] - 1])
        beside = np.maximum.reduce([speed[:-3], speed[3:], bridge])
        spike[1:-1] = (before <= after) & (after < peak) & (speed[1:-2] > LEAP * beside)
    return np.asarray(spike[np.cumsum(moves) - 1])
