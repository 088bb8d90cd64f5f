"""The method in plain loops, one life at a time, and untidy records to try it on."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np


def untidy_lives(seed, count=60):
    """Late entry, repairs, gaps, blanks, and readings out of order, repeated or past the end."""
    random, lives = np.random.default_rng(seed), []
    for number in range(count):
        pace = random.uniform(0.3, 1.5)
        end = int(50 * random.weibull(3) / pace)
        ages = random.integers(0, end + 8, end // 4 + 3).tolist() + [0] * (random.random() < 0.7)
        readings = [
            {"age": age, "values": {"wear": pace * age / 20 + random.normal(0, 0.3)}}
            for age in ages
        ]
        for reading in readings:
            reading["values"]["noise"] = random.normal() if random.random() < 0.8 else None
            if random.random() < 0.15:
                del reading["values"]["wear"]
        lives.append(
            {
                "asset": f"A{number % 23}",
                "entry_age": int(random.integers(0, end + 1)) if random.random() < 0.2 else 0,
                "end_age": end,
                "failed": bool(random.random() < 0.7),
                "repairs": random.integers(end // 2, end + 1, random.poisson(0.3)).tolist(),
                "readings": readings,
            }
        )
    return lives


@dataclass
class Prepared:
    inspections: list
    end: float
    failures: list

    @property
    def pieces(self):
        ages = [age for age, _ in self.inspections] + [self.end]
        spans = zip(pairwise(ages), self.inspections, strict=True)
        return [(a, b, values) for (a, b), (_, values) in spans if b > a]


def slot(age, interval):
    return math.floor(age / interval + 0.5 + 1e-9)


def prepared(lives, signals, interval=None):
    found = []
    for life in lives:
        known, by_age, end = {}, {}, life["end_age"]
        for reading in sorted(life["readings"], key=lambda reading: reading["age"]):
            if reading["age"] > end or (reading["age"] == end and life["failed"]):
                break
            new = {name: value for name, value in reading["values"].items() if value is not None}
            known = known | new
            if new and len(known) == len(signals):
                by_age[max(reading["age"], life["entry_age"])] = known
        by_slot = {}
        for age, values in by_age.items():
            by_slot.setdefault(slot(age, interval) if interval else age, (age, values))
        inspections = list(by_slot.values())
        if inspections and inspections[0][0] < end:
            failures = sorted(life["repairs"] + [end] * life["failed"])
            found.append(Prepared(inspections, end, [t for t in failures if t > inspections[0][0]]))
    return found


def score(fit, values):
    return sum(b * (values[name] - fit["centre"][name]) for name, b in fit["coefficients"].items())


def expected_failures(lives, fit, until=math.inf):
    shape, scale = fit["hazard"]["shape"], fit["hazard"]["scale"]
    return sum(
        math.exp(score(fit, values)) * ((min(b, until) / scale) ** shape - (a / scale) ** shape)
        for life in lives
        for a, b, values in life.pieces
        if a < until
    )


def log_likelihood(lives, fit):
    shape, scale = fit["hazard"]["shape"], fit["hazard"]["scale"]
    at_failures = sum(
        math.log(shape / scale) + (shape - 1) * math.log(age / scale) + score(fit, values)
        for life in lives
        for a, b, values in life.pieces
        for age in life.failures
        if a < age <= b
    )
    return at_failures - expected_failures(lives, fit)


def transition_by_em(pairs, states):
    matrix = np.eye(states) / 2 + 1 / (2 * states)
    while True:
        counts = np.zeros((states, states))
        powers = [np.linalg.matrix_power(matrix, k) for k in range(max(p[2] for p in pairs) + 1)]
        for i, j, k in pairs:
            for s in range(k):
                counts += np.outer(powers[s][i], powers[k - 1 - s][:, j]) * matrix / powers[k][i, j]
        matrix, before = counts / counts.sum(axis=1, keepdims=True), matrix
        if np.abs(matrix - before).max() < 1e-10:
            return matrix


def due_by_condition(life, fit):
    interval, seen = fit["interval"], dict(life.inspections)
    multiples = [interval * k for k in range(int(life.end / interval) + 1)]
    for age in sorted({*seen, *(age for age in multiples if age > min(seen))}):
        values = seen[max(at for at in seen if at <= age)]
        state = sum(score(fit, values) >= edge for edge in fit["bands"]["edges"])
        for window in fit["policy"]["replacement_windows"]:
            inside = window["from_age"] <= slot(age, interval) * interval
            inside &= slot(age, interval) * interval < (window["until_age"] or math.inf)
            if inside and window["state"] == state:
                return age
    return math.inf


def cost_rate(lives_and_dues, costs):
    cycles = []
    for life, due in lives_and_dues:
        failures = [age for age in life.failures if age <= due]
        if failures and "failure" in costs:
            leaves, closed, payments = failures[0], True, [(failures[0], costs["failure"])]
        else:
            leaves, closed = min(due, life.end), due <= life.end
            payments = [(age, costs["repair"]) for age in failures]
            payments += [(due, costs["replacement"])] * closed
        if leaves > life.inspections[0][0]:
            cycles.append((life.inspections[0][0], leaves, closed, payments))
    still_open, cost, length, before = 1.0, 0.0, 0.0, 0.0
    for age in sorted({c[1] for c in cycles} | {at for c in cycles for at, _ in c[3]}):
        at_risk = sum(start < age <= leaves for start, leaves, _, _ in cycles)
        length, before = length + still_open * (age - before), age
        cost += still_open * sum(paid for c in cycles for at, paid in c[3] if at == age) / at_risk
        still_open *= 1 - sum(c[2] and c[1] == age for c in cycles) / at_risk
    return (cost + still_open * costs["replacement"]) / length if cycles else math.inf
