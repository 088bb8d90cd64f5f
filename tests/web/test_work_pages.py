from datetime import UTC, datetime

from app.history.findings import FINDINGS
from app.history.quality import QualityFinding
from app.web.remedies import remedies
from tests.harness.plant import day, event, reading
from tests.web.pages import Page, post, sign_in


def fields_at(api, address, **query):
    reply = api.client.get(address, params=query or None)
    assert reply.status_code == 200, (address, reply.text)
    return Page(reply.text).fields


def test_every_finding_has_a_remedy_that_opens(api, plant):
    plant.pumps()
    plant.events(event(0, "installed"), event(5, "failed_repaired"))
    plant.readings(reading(5, 2, age=3))
    place = {"asset_type": "pump", "asset": "P-1", "signal": None, "time": day(5)}
    offered = {
        code: remedies(QualityFinding(code=code, severity=severity, detail=detail, **place))
        for code, (severity, detail) in FINDINGS.items()
    }

    assert all(offered.values())
    for address in {each.address for own in offered.values() for each in own}:
        fields_at(api, address)
    assert fields_at(api, offered["meter_ran_on"][0].address)["time"] == "2024-01-01 00:00:00"
    assert fields_at(api, offered["running_total"][0].address)["age_source"] == "meter"
    assert "2024-01-06" in fields_at(api, offered["late_failures"][0].address).values()


def test_a_correction_changes_only_what_was_typed_and_a_stale_one_nothing(open_api):
    api = open_api(timezone="Europe/Berlin")
    time = "2024-10-27T01:30:00.123456Z"  # The second half past two of that night.
    stored = {"asset": "P-1", "time": time, "values": {"a.b": 1 / 3, "heat": 1.234, "oil": 5}}
    api.client.post("/v1/readings", json=[stored]).raise_for_status()
    fields = fields_at(api, "/asset/correct", tag="P-1", time=time)

    first = post(api, "/asset/correct?tag=P-1", fields | {"value_2": ""})
    stale = post(api, "/asset/correct?tag=P-1", fields | {"value_2": "6"})

    [now] = api.client.get("/v1/readings").json()["items"]
    assert (first.status_code, stale.status_code) == (303, 409)
    assert (now["time"], now["values"]) == (time, {"a.b": 1 / 3, "heat": 1.234})
    assert fields["time"] == "2024-10-27 02:30:00+01:00"


def test_bad_records_come_back_with_their_faults(api, plant):
    plant.readings(reading(5, 2))
    typed = {"time": "2024-01-06", "signal_0": "vibration"}
    for address, fields in [
        ("reading", typed),
        ("reading", typed | {"value_0": "3"}),
        ("reading", typed | {"value_0": "high"}),
        ("reading", typed | {"other_signal": "heat"}),
        ("event", {"type": "replaced", "time": "yesterday"}),
        ("event", {"type": "replaced", "time": "2024-01-06", "cost": "-1"}),
        ("event", {"type": "replaced", "time": "2024-01-06", "age_before": "1"}),
        ("correct", {"was": "[]"}),
    ]:
        assert post(api, f"/asset/{address}?tag=P-1", fields).status_code == 422, fields

    assert (len(plant.items("readings")), plant.items("events")) == (1, [])
    ahead = {"type": "replaced", "time": f"{datetime.now(UTC).year + 1}-01-01"}
    assert "dated in the future" in post(api, "/asset/event?tag=P-1", ahead).text
    assert plant.items("events")[0]["date_only"]


def test_stale_settings_do_not_overwrite_newer_ones(api, plant):
    plant.pumps()
    fields = fields_at(api, "/asset-type", name="pump")
    plant.send("PATCH", "asset-types", {"name": "pump", "refit_every": "P7D"})

    assert post(api, "/asset-type?name=pump", fields).status_code == 409
    assert plant.items("asset-types")[0]["refit_every"] == "P7D"


def test_a_key_that_may_only_read_is_offered_no_change(api, plant):
    plant.pumps()
    plant.events(event(0, "installed"))
    plant.readings(*(reading(n, 7.5) for n in range(40)))
    plant.watch_vibration()
    sign_in(api, "read")

    page = Page(api.client.get("/asset?tag=P-1").text)

    assert "Recommendation" in page.text
    assert "Earlier readings" in page.text
    assert [form["action"] for form in page.having("method")] == ["/sign-out"]
