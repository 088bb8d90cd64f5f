import re

import pytest

from app.web.templating import prose
from tests.harness.plant import THRESHOLD, WEAR, event, reading
from tests.web.pages import HOSTILE, Page, post, sign_in

DAY_FIRST = b"asset,time,vibration\nP-1,03/04/2024,4.2\n"


def send(api, content, fields=None):
    reply = post(api, "/import", fields, files={"file": ("export.csv", content)})
    assert reply.status_code == 200, reply.text
    return Page(reply.text)


def asked(page):
    return [each["name"] for each in page.having("aria-invalid")]


def opened(api, path, **query):
    return Page(api.client.get(path, params=query).raise_for_status().text)


def test_empty_pages_say_what_to_do_next(api):
    for path, step in {"/": "/import", "/policies": "/import", "/jobs": "/jobs/new"}.items():
        assert f'class="button primary" href="{step}"' in api.client.get(path).text


@pytest.mark.parametrize(
    ("content", "option", "answer"),
    [
        (DAY_FIRST, "date_order", "dmy"),
        (b'asset,time,vibration\nP-1,2024-04-03,"1,250"\n', "decimal", ","),
        (b"asset,Gizmo,vibration\nP-1,2024-04-03,4.2\n", "columns.time", "Gizmo"),
        (b"asset,time,signal,value,quality\nP-1,2024-04-03,v,4.2,0\n", "quality", "ua"),
    ],
)
def test_an_ambiguous_file_asks_its_question_and_is_stored_only_when_confirmed(
    api, plant, content, option, answer
):
    question = send(api, content, {"holds": "readings"})
    assert asked(question) == [option]
    assert ("option", {"value": answer}) in question.elements

    preview = send(api, content, question.fields | {option: answer})
    assert "3 Apr 2024" in preview.text
    assert plant.items("readings") == []

    send(api, content, preview.fields | {"confirm": "yes"})
    assert [each["time"] for each in plant.items("readings")] == ["2024-04-03T00:00:00Z"]


def test_answers_to_earlier_questions_are_kept_while_later_ones_are_asked(api, plant):
    content = b'asset,time,type\nP-1,03/04/2024,"a.""b"\nP-1,04/04/2024,X\n'
    answers = {"date_order": "mdy", "types.0": "installed", "types.1": "ignore"}
    page = send(api, content)

    for _ in range(2):
        given = {name: text for name, text in answers.items() if name in page.fields}
        page = send(api, content, page.fields | given)
    send(api, content, page.fields | {"confirm": "yes"})

    assert [(e["type"], e["time"][:10]) for e in plant.items("events")] == [
        ("installed", "2024-03-04")
    ]


def test_another_value_for_a_stored_record_asks_whether_to_replace_it(api, plant):
    send(api, DAY_FIRST, {"date_order": "dmy", "confirm": "yes"})
    changed = DAY_FIRST.replace(b"4.2", b"5")

    question = send(api, changed, {"date_order": "dmy", "confirm": "yes"})
    assert asked(question) == ["on_conflict"]

    send(api, changed, question.fields | {"on_conflict": "replace", "confirm": "yes"})
    assert [each["values"] for each in plant.items("readings")] == [{"vibration": 5}]


@pytest.mark.parametrize(
    "content", [b"", b"\0\1\2", b"<html>", b"PK\3\4", b"[{}]", b"[1", b"a,b\n1"]
)
def test_a_file_that_cannot_be_read_says_so_and_offers_no_import(api, content):
    page = send(api, content)

    assert "needs an answer" in page.text
    assert "confirm" not in [each["name"] for each in page.having("name")]


def test_a_mistyped_time_zone_is_marked(api):
    assert asked(send(api, DAY_FIRST, {"timezone": "Berlin"})) == ["timezone"]


def test_the_worklist_has_the_order_of_the_api_and_searches_and_pages(api, plant):
    tags = [f"P-{number}" for number in range(105)]
    plant.pumps()
    plant.events(*(event(0, "installed", tag) for tag in tags))
    plant.readings(reading(10, 9, "P-77"), reading(10, 9, "P-8"))
    plant.watch_vibration()

    def listed(address):
        links = [each["href"] for each in Page(api.client.get(address).text).having("href")]
        shown = [link.partition("=")[2] for link in links if link.startswith("/asset?")]
        return shown, next((link for link in links if "cursor" in link), None)

    first, onward = listed("/?search=&asset_type=")
    assert first + listed(onward)[0] == [each["asset"] for each in plant.items("decisions")]
    assert listed("/?search=p-77")[0] == ["P-77"]
    due = [each["asset"] for each in plant.items("decisions", action="replace")]
    assert listed("/?action=replace")[0] == due
    assert "No asset matches" in opened(api, "/", asset_type="fan").text


def test_a_spike_among_many_readings_reaches_the_top_of_its_chart(api, plant):
    rows = [f"P-1,{1_700_000_000 + n},{90 if n == 31_337 else n % 7}" for n in range(50_000)]
    send(api, "\n".join(["asset,time,vibration", *rows]).encode(), {"confirm": "yes"})

    html = api.client.get("/asset?tag=P-1").text

    [path] = re.findall(r'class="line first" d="M([^"]+)h0"', html)
    heights = sorted(float(point.split(",")[1]) for point in path.split())
    assert heights[0] < 0 < heights[1] < 200 < 800 < heights[-1] < 1000  # It flattens nothing.
    assert "as far as 90." in html
    assert "50,000 readings" in html
    assert len(html) < 60_000


def test_an_asset_page_shows_only_the_period_asked_for(api, plant):
    plant.readings(*(reading(day, day) for day in range(10)))

    assert (
        "3 readings"
        in opened(api, "/asset", tag="P-1", since="2024-01-02", until="2024-01-04").text
    )
    assert "0 readings" in opened(api, "/asset", tag="P-1", since="9999-12-31").text
    assert api.client.get("/asset?tag=P-1&since=soon").status_code == 422
    assert api.client.get("/asset?tag=P-2").status_code == 404


def test_the_data_quality_page_has_each_finding_of_the_api(api, plant):
    plant.readings(reading(1, 3), reading(1, 3, "P-2") | {"asset_type": None})

    findings, page = plant.send("GET", "data-quality")["findings"], opened(api, "/data-quality")

    assert len(findings) >= 2
    assert all(Page(prose(each["detail"])).text in page.text for each in findings)


def test_names_of_types_signals_and_units_stay_text_on_every_page(api, plant):
    name = f'">{HOSTILE}'
    plant.post("asset-types", {"name": name, "age_unit": name})
    plant.events(event(0, "installed", name, asset_type=name, age=0))
    plant.readings(reading(10, None, name, 10, **{name: 3}) | {"asset_type": name})
    job = plant.solve("degradation_threshold", THRESHOLD | {"age_unit": name})
    plant.enforce(job, asset_type=name, signal=name)
    pages = {
        "/": {},
        "/asset": {"tag": name},
        "/asset-type": {"name": name},
        "/data-quality": {"asset": name},
        "/policies": {},
        "/policies/new": {"asset_type": name},
        f"/jobs/{job['id']}": {},
        f"/jobs/{job['id']}/policy": {},
    }

    for path, query in pages.items():
        page = opened(api, path, **query)
        assert name in page.text, path
        assert all("src" in given for tag, given in page.elements if tag == "script"), path


def test_no_text_in_any_field_of_any_form_is_an_internal_error(api, plant):
    plant.pumps()
    plant.readings(reading(1, 3))
    job = plant.solve("long_run_limit", WEAR)
    forms = {
        "/asset": opened(api, "/asset", tag="P-1").fields,
        "/asset-type?name=pump": opened(api, "/asset-type", name="pump").fields,
        "/import": send(api, DAY_FIRST).fields | {"types.0.key": "X", "types.0": ""},
        f"/jobs/{job['id']}/policy": opened(api, f"/jobs/{job['id']}/policy").fields,
        "/jobs/new": opened(api, "/jobs/new", kind="long_run_limit", method="sensitivity").fields,
    }
    for address in ("/plan", "/forecast", "/asset/register?tag=P-1", "/asset/repair?tag=P-1"):
        forms[address] = Page(api.client.get(address).text).fields

    for address, fields in forms.items():
        for name in fields:
            for text in ("\0", '["\\ud800", NaN]', "9" * 30):
                file = {"file": ("export.csv", DAY_FIRST)}
                reply = post(api, address, fields | {name: text}, files=file)
                assert reply.status_code < 500, (address, name, text)


def test_the_fit_form_marks_what_a_policy_needs(api, plant):
    plant.pumps()
    plant.readings(reading(1, 3))
    address = "/policies/new?asset_type=pump&model=hazard_fit"
    costs = {"definition.costs.replacement": "1", "definition.costs.failure": "9"}

    only_interval = Page(post(api, address, {"definition.interval": "7"}).text)
    assert asked(only_interval) == ["definition.costs.replacement"]
    sign_in(api, "solve")
    assert "vibration" not in post(api, address, costs).text


def test_a_threshold_goes_from_records_into_force_and_is_withdrawn(api, plant):
    plant.pumps()
    for number, tag in enumerate(("P-1", "P-2", "P-3")):
        plant.events(event(0, "installed", tag))
        levels = [1.02 ** (day * (1 + number / 5)) + day % 20 / 50 for day in range(10, 90, 10)]
        plant.readings(*(reading(10 * n, level, tag) for n, level in enumerate(levels, 1)))
    query = {"asset_type": "pump", "model": "degradation_threshold"}
    typed = {"failure_level": 20, "interval": 10, "horizon": 600}
    typed |= {"costs.replacement": 1, "costs.failure": 9}
    fields = opened(api, "/policies/new", **query).fields
    fields |= {f"definition.{name}": value for name, value in typed.items()}

    job = post(api, "/policies/new", fields, params=query).headers["location"]
    assert api.finished(job.rpartition("/")[2])["status"] == "succeeded"
    assert opened(api, f"{job}/edit").fields["definition.signal"] == "vibration"
    post(api, f"{job}/policy", opened(api, f"{job}/policy").fields)

    [policy] = plant.items("policies", in_force=True)
    assert (policy["asset_type"], policy["signals"]) == ("pump", ["vibration"])
    assert "Replace at" in opened(api, "/asset", tag="P-1").text
    post(api, f"/policies/{policy['id']}/withdraw")
    assert plant.items("policies", in_force=True) == []
    assert "Earlier policies" in opened(api, "/policies").text


def test_a_typed_in_model_asks_for_its_bands(api, plant):
    plant.pumps()
    address = f"/jobs/{plant.solve('long_run_limit', WEAR)['id']}/policy"

    refused = post(api, address, {"asset_type": "pump"})
    assert refused.status_code == 422
    assert 'id="bands-faults"' in refused.text

    post(api, address, {"asset_type": "pump", "bands.signal": "vibration", "bands.edges": "[4, 7]"})
    assert plant.items("policies")[0]["bands"] == {"signal": "vibration", "edges": [4, 7]}


def test_saving_a_types_page_changes_only_what_was_edited(api, plant):
    plant.pumps(merge_within="PT6H", max_silence="P2D")
    [before] = plant.items("asset-types")
    fields = opened(api, "/asset-type", name="pump").fields

    post(api, "/asset-type?name=pump", fields | {"age_unit": "weeks", "max_silence": ""})

    assert plant.items("asset-types") == [before | {"age_unit": "weeks", "max_silence": None}]
    refused = post(api, "/asset-type?name=pump", fields | {"merge_within": "soon"})
    assert asked(Page(refused.text)) == ["merge_within"]


def test_a_mistyped_value_neither_flattens_a_signals_chart_nor_tilts_its_heading(plant, clock):
    clock.day = 61
    plant.pumps()
    plant.events(event(0, "installed"))
    values = {when: 300 if when == 50 else 2 + when / 50 for when in range(10, 70, 10)}
    plant.readings(*(reading(when, value) for when, value in values.items()))
    plant.watch_threshold()

    page = Page(plant.client.get("/asset?tag=P-1").text).text

    assert "Lone values run off the chart, as far as 300" in page
    now, ahead = re.findall(r"Heading, at its recent trend: ([\d.]+)", page)
    assert (float(now), float(ahead) > 3.2) == (3.2, True)


def test_a_new_policy_starts_from_the_lead_time_of_the_one_in_force(plant):
    plant.pumps()
    plant.watch_vibration(lead_time=45)
    plant.events(event(0, "installed"), *(event(n, "failed_replaced") for n in (90, 200, 320)))
    job = plant.solve("hazard_fit", {"asset_type": "pump", "costs": WEAR["costs"]})["id"]

    assert Page(plant.client.get(f"/jobs/{job}/policy").text).fields["lead_time"] == "45"
