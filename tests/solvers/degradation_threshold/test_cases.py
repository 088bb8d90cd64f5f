"""The reference cases."""

import pytest

from tests.reference import assert_meets, cases, solved


@pytest.mark.parametrize("case", cases("degradation_threshold"))
def test_the_reference_case_is_met(case):
    assert_meets(case, solved(case))
