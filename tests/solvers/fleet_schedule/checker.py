"""The fleet model in plain Python over the JSON definition, sharing no code with the planners."""

import itertools
import math
import random
from collections import Counter


class Rules:
    def __init__(self, definition):
        self.definition = definition
        self.missions = {each["name"]: each for each in definition["missions"]}
        self.parts = {each["name"]: each for each in definition["components"]}
        self.vehicles = {each["name"]: each for each in definition["vehicles"]}
        self.costs = definition["costs"]
        self.usual = {p: self.typical(lambda m, p=p: self.wear(m, p)) for p in self.parts}
        self.distance = self.typical(lambda m: self.missions[m]["distance"])
        self.variance = {
            p: self.typical(lambda m, p=p: self.gamma(m, p)[0] * self.gamma(m, p)[1] ** 2)
            for p, part in self.parts.items()
            if "wear" in part
        }

    def typical(self, value):
        counts = {name: mission.get("count", 1) for name, mission in self.missions.items()}
        return sum(count * value(name) for name, count in counts.items()) / sum(counts.values())

    def gamma(self, mission, part):
        mission, wear = self.missions[mission], self.parts[part]["wear"]
        length = 1 if wear.get("per") == "mission" else mission["distance"]
        return wear["shape"] * length, wear["scale"] * mission.get("severity", 1)

    def wear(self, mission, part):
        if "wear" in self.parts[part]:
            return math.prod(self.gamma(mission, part))
        return self.missions[mission]["distance"]

    def cap(self, part, day):
        limit = self.parts[part]["limit"]
        if part not in self.variance:
            return limit
        margin = self.definition.get("safety", 3) * math.sqrt((day + 1) * self.variance[part])
        return min(limit, self.parts[part].get("failure_level", 1) - margin)

    def over(self, part, health, day):
        return bool(health > self.cap(part, day) + 1e-9 * self.parts[part]["limit"])

    def can_run(self, health, mission, day):
        return not any(self.over(p, health[p] + self.wear(mission, p), day) for p in self.parts)

    def price(self, part, health):
        missions_lost = max(0, self.parts[part]["limit"] - health) / self.usual[part]
        waste = self.costs.get("unused_distance", 0) * self.distance * missions_lost
        return self.parts[part]["replacement"] + waste

    def demand(self, day):
        return {
            name: 0 if day in mission.get("off", []) else mission.get("count", 1)
            for name, mission in self.missions.items()
        }

    def workshop(self, day):
        shop = self.definition["workshop"]
        return (0, 0) if day in shop.get("closed", []) else (shop["vehicles"], shop["components"])

    def present(self, day):
        return [v for v, each in self.vehicles.items() if day not in each.get("unavailable", [])]

    def health(self):
        return {
            name: {part: vehicle.get("health", {}).get(part, 0) for part in self.parts}
            for name, vehicle in self.vehicles.items()
        }

    def run_day(self, health, entry, day):
        """Change `health`, and return the day's cost and the codes of the rules broken."""
        missions, visits = entry["missions"], entry["workshop"]
        broken = ["double_booked" for vehicle in missions if vehicle in visits]
        broken += ["unavailable" for v in {*missions, *visits} if v not in self.present(day)]
        places, room = self.workshop(day)
        broken += ["workshop_vehicles"] * (len(visits) > places)
        broken += ["workshop_components"] * (sum(map(len, visits.values())) > room)
        cost, running = 0, Counter(missions.values())
        for vehicle, parts in visits.items():
            for part in parts:
                cost += self.price(part, health[vehicle][part])
                health[vehicle][part] = 0
        for (vehicle, mission), part in itertools.product(missions.items(), self.parts):
            health[vehicle][part] += self.wear(mission, part)
            broken += ["over_limit"] * self.over(part, health[vehicle][part], day)
        for mission, needed in self.demand(day).items():
            cost += self.costs["missed"] * max(0, needed - running[mission])
            broken += ["over_covered"] * (running[mission] > needed)
        return cost, broken


def check(definition, schedule):
    """A schedule's cost, the count of each rule that it breaks, and the health at its end."""
    rules = Rules(definition)
    health = rules.health()
    days = [rules.run_day(health, entry, day) for day, entry in enumerate(schedule)]
    return sum(cost for cost, _ in days), Counter(c for _, codes in days for c in codes), health


def least_cost(definition):
    """The optimum over `horizon` days, by trying everything on every day with no bound."""
    rules = Rules(definition)
    sizes = range(1, len(rules.parts) + 1)
    visits = [parts for size in sizes for parts in itertools.combinations(rules.parts, size)]
    states = {None: (0, rules.health())}
    for day in range(definition["horizon"]):
        entries = []
        for choices in itertools.product(
            [None, *rules.missions, *visits], repeat=len(rules.vehicles)
        ):
            chosen = list(zip(rules.vehicles, choices, strict=True))
            entry = {
                "missions": {v: c for v, c in chosen if isinstance(c, str)},
                "workshop": {v: c for v, c in chosen if isinstance(c, tuple)},
            }
            if set(rules.run_day(rules.health(), entry, day)[1]) <= {"over_limit"}:
                entries.append(entry)
        following = {}
        for (spent, before), entry in itertools.product(states.values(), entries):
            health = {vehicle: dict(own) for vehicle, own in before.items()}
            cost, broken = rules.run_day(health, entry, day)
            key = tuple(round(value, 9) for own in health.values() for value in own.values())
            if not broken and spent + cost < following.get(key, [math.inf])[0]:
                following[key] = (spent + cost, health)
        states = following
    return min(cost for cost, _ in states.values())


def random_fleet(seed, vehicles, days, components=2, missions=2, life=6):
    """A seeded definition that uses every field. A part lasts about `life` missions."""
    draw = random.Random(seed)

    def some_days():
        return [day for day in range(days + 5) if draw.random() < 0.12]

    parts = []
    for k in range(components):
        lasts = life * draw.uniform(0.6, 1.6)
        part = {"name": f"part {k}", "replacement": draw.choice([20, 80, 300])}
        per = draw.choice([None, "distance", "mission"])
        if per:
            shape = 0.2 if per == "distance" else 25
            part |= {"limit": 0.9, "wear": {"shape": shape, "scale": 0.036 / lasts, "per": per}}
        else:
            part["limit"] = round(125 * lasts, -1)
        parts.append(part)
    return {
        "horizon": days,
        "lookahead": 0,
        "safety": draw.choice([0, 1, 3]),
        "components": parts,
        "missions": [
            {
                "name": f"line {m}",
                "distance": draw.choice([80, 100, 130, 170]),
                "severity": draw.choice([0.8, 1, 1.3]),
                "count": max(1, round(vehicles * draw.uniform(0.6, 0.9) / missions)),
                "off": some_days(),
            }
            for m in range(missions)
        ],
        "vehicles": [
            {
                "name": f"unit {v}",
                "health": {p["name"]: p["limit"] * draw.uniform(0, 1.05) for p in parts},
                "unavailable": some_days() if draw.random() < 0.4 else [],
            }
            for v in range(vehicles)
        ],
        "workshop": {
            "vehicles": draw.randint(1, 1 + vehicles // 4),
            "components": draw.randint(1 + vehicles // 6, 2 + vehicles // 2),
            "closed": some_days(),
        },
        "costs": {
            "missed": draw.choice([60, 1000, 10000]),
            "failure": 20000,
            "unused_distance": draw.choice([0, 0.5, 2]),
        },
    }
