"""A small simulated plant, for the example job."""

import math
from random import Random


def simulated_lives(count: int, seed: int) -> list[dict[str, object]]:
    """Bearings whose vibration drifts up and raises the hazard. A few readings are missed."""
    random, interval, shape, scale = Random(seed), 1000, 1.6, 9000
    lives: list[dict[str, object]] = []
    for number in range(count):
        vibration, age, readings = 2 + 0.4 * random.random(), 0, []
        endurance, pulled = -math.log(1 - random.random()), 4000 + 24_000 * random.random()
        while True:
            if age == 0 or random.random() < 0.95:
                readings.append({"age": age, "values": {"vibration": round(vibration, 1)}})
            risk, so_far = math.exp(1.8 * (vibration - 5)), (age / scale) ** shape
            end = min(scale * (so_far + endurance / risk) ** (1 / shape), pulled)
            if end <= age + interval:
                break
            endurance -= risk * (((age + interval) / scale) ** shape - so_far)
            age, vibration = age + interval, vibration - 0.1 + 1.5 * random.random() ** 2
        lives.append(
            {
                "asset": f"P-{101 + number % 10}",
                "end_age": math.ceil(end),
                "failed": end < pulled,
                "readings": readings,
            }
        )
    return lives
