import pytest

from app.solvers.errors import InvalidInput
from app.solvers.registry import KINDS
from tests.reference import solved

COMPRESSOR = dict(KINDS["repair_or_replace"].example)
KIJIMA1 = {"repair": {"type": "kijima1", "degree": 0.5}}
COUNTING = {"hazard": COMPRESSOR["hazard"] | {"count_factor": 1.2}}


def run(method, definition, **options):
    body = {"kind": "repair_or_replace", "definition": definition}
    return solved(body | {"method": method, "options": options})


@pytest.mark.parametrize(
    ("model", "later"),
    [
        ({}, {"start": {"age": 6500, "failures": 1}}),
        (COUNTING, {"start": {"age": 4000, "failures": 2}}),
        (KIJIMA1, {"start": {"age": 7000, "failures": 1, "repaired_age": 2000}}),
        ({"horizon": 30_000}, {"horizon": 17_000, "start": {"age": 5000}}),
        (KIJIMA1 | {"horizon": 20_000}, {"horizon": 9000, "start": {"age": 5000}}),
    ],
)
def test_a_stored_policy_gives_the_limit_that_solving_afresh_gives(model, later):
    policy, now = run("dp", COMPRESSOR | model)["policy"], COMPRESSOR | model | later
    exact = run("decide", now)["repair_limit"]

    cheap, near, dear = (
        run("decide", now, policy=policy, quote=exact + extra) for extra in (-400, 1, 400)
    )

    assert near["repair_limit"] == pytest.approx(exact, abs=80)  # Half the margin that warns.
    assert (cheap["action"], dear["action"]) == ("repair", "replace")
    assert [bool(each["warnings"]) for each in (cheap, near, dear)] == [False, True, False]


def test_a_policy_by_count_replaces_at_its_failure():
    blind = COMPRESSOR | {"information": [], "actions": ["repair", "replace"]}

    actions = [
        run("decide", blind | {"start": {"failures": n}}, policy={"replace_at_failure": 3})[
            "action"
        ]
        for n in range(4)
    ]

    assert actions == ["repair", "repair", "replace", "replace"]


@pytest.mark.parametrize(("made_for", "asked"), [(None, 9000), (9000, None), (9000, 9100)])
def test_a_policy_for_another_horizon_is_refused(made_for, asked):
    policy = run("dp", COMPRESSOR | {"horizon": made_for})["policy"]

    with pytest.raises(InvalidInput, match="not made for this horizon"):
        run("decide", COMPRESSOR | {"horizon": asked}, policy=policy)
