"""For every kind, a problem that is not its example: as the API takes it, and as it is typed.

A list of rows is pasted from a spreadsheet. A plain text is a button to press.
"""

LIVES = [
    (410, True),
    (620, True),
    (700, False),
    (755, True),
    (890, True),
    (1020, False),
    (1130, True),
]
STATES = {"log_risk": [0, 1.2], "transition": [[0.8, 0.2], [0, 1]]}
STATE_ROWS = [[0, "", "80%", "20%"], [1.2, "", "", 1]]

PLANT = {
    "period": 7,
    "models": {
        "fan": {
            "hazard": {"shape": 3, "scale": 200},
            "costs": {"replacement": 300, "failure": 2000},
            "replacement_age_by_state": [90],
        }
    },
    "units": [
        {"asset": "F-1", "model": "fan", "age": 88},
        {"asset": "F-2", "model": "fan", "age": 95},
        {"asset": "007", "model": "fan", "age": 20},
    ],
}
PLANT_STEPS = [
    {"period": 7, "models.0.key": "fan", "models.0.value.replacement_age_by_state": 90},
    {"models.0.value.hazard.shape": 3, "models.0.value.hazard.scale": 200},
    {"models.0.value.costs.replacement": 300, "models.0.value.costs.failure": 2000},
    {"units.0.asset": [list(unit.values()) for unit in PLANT["units"]]},
]

PROBLEMS = {
    "forecast": (
        "What will replacements and failures cost, and how many spares do I hold?",
        {"definition": PLANT | {"horizon": 70, "spares": {"lead_time": 14, "service_level": 0.9}}},
        [{"horizon": 70}, *PLANT_STEPS, {"spares.lead_time": 14, "spares.service_level": "90%"}],
    ),
    "work_plan": (
        "Which jobs go in which week, with this crew, this budget and these stops?",
        {
            "definition": PLANT
            | {"periods": 3, "capacity": [1, 0, 2], "spares": {"fan": {"on_hand": 2}}}
        },
        [
            {"periods": 3, "capacity.0": [[1, 0, 2]]},
            *PLANT_STEPS,
            {"spares.0.key": "fan", "spares.0.value.on_hand": 2},
        ],
    ),
    "control_limits": (
        "At what risk do I replace, at each inspection up to a horizon?",
        {
            "definition": {
                "horizon": 30,
                "interval": 5,
                "costs": {"replacement": 900, "repair": 2500},
                "hazard": {"distribution": "gamma", "shape": 2.2, "scale": 25},
                "condition": {
                    "log_risk": [0, 0.7, 1.5],
                    "transition": [[0.7, 0.3, 0], [0, 0.6, 0.4], [0, 0, 1]],
                },
            }
        },
        [
            {"horizon": 30, "interval": 5, "costs.replacement": 900, "costs.repair": 2500},
            {"hazard.shape": 2.2, "hazard.scale": 25, "condition.log_risk.0": "0, 0.7, 1.5"},
            {"hazard.distribution": "gamma"},
            {"condition.transition.0.0": [[0.7, 0.3], ["", 0.6, 0.4], ["", "", 1]]},
        ],
    ),
    "long_run_limit": (
        "At what age or risk do I replace, year after year?",
        {
            "definition": {
                "costs": {"replacement": 700, "failure": 5200},
                "hazard": {"shape": 4, "scale": 80},
                "condition": STATES,
                "interval": 40,
            }
        },
        [
            {"costs.replacement": 700, "costs.failure": 5200, "interval": 40},
            {"hazard.shape": 4, "hazard.scale": 80},
            {"condition.log_risk.0": STATE_ROWS},
        ],
    ),
    "hazard_fit": (
        "What do my records say about failure?",
        {
            "method": "likelihood",
            "definition": {
                "costs": {"replacement": 100, "failure": 950},
                "lives": [{"end_age": age, "failed": failed} for age, failed in LIVES],
            },
        },
        [
            {"costs.replacement": 100, "costs.failure": 950},
            {
                "lives.0.asset": [
                    ["Failed", "End age"],
                    *(["yes" if f else "no", a] for a, f in LIVES),
                ]
            },
        ],
    ),
    "degradation_threshold": (
        "At what signal level do I replace, and how long is left?",
        {
            "definition": {
                "failure_level": 9,
                "interval": 10,
                "horizon": 400,
                "costs": {"replacement": 50, "failure": 400},
                "history": [
                    {"times": [0, 40, 80], "values": [1.1, 2.4, 4.1]},
                    {"times": [0, 50, 90], "values": [0.9, 2.9, 8.2]},
                ],
            }
        },
        [
            {"failure_level": 9, "interval": 10, "horizon": 400},
            {"costs.replacement": 50, "costs.failure": 400},
            {"history.0.times.0": [[0, "1,1"], [40, "2,4"], [80, "4,1"]]},
            "Add a unit",
            {"history.1.times.0": [[0, 0.9], [50, 2.9], [90, 8.2]]},
        ],
    ),
    "repair_or_replace": (
        "Is this repair worth it?",
        {
            "method": "decide",
            "options": {"quote": 1900},
            "definition": {
                "start": {"age": 3000},
                "hazard": {"shape": 2, "scale": 5000},
                "costs": {"replacement": 8000, "repair": 1500},
                "actions": ["repair", "replace"],
            },
        },
        [
            {"/options.quote": 1900, "start.age": 3000, "hazard.shape": 2, "hazard.scale": 5000},
            {"costs.replacement": 8000, "costs.repair": 1500, "actions:3": True},
        ],
    ),
    "load_sharing": (
        "When do I replace units that share a load?",
        {
            "definition": {
                "interval": 2,
                "horizon": 8,
                "groups": [
                    {
                        "components": [
                            {
                                "count": 2,
                                "hazard": {"shape": 2.5, "scale": 12},
                                "condition": STATES,
                                "costs": {"repair": 90, "replacement": 20},
                            }
                        ]
                    }
                ],
            }
        },
        [
            {"interval": 2, "horizon": 8},
            {
                f"groups.0.components.0.{name}": text
                for name, text in {
                    "count": 2,
                    "hazard.shape": 2.5,
                    "hazard.scale": 12,
                    "condition.log_risk.0": STATE_ROWS,
                    "costs.repair": 90,
                    "costs.replacement": 20,
                }.items()
            },
        ],
    ),
    "fleet_schedule": (
        "Which vehicle runs what, and which goes to the workshop?",
        {
            "definition": {
                "horizon": 4,
                "start_date": "2027-05-03",
                "missions": [{"name": "4", "distance": 100}],
                "components": [
                    {"name": "oil", "limit": 500, "replacement": 60},
                    {"name": "belt", "limit": 900, "replacement": 200},
                ],
                "vehicles": [
                    {"name": "00123", "health": {"oil": 420, "belt": 100}, "unavailable": [2]},
                    {"name": "Müller", "health": {"oil": 350}},
                ],
                "workshop": {"vehicles": 1, "components": 2, "closed": [1]},
                "costs": {"missed": 1000},
            }
        },
        [
            {"horizon": 4, "start_date": "2027-05-03", "missions.0.name": 4},
            {"missions.0.distance": 100},
            {"components.0.name": [["oil", 500, 60], ["wrong", 1, 1], ["belt", 900, 200]]},
            "Remove Components, wrong",
            {"vehicles.0.name": [["00123", 420, 100, "5 May 2027"], ["Müller", 350]]},
            {"workshop.vehicles": 1, "workshop.components": 2, "workshop.closed.0": "2027-05-04"},
            {"costs.missed": 1000},
        ],
    ),
}
