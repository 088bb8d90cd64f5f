import random

import pytest

from app.core.errors import Malformed
from app.web.forms import typed

NUMBERS = {
    "1250.5": 1250.5,
    "1,250.5": 1250.5,
    "1.250,5": 1250.5,
    "1,250,000": 1_250_000,
    "1\u202f250": 1250,
    "0,86": 0.86,
    "0.125": 0.125,
    "1.1250": 1.125,
    "\N{MINUS SIGN}3": -3,
    "1E-05": 1e-5,
}


def test_a_number_with_one_reading_is_taken_in_any_spelling():
    assert {text: typed.number(text) for text in NUMBERS} == NUMBERS


def test_a_number_with_two_readings_or_none_is_refused():
    for text in ("9.000", "2,500", "-1.125", "100 200", "1,2,3", "nan", "12 kg", "5%", ".", "٣"):
        with pytest.raises(Malformed):
            typed.number(text)
    with pytest.raises(Malformed, match="Write 9000 or 9"):
        typed.number("9.000")


def test_a_column_or_a_ceiling_settles_what_a_number_means():
    assert typed.number("9.000", typed.decimal_mark(["9.000", "12,5"])) == 9000
    assert typed.number("9.000", typed.decimal_mark(["9.000", "12.5"])) == 9
    assert typed.decimal_mark(["9.000", "12", "1.5", "2,5"]) == ""
    assert typed.number("2.035", most=100) == 2.035
    assert typed.number("86.1%", most=1) == 0.861


def test_every_number_reads_back_from_its_own_spelling():
    draw = random.Random(1)
    for _ in range(2000):
        value = round(draw.uniform(-10, 10), draw.randrange(6)) * 10.0 ** draw.randrange(-20, 20)
        for each in (value, round(draw.uniform(1, 999), 3)):
            assert typed.number(typed.as_typed(each)) == each


def test_a_duration_takes_seconds_or_a_unit():
    assert [typed.duration(text) for text in ("3600", "1 hour", "1.5h")] == [3600, 3600, 5400]
    assert typed.duration_as_typed("P1DT12H") == "36 hours"
