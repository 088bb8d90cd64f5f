import pytest

from app.core.paging import Paging, cursor_of, page_of, position
from app.solvers.errors import InvalidInput


def test_a_serial_number_and_a_place_come_back_from_one_form_of_cursor():
    assert page_of([], 41).next == cursor_of([41])
    assert Paging(page_of([], 41).next).serial == 41
    assert position(Paging(cursor_of(["P/é", -3])), str, int) == ("P/é", -3)
    assert Paging().serial is page_of([], None).next is None


@pytest.mark.parametrize(
    "cursor", ["41", "1234", "", *map(cursor_of, [[], ["41"], [True], [2**63], [1, 2]])]
)
def test_a_cursor_of_another_list_or_of_none_is_refused(cursor):
    with pytest.raises(InvalidInput, match="earlier page"):
        position(Paging(cursor), int)
