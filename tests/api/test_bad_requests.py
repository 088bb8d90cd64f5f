import json

import pytest

from tests.harness.jobs import long_job, quick_job

JSON = {"Content-Type": "application/json"}


def refused(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


def changed(**fields):
    body = quick_job()
    return json.dumps(body | {"definition": body["definition"] | fields})


def chain(*rows, log_risk=(0, 1)):
    return {"log_risk": log_risk, "transition": rows}


BAD_FIELDS = [
    (changed(condition=chain([0.5, 0.4], [0, 1])), "condition/transition/0", "sum to 1"),
    (changed(condition=chain([1, 0], [0, 1], log_risk=[0, 900])), "condition/log_risk", "overflow"),
    (changed(interval=float("nan")), "interval", "NaN"),
    (changed(interval=1).replace('"interval": 1', '"interval": 1e999'), "interval", "infinity"),
    (changed(interval=10**400), "interval", "number"),
    (changed(condition=chain([1], log_risk=[0] * 101)), "condition/log_risk", "Give at most 100"),
    (changed(interval=True), "interval", "number"),
    (changed(interval="1"), "interval", "number"),
    (changed(horizn=6), "horizn", 'Did you mean "horizon"?'),
    (changed(horizon=1e12), "horizon", "Shorten"),
    (changed(age_unit="a\0b"), "age_unit", "U+0000"),
    (changed(age_unit="\ud800"), "age_unit", "Unicode"),
    (changed(**{"\ud800": 1}), "%5Cud800", "no such field"),
    (changed(**{"a b/%#é": 1}), "a%20b~1%25%23%C3%A9", "no such field"),
    (changed(hazard=json.loads("[" * 300 + "]" * 300)), "hazard", "JSON object"),
]


@pytest.mark.parametrize("route", ["/v1/jobs", "/v1/instances"])
def test_a_bad_field_is_named_with_its_fix_and_nothing_is_stored(api, route):
    for body, place, words in BAD_FIELDS:
        for headers in (JSON, JSON | {"Idempotency-Key": "a"}):
            fault = refused(api.client.post(route, content=body, headers=headers))["errors"][0]
            assert fault["pointer"] == f"#/definition/{place}"
            assert words in fault["detail"]
    assert api.client.get(route).json()["items"] == []


def test_a_bad_envelope_is_named(api):
    for fields, pointer, words in [
        ({"kind": "control_limit"}, "#/kind", '"control_limits"'),
        ({"method": "dq"}, "#/method", "dp"),
        ({"option": {}}, "#/option", '"options"'),
        ({"options": {"sede": 1}}, "#/options/sede", "no such field"),
        ({"instance_id": "x"}, "#/kind", "either"),
        ({"definition": None}, "#/definition", "either"),
    ]:
        fault = refused(api.client.post("/v1/jobs", json=quick_job(**fields)))["errors"][0]
        assert fault["pointer"] == pointer
        assert words in fault["detail"]


def test_a_body_that_is_not_json_is_explained(api):
    for body, words in [
        (changed()[:-30], "cut off"),
        ("", "empty"),
        ('{"kind": "a \\"b', "cut off"),
        ('{"kind": "a\\', "cut off"),
        ('{"kind" "a"}', "Correct it there"),
        ("[" * 100_000, "nested too deeply"),
        (b'{"kind": "\xff"}', "UTF-8"),
        ('{"kind": 1, "kind": 2}', '"kind" is given twice'),
        ("9" * 5000, "digits"),
    ]:
        reply = api.client.post("/v1/jobs", content=body, headers=JSON)
        assert words in refused(reply, 400)["detail"]
    assert "Content-Type" in refused(api.client.post("/v1/jobs", content=changed()), 415)["detail"]
    for body in ("[]", "null", "1"):
        refused(api.client.post("/v1/jobs", content=body, headers=JSON))


def test_a_bad_parameter_is_named(api):
    for query in ("limit=0", "cursor=x", f"cursor={2**70}", "status=done", "kind=%00", "staus=1"):
        fault = refused(api.client.get(f"/v1/jobs?{query}"))["errors"][0]
        assert fault["pointer"] == f"#/query/{query.partition('=')[0]}"
    for wait in ("61", "nan", "-1"):
        refused(api.client.get(f"/v1/jobs/x?wait={wait}"))
    refused(api.client.get("/v1/jobs/%00"))
    refused(api.client.get("/v1/jobs/unknown"), 404)
    refused(api.client.get("/v1/nothing"), 404)
    refused(api.client.put("/v1/jobs"), 405)


def test_the_body_limit_holds_to_the_byte_with_or_without_a_stated_length(open_api):
    api = open_api(max_body_mb=1)
    body = changed().encode().ljust(1_000_000)

    for send in (bytes, lambda data: iter([data])):
        assert api.client.post("/v1/jobs", content=send(body), headers=JSON).status_code == 202
        reply = api.client.post("/v1/jobs", content=send(body + b" "), headers=JSON)
        assert "WEARPLAN_MAX_BODY_MB" in refused(reply, 413)["detail"]


def test_a_large_job_takes_the_long_lane_and_one_past_a_limit_is_refused(open_api):
    client = open_api(job_time_limit_seconds=1).client

    assert client.post("/v1/jobs", json=long_job(20_000)).status_code == 202
    assert 'wearplan_queue_depth{lane="long"} 1.0' in client.get("/metrics").text
    assert "20,000" in refused(client.post("/v1/jobs", json=long_job(20_001)))["detail"]


def test_probabilities_typed_to_three_decimals_are_normalised_with_a_warning(api):
    def result(third):
        condition = chain(*[[third] * 3] * 3, log_risk=[0, 1, 2])
        return api.solve(json.loads(changed(condition=condition)))["result"]

    typed, exact = result(0.333), result(1 / 3)

    assert typed["expected_cost"] == pytest.approx(exact["expected_cost"], rel=1e-12)
    assert [w for w in typed["warnings"] if w not in exact["warnings"] and "0.999" in w]
