"""Public data sets as the `lives` of a hazard fit. The files are not part of this project.

- Transformers, breakers and insulators: example data of RTE's ReLife 3.0.0.
- Turbofans: NASA's simulated C-MAPSS set FD001 (Saxena, Goebel, Simon and Eklund, 2008).
- PdM: Microsoft's simulated predictive maintenance sample.
- Buses: Madison Metro engine replacements, groups 1 to 4 of Rust (1987). The reasons are not
  recorded, so counting each as a failure makes a test and no more.
- cav: heart transplant check-ups (Sharples and others, 2003), from Jackson's R package msm.
"""

import csv
from collections import defaultdict
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from benchmarks.measure import public_data

Life = dict[str, object]
Lives = list[Life]

ALL_SENSORS = [f"s{number}" for number in range(1, 22)]
USUAL_SENSORS = [f"s{number}" for number in (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21)]
ACIDS = ["pHCl", "pH2SO4", "HNO3"]


def _rows(name: str) -> list[dict[str, str]]:
    with public_data(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def grid_assets(name: str) -> Lives:
    """The lives in one of the power grid's files, with late entry, and acids where given."""
    return [
        {
            "entry_age": float(row["entry"]),
            "end_age": float(row["time"]),
            "failed": float(row["event"]) == 1,
            "readings": [{"age": 0, "values": {a: float(row[a]) for a in ACIDS if a in row}}],
        }
        for row in _rows(f"{name}.csv")
    ]


def turbofans() -> Lives:
    """The lives of the turbofan engines, in cycles. Each ran to failure."""
    engines = defaultdict(list)
    for row in np.loadtxt(public_data("train_FD001.txt.gz")).tolist():
        values = dict(zip(ALL_SENSORS, row[5:], strict=True))
        engines[row[0]].append({"age": row[1], "values": values})
    return [{"end_age": r[-1]["age"], "failed": True, "readings": r} for r in engines.values()]


def machine_parts(component: str) -> Lives:
    """In days. Failures were logged only in 2015, so older parts enter at its start."""
    opens, closes = (datetime.fromisoformat(f"{year}-01-01 06:00") for year in (2015, 2016))
    day = timedelta(days=1)
    renewals: dict[str, dict[datetime, bool]] = defaultdict(dict)
    for name, column in (("PdM_maint.csv", "comp"), ("PdM_failures.csv", "failure")):
        for row in _rows(name):
            if row[column] == component:
                time = datetime.fromisoformat(row["datetime"])
                renewals[row["machineID"]][time] = column == "failure"
    lives: Lives = []
    for machine in _rows("PdM_machines.csv"):
        log = renewals[machine["machineID"]]
        for installed, removed in pairwise(sorted({*log, closes})):
            if max(installed, opens) < removed <= closes:
                lives.append(
                    {
                        "asset": machine["machineID"],
                        "entry_age": (max(installed, opens) - installed) / day,
                        "end_age": (removed - installed) / day,
                        "failed": log.get(removed, False),
                        "readings": [{"age": 0, "values": {"age": float(machine["age"])}}],
                    }
                )
    return lives


def buses() -> Lives:
    """In miles."""
    lives: Lives = []
    for name, lines in (("g870", 36), ("rt50", 60), ("t8h203", 81), ("a530875", 128)):
        text = public_data(f"rust_{name}.asc").read_text("ascii").replace("\x1a", "")
        for bus in np.array(text.split(), dtype=float).reshape(-1, lines).tolist():
            marks = [0.0, *filter(None, (bus[5], bus[8]))]
            lives += [{"end_age": end - start, "failed": True} for start, end in pairwise(marks)]
            lives.append({"end_age": bus[-1] - marks[-1], "failed": False})
    return lives


def transplants() -> Lives:
    """Heart transplant patients as lives, in years. The signal is the state; state 4 is death."""
    patients = defaultdict(list)
    for row in _rows("cav.csv"):
        patients[row["PTNUM"]].append((float(row["years"]), float(row["state"])))
    return [
        {
            "end_age": visits[-1][0],
            "failed": visits[-1][1] == 4,
            "readings": [{"age": age, "values": {"state": s}} for age, s in visits if s < 4],
        }
        for visits in patients.values()
    ]
