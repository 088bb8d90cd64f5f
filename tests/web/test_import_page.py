"""The import page: its questions, the roles of columns, saved answers and past imports."""

import re

import pytest
from playwright.sync_api import expect

from app.web.import_words import in_page_words
from tests.web.pages import Page, post, sign_in

ORDERS = (
    b"Order;Equipment;Order type;Actual finish;Status;Void;Age\n"
    b"1;P-1;Z1;03/04/2024;Odd;;1,250\n2;P-2;Z1;04/04/2024;Closed;X;2,500\n"
)
LOG = b"datetime,comp,machineID\n2024-06-01 06:00:00,bearing,7\n"
LONG = b"asset,time,tag,value\nP-1,2024-04-03,VIB,4.2\nP-1,2024-04-03,HRS,800\n"


def send(api, content, fields=None):
    reply = post(api, "/import", fields, files={"file": ("export.csv", content)})
    assert reply.status_code == 200, reply.text
    return Page(reply.text)


def asked(page):
    return {each["name"] for each in page.having("aria-invalid")}


def test_every_question_is_asked_at_once_and_in_the_pages_own_words(api, plant):
    page = send(api, ORDERS)
    assert asked(page) == {"date_order", "decimal", "role.5"}
    assert (page.fields["types.0.key"], page.fields["statuses.0.key"]) == ("Z1", "Odd")
    assert not re.search(r"ignore.columns|columns[.,] |dmy|failed_replaced", page.text)

    answers = {"date_order": "dmy", "decimal": ".", "role.5": "leave_out"}
    answers |= {"types.0": "replaced", "statuses.0": "finished", "confirm": "yes"}
    assert "1 event." in send(api, ORDERS, page.fields | answers).text
    assert [(e["time"][:10], e["age"]) for e in plant.items("events")] == [("2024-04-03", 1250)]


def test_columns_are_joined_in_the_chosen_order_and_the_answers_can_be_saved(api, plant):
    page = send(api, LOG, {"holds": "events"})
    answers = {"role.1": "asset+asset_type", "role.2": "asset", "constants.type": "replaced"}
    page = send(api, LOG, page.fields | answers)
    assert page.fields["columns.asset"] == "comp/machineID"
    answers = {"columns.asset": "machineID/comp", "confirm": "yes", "save_as": "Parts"}
    send(api, LOG, page.fields | answers)

    other = LOG.replace(b",7", b",8")
    page = send(api, other)
    assert "Use “Parts”" in page.text
    page = send(api, other, page.fields | {"profile": "Parts"})
    send(api, other, page.fields | {"confirm": "yes"})
    assert [(e["asset"], e["asset_type"]) for e in plant.items("events")] == [
        ("7/bearing", "bearing"),
        ("8/bearing", "bearing"),
    ]


def test_one_role_for_two_columns_is_asked_about(api):
    page = send(api, LOG, {"holds": "events"})
    assert asked(send(api, LOG, page.fields | {"role.0": "time", "role.1": "time"})) == {"role.1"}


def test_a_tag_can_be_made_the_meter(api, plant):
    page = send(api, LONG)
    assert page.fields["tags.1.key"] == "HRS"
    send(api, LONG, page.fields | {"tags.1.use": "age", "tags.0.signal": "vib", "confirm": "yes"})
    assert [(each["values"], each["age"]) for each in plant.items("readings")] == [
        ({"vib": 4.2}, 800)
    ]


def test_the_page_says_what_was_stored(api):
    values, confirm = b"asset,time,x\nP-1,2024-04-03,1\n", {"confirm": "yes"}
    assert "stored: 1 value." in send(api, values, confirm).text
    again = send(api, values, confirm).text
    assert "Nothing new" in again and "Imported" not in again
    assert "stored: 1 age." in send(api, b"asset,time,x,age\nP-1,2024-04-03,1,5\n", confirm).text
    empty = send(api, b"asset,time,x\nP-1,2024-04-03,NaN\n", {"holds": "readings"})
    assert "no record to store" in empty.text and "confirm" not in str(empty.having("name"))


def test_lives_and_a_register_are_told_by_their_headers(api, plant):
    table = b"hours,event,count\n50,Censored,288\n230,Failed,1\n"
    page = send(api, table)
    assert asked(page) == {"constants.asset_type"}
    answers = {"constants.asset_type": "cage", "confirm": "yes"}
    assert "289 lives" in send(api, table, page.fields | answers).text
    assert "1 new asset" in send(api, b"tag,site\nP-1,North\n", {"confirm": "yes"}).text
    assert [each["site"] for each in plant.items("assets")] == ["North"]


def test_answers_outlive_a_correction_of_the_file_but_not_another_file(api):
    fields = send(api, ORDERS).fields | {"role.5": "unread", "date_order": "mdy", "new_file": "y"}
    corrected = send(api, ORDERS.replace(b";Age", b";Hours"), fields).fields
    assert (corrected["role.5"], corrected["date_order"]) == ("unread", "mdy")
    other = send(api, LONG, fields).fields
    assert (other["holds"], other["date_order"]) == ("readings", "")


def test_past_imports_are_shown_to_readers_and_undone_by_admins(api, plant):
    send(api, LONG, {"confirm": "yes"})
    for scopes, shown, undone in (
        (["ingest"], False, False),
        (["ingest", "read"], True, False),
        (["ingest", "read", "admin"], True, True),
    ):
        sign_in(api, *scopes)
        html = api.client.get("/import").text
        assert ("export.csv" in html, "/undo" in html) == (shown, undone)


def test_a_files_own_words_are_never_reworded():
    message = '"name it in `tags`" is odd. Then name it in `ignore_columns`.'
    assert in_page_words(message) == (
        '"name it in `tags`" is odd. Then pick “Do not read” above the column.'
    )


@pytest.mark.slow
def test_a_file_is_corrected_on_disk_chosen_again_imported_and_undone(api, plant, tab, tmp_path):
    def press(name):
        tab.get_by_role("button", name=name, exact=True).click()

    path = tmp_path / "round.csv"
    path.write_text("Wo,time,x,y\nP-1,03/04/2024,4.2,1\nP-1,04/04/2024,four,1\n")
    tab.goto(f"{api.url}/import")
    tab.set_input_files("#file", path)
    tab.get_by_label("Role of Wo").select_option(label="Asset")
    tab.get_by_label("Role of y").select_option(label="Do not read")
    press("Check again")
    expect(tab.get_by_role("alert")).to_contain_text('"four" is not a number')

    path.write_text(path.read_text().replace("four", "4.4"))
    tab.set_input_files("#file", path)
    tab.get_by_label("Order of dates").select_option(label="Day first")
    press("Check again")
    press("Import")
    expect(tab.get_by_text("The readings are stored: 2 values")).to_be_visible()
    assert [each["values"] for each in plant.items("readings")] == [{"x": 4.2}, {"x": 4.4}]

    tab.get_by_role("row", name="round.csv").locator("summary").click()
    press("Undo this import")
    expect(tab.get_by_text("2 records went")).to_be_visible()
    assert plant.items("readings") == []
