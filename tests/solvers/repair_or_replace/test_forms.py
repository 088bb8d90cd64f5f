"""Each mix of the six factors leads to its form, and to the tables that the form needs."""

import re

import pytest

from tests.solvers.repair_or_replace.plants import answer

# Factors: Repair, replacE, Preventive; a random Quote; Kijima I; count n; horizon x; no age (-).
FORMS = """
REPQIn x 1 [RCL(n,v,x), APL(n,v,x)] | REPQn x 2 [RCL(n,v,x), APL(n,x)]
REPQIn . 3 [RCL(n,v), APL(n,v)]     | REPQn . 4 [RCL(n,v), APL(n)]
REPQI  x 5 [RCL(v,x), APL(v,x)]     | REPQ  x 6 [RCL(v,x), APL(x)]
REPIn  x 7 [ARL(n,v,x), APL(n,v,x)] | REPn  x 8 [ARL(n,x), APL(n,x)]
REPQI  . 9 [RCL(v), APL(v)]         | REPQ  . 10 [RCL(v), APL]
REPIn  . 11 [ARL(n,v), APL(n,v)]    | REPn  . 12 [ARL(n), APL(n)]
REPI   x 13 [ARL(v,x), APL(v,x)]    | REP   x 14 [ARL(x), APL(x)]
REPI   . 15 [ARL(v), APL(v)]        | REP   . 16 [ARL, APL]
REQn   x 17 RCL(n,v,x)              | REQIn . 18 RCL(n,v)
REQI   x 19 RCL(v,x)                | REQ   . 22 RCL(v)
REIn   x 20 ARL(n,v,x)              | REn   x 21 ARL(n,x)
REIn   . 23 ARL(n,v)                | REn   . 24 ARL(n)
REI    x 25 ARL(v,x)                | RE    x 26 ARL(x)
REI    . 27 ARL(v)                  | RE    . 28 ARL
RE-    . 29 NRL                     | REQ-  . 30 RCL(n)
RPn    x 31 [repair, APL(n,x)]      | RPn   . 32 [repair, APL(n)]
RP     x 33 [repair, APL(x)]        | RP    . 34 [repair, APL]
RPI    . 34 [repair, APL(v)]        | EPIn  x 35 [replace, APL(x)]
EPQn   . 36 [replace, APL]          | RQ-   . 38 repair
E      x 39 replace                 | EP    x 35 [replace, APL(x)]
"""
ROWS = [cell.strip().split(maxsplit=3) for cell in re.split(r"[|\n]", FORMS.strip())]


def with_factors(factors, horizon="."):
    actions = {"R": "repair", "E": "replace", "P": "preventive"}
    return {
        "hazard": {"shape": 2.5, "scale": 100, "count_factor": 1.2 if "n" in factors else 1},
        "repair": {"type": "kijima1" if "I" in factors else "kijima2", "degree": 0.6},
        "costs": {"replacement": 10, "repair": 3, "breakdown": 5},
        "quote": {"distribution": "exponential" if "Q" in factors else "fixed"},
        "count_cap": 2,
        "actions": [name for letter, name in actions.items() if letter in factors],
        "information": ["quote"] if "-" in factors else ["age", "quote"],
        "horizon": 200 if horizon == "x" else None,
    }


@pytest.mark.parametrize(("factors", "horizon", "number", "descriptor"), ROWS)
def test_the_factors_lead_to_the_form_and_its_tables(factors, horizon, number, descriptor):
    result = answer(with_factors(factors, horizon))

    assert result["form"] == {"number": int(number), "descriptor": descriptor}
    assert result["error_estimate"] <= 1e-4
    policy = result["policy"]
    assert bool(policy["replace_at_failure"]) == (descriptor == "NRL")
    assert bool(policy["repair_limit"]) == bool(re.search("RCL|ARL", descriptor))
    for rule, name in [
        ("RCL", "repair_limit"),
        ("ARL", "replace_from_age"),
        ("APL", "preventive_age"),
    ]:
        if found := re.search(rule + r"(\(.*?\))?", descriptor):
            arguments, table = found[1] or "", policy[name]
            assert bool(table["failures"]) == ("n" in arguments)
            assert bool(table["time_left"]) == ("x" in arguments)
            # With a horizon, the age at a restart tells how much of the time left a unit can use.
            assert bool(table["age"]) == ("v" in arguments or (rule, horizon) == ("APL", "x"))
        elif rule != "RCL":
            assert policy[name] is None


def test_compare_prices_the_two_forms_that_are_never_best():
    rows = answer(with_factors("REPQ"), "compare")["policies"]

    assert rows["coin"]["form"] == {"number": 37, "descriptor": "(p,q)"}
    assert rows["block_repair"]["form"] == {"number": 40, "descriptor": "block"}
    assert min(rows["coin"]["excess"], rows["block_repair"]["excess"]) > 0
    assert {int(row[2]) for row in ROWS} | {37, 40} == set(range(1, 41))


def test_an_unseen_quote_and_a_repair_of_degree_one_take_the_simpler_form():
    changes = {"information": ["age"], "repair": {"type": "kijima1", "degree": 1}}

    assert answer(with_factors("REPQI") | changes)["form"]["number"] == 16


def test_the_preventive_age_under_kijima1_falls_as_the_last_repair_ages():
    table = answer(with_factors("RPI"))["policy"]["preventive_age"]

    ahead = [t for u, t in zip(table["age"], table["values"][0][0], strict=True) if t > 1.01 * u]
    assert ahead == sorted(ahead, reverse=True)
    assert ahead[-1] < 0.95 * ahead[0]


def test_the_tables_stay_small_with_many_counts_and_a_long_horizon():
    definition = with_factors("REPn") | {"count_cap": 100, "horizon": 1500}
    definition["hazard"]["count_factor"] = 1.01

    policy = answer(definition, tolerance=0.01)["policy"]

    for table in filter(None, policy.values()):
        assert sum(len(curve) for sheet in table["values"] for curve in sheet) <= 12_000
        assert table["time_left"][-1] == pytest.approx(1500)


@pytest.mark.parametrize(
    ("factors", "rows"),
    [
        ("EP", "age_limit age_replacement always_replace block_replace"),
        ("RPn", "age_limit repair_and_preventive always_repair block_repair ignore_count"),
        ("REQ-", "always_repair always_replace quote_and_count n_policy coin"),
    ],
)
def test_compare_leaves_out_what_the_definition_does_not_allow(factors, rows):
    policies = answer(with_factors(factors), "compare")["policies"]

    assert list(policies) == ["optimal", "no_quote", "no_preventive", *rows.split()]
