import numpy as np
import pytest

from app.solvers.indicators import Indicator, Past


def plainly(indicator, slots, values):
    """One unit's values, by the recursions written out."""
    found, smooth, smoother, normal = [], 0.0, 0.0, np.inf
    for n, value in enumerate(values):
        gap = slots[n] - slots[n - 1] if n else 0
        keep = min(indicator.decay**gap, n / (n + 1))
        if indicator.view == "scatter":
            value = abs(value - values[: n + 1].mean())
        smooth = keep * smooth + (1 - keep) * value
        smoother = keep * smoother + (1 - keep) * smooth
        worth = n + 1 + indicator.likeness
        normal = min(normal, values[: n + 1].sum() / worth + indicator.noise / worth**0.5)
        level = smooth + indicator.lead * (smooth - smoother)
        total = values[1 : n + 1] @ np.diff(slots[: n + 1])
        views = {"rise": level - normal, "trend": smooth - smoother, "scatter": smooth}
        found.append((views | {"level": level, "total": total})[indicator.view])
    return found


@pytest.mark.parametrize("view", ["rise", "level", "trend", "total", "scatter"])
def test_each_view_is_its_recursion_and_later_readings_of_a_slot_leave_no_trace(view):
    random = np.random.default_rng(0)
    settings = {"decay": 0.7, "lead": 0.5, "noise": 1.0, "likeness": 0.5}
    indicator = Indicator(weights={"s": 1}, centre={"s": 0}, view=view, **settings)
    slots = [np.cumsum(random.integers(1, 4, size)) for size in (40, 1, 9)]
    values = [random.normal(size=len(own)) for own in slots]
    unit = np.repeat([0, 1, 2], [80, 2, 18])
    mix = np.column_stack([np.concatenate(values), np.full(50, 99.0)]).ravel()
    slot, inspects = np.concatenate(slots).repeat(2), np.arange(100) % 2 == 0

    found = indicator.of_mix(mix, Past(unit, slot, np.ones((100, 1), bool), inspects), ["s"])

    expected = [x for own in zip(slots, values, strict=True) for x in plainly(indicator, *own)]
    assert found[::2] == pytest.approx(expected)
