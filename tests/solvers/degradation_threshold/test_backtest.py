"""A degradation threshold replayed on recorded ends, against total cost over total time."""

import numpy as np
import pytest

from tests.reference import solved

COSTS = {"replacement": 1, "failure": 10}


@pytest.mark.parametrize("sign", [1, -1])
def test_the_backtest_of_complete_lives_is_their_cost_over_their_time(sign):
    rng = np.random.default_rng(5)
    history, paid, lived = [], 0, 0
    for _ in range(60):
        end = rng.uniform(20, 60)
        times = np.arange(1.0, end)
        values = 1 + np.cumsum(rng.uniform(0.05, 0.15, len(times)))
        unit = {"times": times.tolist(), "values": (sign * values).tolist()}
        history.append(unit | {"end_age": end, "failed": True})
        paid += COSTS["replacement" if values[-1] >= 5 else "failure"]
        lived += times[values >= 5][0] if values[-1] >= 5 else end
    definition = {"history": history, "failure_level": sign * 9, "interval": 1, "horizon": 200}
    job = {"kind": "degradation_threshold", "method": "evaluate"}

    result = solved(
        job | {"definition": definition | {"costs": COSTS}, "options": {"threshold": sign * 5}}
    )

    assert result["backtest"]["condition"]["cost_rate"] == pytest.approx(paid / lived)
    assert result["beaten_by"]["rule"] == "fixed_age"
