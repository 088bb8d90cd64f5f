"""The model taken literally: an explicit scenario tree, exhaustive search, and random problems.

Nothing here is shared with the solver.
"""

import itertools
import math
from functools import cache

import numpy as np

FEATURES = list(
    itertools.product(["repair", "failure"], ["end", "start"], [0.6, 1.0, 2.5], [False, True])
)


def feature_id(features):
    cost, exposure, shape, used = features
    return f"{cost}-{exposure}-shape{shape}-{'used' if used else 'new'}"


def random_problems(features, count, stages=(2, 3, 4)):
    """Problems that also cycle through `initial`, discounting, a short last stage and ties."""
    cost, exposure, shape, used = features
    random = np.random.default_rng(FEATURES.index(features))

    def shares(states):
        weights = random.dirichlet(np.full(states, 0.6)) * (random.random(states) < 0.8)
        weights[random.integers(states)] += 0.05
        return (weights / weights.sum()).tolist()

    switches = itertools.cycle(random.permutation(list(itertools.product([0, 1], repeat=4))))
    for initial, discounted, short, tied in itertools.islice(switches, count):
        states, interval = int(random.integers(2, 4)), random.uniform(0.3, 3)
        # Doubling the age then raises the hazard just as one state does; at shape 1 two states tie.
        tying = [
            (shape - 1) * math.log(2) * state if shape != 1 else state // 2 for state in (0, 1, 2)
        ]
        dear = random.uniform(1.5, 15)
        problem = {
            "hazard": {"shape": shape, "scale": interval * random.uniform(1.5, 6)},
            "condition": {
                "log_risk": tying[:states] if tied else random.uniform(-1, 2, states).tolist(),
                "transition": [shares(states) for _ in range(states)],
            },
            "interval": interval,
            "horizon": interval * (int(random.choice(stages)) - short * random.uniform(0.1, 0.9)),
            "costs": {"replacement": 1.0, cost: dear},
            "exposure": exposure,
            "discount_rate": float(discounted * random.uniform(0.02, 0.4) / interval),
        }
        problem["horizon"] = float(problem["horizon"])
        if initial:
            problem["condition"]["initial"] = shares(states)
        if used:
            problem["start"] = {"age": interval * (2 if tied else random.uniform(0.1, 5))}
            if random.random() < 0.7:
                problem["start"]["state"] = int(random.integers(states))
        yield problem


class Tree:
    def __init__(self, problem):
        self.shape, self.scale = problem["hazard"]["shape"], problem["hazard"]["scale"]
        self.risk = [math.exp(each) for each in problem["condition"]["log_risk"]]
        self.transition, self.costs = problem["condition"]["transition"], problem["costs"]
        self.initial = problem["condition"].get("initial", [1])
        self.interval, self.horizon = problem["interval"], problem["horizon"]
        self.stages = math.ceil(round(self.horizon / self.interval, 9))
        self.rate, self.exposure = problem.get("discount_rate", 0), problem.get("exposure", "end")
        start = problem.get("start", {})
        self.age = start.get("age", 0)
        self.start = [0] * start["state"] + [1] if "state" in start else self.initial

    def hazard(self, age, state):
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1) * self.risk[state]

    def cost(self, replaces=None):
        """`replaces(inspection, age, state)` decides; with none, the cheaper branch is taken."""

        @cache
        def new_unit(stage):
            return sum(p * run(stage, 0, state) for state, p in enumerate(self.initial) if p)

        def run(stage, age, state):
            begin = stage * self.interval
            end = min(begin + self.interval, self.horizon)
            older = age + (end - begin)
            accrued = (older / self.scale) ** self.shape - (age / self.scale) ** self.shape
            total = 0
            for found, p in enumerate(self.transition[state]):
                if not p:
                    continue
                mean = self.risk[found if self.exposure == "end" else state] * accrued
                dies = 1 - math.exp(-mean) if "failure" in self.costs else 0
                bill = self.costs.get("failure", 0) * dies + self.costs.get("repair", 0) * mean
                total += p * bill * math.exp(-self.rate * begin)
                if stage + 1 < self.stages:
                    after = new_unit(stage + 1)
                    renew = self.costs["replacement"] * math.exp(-self.rate * end) + after
                    if replaces is None:
                        onward = min(renew, run(stage + 1, older, found))
                    else:
                        goes = replaces(stage, older, found)
                        onward = renew if goes else run(stage + 1, older, found)
                    total += p * (dies * after + (1 - dies) * onward)
            return total

        return sum(p * run(0, self.age, state) for state, p in enumerate(self.start) if p)

    def cost_of_limits(self, limits):
        bars = [math.inf if limit is None else limit for limit in limits]
        return self.cost(lambda stage, age, state: self.hazard(age, state) > bars[stage])

    def cost_of_cut_offs(self, ages):
        def replaces(stage, age, state):
            cut_off = ages[stage][state]
            if cut_off is None:
                return False
            return math.isclose(age, cut_off) or (age > cut_off) == (self.shape >= 1)

        return self.cost(replaces)

    def cost_of_fixed_age(self, fixed):
        return self.cost(lambda stage, age, state: age >= fixed * (1 - 1e-9))

    def simulate(self, limits, random):
        """The cost of one pass through the horizon."""

        def draw(shares):
            return random.multinomial(1, shares).argmax()

        total, age, state = 0, self.age, draw(self.start)
        for stage, limit in enumerate([*limits, None]):
            begin = stage * self.interval
            end = min(begin + self.interval, self.horizon)
            older, found = age + (end - begin), draw(self.transition[state])
            accrued = (older / self.scale) ** self.shape - (age / self.scale) ** self.shape
            count = random.poisson(self.risk[found if self.exposure == "end" else state] * accrued)
            died = "failure" in self.costs and count > 0
            bill = self.costs["failure"] if died else self.costs.get("repair", 0) * count
            goes = not died and limit is not None and self.hazard(older, found) > limit
            total += bill * math.exp(-self.rate * begin)
            total += goes * self.costs["replacement"] * math.exp(-self.rate * end)
            age, state = (0, draw(self.initial)) if died or goes else (older, found)
        return total

    def nodes(self):
        """For each inspection, every (age, state) that some policy can find there."""
        running = {(self.age, state) for state, p in enumerate(self.start) if p}
        for _ in range(self.stages - 1):
            found = {
                (age + self.interval, after)
                for age, state in running
                for after, p in enumerate(self.transition[state])
                if p
            }
            yield found
            running = found | {(0, state) for state, p in enumerate(self.initial) if p}

    def limits_between(self, nodes):
        """Always, never, and a limit midway between each two neighbouring hazards."""
        pairs = itertools.pairwise(sorted(self.hazard(*node) for node in nodes))
        return [0, *((low + high) / 2 for low, high in pairs if high > low * (1 + 1e-11)), None]

    def choices(self):
        return [self.limits_between(nodes) for nodes in self.nodes()]

    def best_limits_cost(self):
        return min(map(self.cost_of_limits, itertools.product(*self.choices())))

    def best_single_limit_cost(self):
        limits = self.limits_between(set().union(*self.nodes()))
        return min(self.cost_of_limits([limit] * self.stages) for limit in limits)

    def best_fixed_age_cost(self):
        ages = {age for nodes in self.nodes() for age, _ in nodes}
        return min(map(self.cost_of_fixed_age, [*ages, math.inf]))
