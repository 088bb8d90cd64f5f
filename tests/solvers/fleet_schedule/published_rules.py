"""The rules `h1`, `h2v1` and `h2v2` in plain Python, as oracles for the compiled ones."""

import math

from tests.solvers.fleet_schedule.checker import Rules


class Day:
    def __init__(self, rules, health, day):
        self.rules, self.health, self.day = rules, health, day
        self.life = {v: min(self.part_life(v, p) for p in rules.parts) for v in rules.vehicles}
        self.free = sorted(rules.present(day), key=self.life.get)
        self.open = rules.demand(day)
        self.places, self.room = rules.workshop(day)
        self.entry = {"missions": {}, "workshop": {}}
        hardness = {n: (-m.get("severity", 1), -m["distance"]) for n, m in rules.missions.items()}
        self.hardest = sorted(hardness, key=hardness.get)

    def part_life(self, vehicle, part):
        left = self.rules.cap(part, self.day) - self.health[vehicle][part]
        return round(left / self.rules.usual[part], 9)

    def eligible(self, part):
        return self.rules.parts[part].get("eligible", 0.75 * self.rules.parts[part]["limit"])

    def largest(self, part):
        return max(self.rules.wear(mission, part) for mission in self.open)

    def runnable(self, vehicle):
        return [m for m in self.hardest if self.rules.can_run(self.health[vehicle], m, self.day)]

    def choices(self, vehicle):
        return [mission for mission in self.runnable(vehicle) if self.open[mission]]

    def parts_due(self, vehicle, group):
        due = [
            part
            for part, health in self.health[vehicle].items()
            if health > 0
            and (
                self.rules.over(part, health + self.largest(part), self.day)
                or (health >= self.eligible(part) and self.part_life(vehicle, part) < group)
            )
        ]
        due.sort(key=lambda part: self.part_life(vehicle, part))
        return due[: self.room] if self.places else []

    def visit(self, vehicle, group):
        if parts := self.parts_due(vehicle, group):
            self.entry["workshop"][vehicle] = sorted(parts, key=list(self.rules.parts).index)
            self.places, self.room = self.places - 1, self.room - len(parts)
            self.free.remove(vehicle)

    def run(self, vehicle, missions):
        if missions:
            self.entry["missions"][vehicle] = missions[0]
            self.open[missions[0]] -= 1
            self.free.remove(vehicle)


def by_bands(today, poor, group, run_on):
    def band(low, high):
        return [vehicle for vehicle in today.free if low <= today.life[vehicle] < high]

    bands = [(-math.inf, poor), (poor, 10), (10, math.inf)]
    places = today.places  # All the day's, before any is taken.
    for vehicle in [vehicle for vehicle in today.free if not today.runnable(vehicle)]:
        today.visit(vehicle, group)
    crowded = len(band(*bands[0])) > places
    for vehicle in band(*bands[0]):
        if crowded or not run_on:
            today.visit(vehicle, group)
        else:
            today.run(vehicle, today.choices(vehicle))
    for edges in reversed(bands):
        for vehicle in band(*edges):
            if len(band(*edges)) > len(today.life) // 3:
                today.run(vehicle, today.choices(vehicle))
    for mission in today.hardest:
        for _ in range(today.open[mission]):
            able = ([v for v in band(*edges) if mission in today.runnable(v)] for edges in bands)
            if found := next(filter(None, able), None):
                today.run(max(found, key=today.life.get), [mission])


def by_regret(today):
    rules = today.rules
    after_today = rules.definition["horizon"] - 1 - today.day
    burden = rules.costs["missed"] / rules.definition["workshop"]["components"]

    def regret(health, days):
        return sum(
            math.floor((health[p] + days * today.largest(p)) / today.eligible(p) + 1e-9)
            * (rules.price(p, (today.eligible(p) + part["limit"]) / 2) + burden)
            for p, part in rules.parts.items()
        )

    waiting = list(today.free)
    while waiting:
        vehicle = waiting.pop(0)
        health = today.health[vehicle]
        regrets = {
            m: regret({p: h + rules.wear(m, p) for p, h in health.items()}, max(0, after_today - 1))
            for m in today.choices(vehicle)
        }
        idle = rules.costs["missed"] * max(0, sum(today.open.values()) - len(waiting))
        if parts := today.parts_due(vehicle, math.inf):
            regrets["visit"] = idle + regret(health | dict.fromkeys(parts, 0), after_today)
        regrets["rest"] = idle + regret(health, after_today)
        choice = min(regrets, key=regrets.get)
        if choice == "visit":
            today.visit(vehicle, math.inf)
        elif choice != "rest":
            today.run(vehicle, [choice])


PLANNERS = {
    "h1": by_regret,
    "h2v1": lambda today: by_bands(today, poor=2, group=4, run_on=False),
    "h2v2": lambda today: by_bands(today, poor=2.5, group=5, run_on=True),
}


def schedule_by(method, definition):
    rules = Rules(definition)
    health, schedule = rules.health(), []
    for day in range(definition["horizon"]):
        today = Day(rules, health, day)
        PLANNERS[method](today)
        rules.run_day(health, today.entry, day)
        schedule.append(today.entry)
    return schedule
