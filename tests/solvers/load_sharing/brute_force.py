"""The model read word for word, on the whole system at once, from the JSON that a user sends.

It does not treat groups as independent, and it shares only the one-node kernel with the solver.
That kernel is checked on its own in `test_node.py`.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product

import numpy as np

from app.solvers.load_sharing.node import failed_sets, unreliability


@dataclass
class Priced:
    limit: float
    parts: dict
    stages: list

    @property
    def cost(self):
        return sum(self.parts.values())

    @property
    def unreliability(self):
        return max(stage["unreliability"] for stage in self.stages)


def tied(first, second):
    return math.isclose(first, second, rel_tol=1e-9)


def outcomes(choices):
    """Every combination of independent `[(value, chance), ...]`, with its chance."""
    for picked in product(*([pair for pair in each if pair[1] > 0] for each in choices)):
        yield tuple(value for value, _ in picked), math.prod(chance for _, chance in picked)


class Part:
    def __init__(self, given, group, stress):
        condition, self.group, self.stress = given["condition"], group, stress
        self.shape, self.scale = given["hazard"]["shape"], given["hazard"]["scale"]
        self.costs = given["costs"]
        states = len(condition.get("transition") or condition["transition_by_neighbour"])
        self.matrices = (
            condition.get("transition_by_neighbour") or [condition["transition"]] * states
        )
        logs = condition.get("log_risk") or [condition["coefficient"] * z for z in range(states)]
        self.risks = [math.exp(each) for each in logs]
        self.new = list(enumerate(condition.get("initial", [1])))
        start = given.get("start", {})
        self.age = start.get("age", 0)
        self.today = [(start["state"], 1)] if "state" in start else self.new

    def hazard(self, age, state):
        baseline = self.shape / self.scale * (age / self.scale) ** (self.shape - 1)
        return self.stress[0] * baseline * self.risks[state]

    def failures(self, age, span, state):
        accrued = ((age + span) / self.scale) ** self.shape - (age / self.scale) ** self.shape
        return self.stress[0] * self.risks[state] * accrued


class BruteForce:
    def __init__(self, definition, independent=False):
        self.definition, self.independent = definition, independent
        self.interval, horizon = definition["interval"], definition["horizon"]
        count = math.ceil(horizon / self.interval - 1e-9)
        self.spans = [min(self.interval, horizon - k * self.interval) for k in range(count)]
        self.parts, self.groups = [], []
        for place, group in enumerate(definition["groups"]):
            members = [c for c in group["components"] for _ in range(c.get("count", 1))]
            size, spares = len(members), len(members) - group.get("required", 1)
            stress = [
                (group.get("load", size) / (size - (0 if independent else failed)))
                ** group.get("load_exponent", 1.5)
                for failed in range(spares + 1)
            ]
            indexes = range(len(self.parts), len(self.parts) + size)
            self.groups.append((indexes, spares, failed_sets(size, np.array(stress) / stress[0])))
            self.parts += [Part(member, place, stress) for member in members]
        self.lost = cache(self._lost)
        self.moves = cache(self._moves)

    def candidates(self):
        hazards = sorted(
            part.hazard(age, state)
            for part in self.parts
            for inspection in range(1, len(self.spans))
            for age in [
                part.age + inspection * self.interval,
                *((inspection - replaced) * self.interval for replaced in range(1, inspection)),
            ]
            for state in range(len(part.risks))
        )
        return [0, *((a + b) / 2 for a, b in pairwise(hazards) if not tied(a, b)), math.inf]

    def _moves(self, states):
        rows = []
        for index, part in enumerate(self.parts):
            others = [states[other] for other in self.groups[part.group][0] if other != index]
            matrix = part.matrices[0 if self.independent else max(others, default=0)]
            rows.append(list(enumerate(matrix[states[index]])))
        return list(outcomes(rows))

    def _lost(self, ages, states, span):
        lost = 0.0
        for indexes, _, sets in self.groups:
            node = []
            for index in indexes:
                part = self.parts[index]
                level = part.stress[0] * part.risks[states[index]] / part.scale**part.shape
                node.append([part.shape, ages[index], math.log(level)])
            lost += (1 - lost) * unreliability(np.array(node, dtype=float), sets, float(span))
        return lost

    def price(self, limit):
        rate = self.definition.get("discount_rate", 0)
        at_end = self.definition.get("exposure", "end") == "end"
        worst = self.definition.get("reliability_basis") == "worst"
        downtime = self.definition.get("costs", {}).get("downtime", 0)
        ages = tuple(part.age for part in self.parts)
        nodes = {(ages, states): p for states, p in outcomes(part.today for part in self.parts)}
        parts, stages = dict.fromkeys(["repair", "replacement", "downtime"], 0.0), []
        for stage, span in enumerate(self.spans):
            row = defaultdict(float)
            found, before = defaultdict(float), sum(parts.values())
            for (ages, states), chance in nodes.items():
                lost = 0.0
                for following, move in self.moves(states):
                    exposed = following if at_end else states
                    lost += move * self.lost(ages, exposed, span)
                    for part, age, state in zip(self.parts, ages, exposed, strict=True):
                        failures = chance * move * part.failures(age, span, state)
                        row["expected_failures"] += failures
                        value = math.exp(-rate * stage * self.interval)
                        parts["repair"] += value * failures * part.costs["repair"]
                    found[tuple(age + span for age in ages), following] += chance * move
                so_far = row["unreliability"]
                row["unreliability"] = max(so_far, lost) if worst else so_far + chance * lost
            nodes = defaultdict(float)
            value = math.exp(-rate * (stage + 1) * self.interval)
            for (ages, states), chance in found.items() if stage + 1 < len(self.spans) else []:
                seen = list(zip(self.parts, ages, states, strict=True))
                due = [part.hazard(age, state) > limit for part, age, state in seen]
                stops = any(sum(due[i] for i in ids) > spares for ids, spares, _ in self.groups)
                row["downtime_probability"] += chance * stops
                row["expected_replacements"] += chance * sum(due)
                parts["downtime"] += value * chance * stops * downtime
                choices = []
                for (part, age, state), goes in zip(seen, due, strict=True):
                    parts["replacement"] += value * chance * goes * part.costs["replacement"]
                    new = [((0, z), share) for z, share in part.new]
                    choices.append(new if goes else [((age, state), 1)])
                for units, draw in outcomes(choices):
                    nodes[tuple(zip(*units, strict=True))] += chance * draw
            row["expected_cost"] = sum(parts.values()) - before
            stages.append(row)
        return Priced(limit, parts, stages)

    def price_all(self):
        return [self.price(limit) for limit in self.candidates()]


def choose(priced, floor):
    pool = [each for each in priced if 1 - each.unreliability >= floor]
    for measure in ["cost", "unreliability"] if pool else ["unreliability", "cost"]:
        pool = pool or priced
        least = min(getattr(each, measure) for each in pool)
        pool = [each for each in pool if tied(getattr(each, measure), least)]
    return max(pool, key=lambda each: each.limit)


def unbeaten(priced):
    def beats(one, other):
        pairs = [(one.cost, other.cost), (one.unreliability, other.unreliability)]
        if all(tied(*pair) for pair in pairs):
            return one.limit > other.limit
        return all(first < second or tied(first, second) for first, second in pairs)

    kept = [each for each in priced if not any(beats(other, each) for other in priced)]
    return sorted(kept, key=lambda each: each.cost)
