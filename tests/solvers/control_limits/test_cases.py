"""The reference cases."""

import pytest

from tests.reference import assert_meets, cases, solved


@pytest.mark.parametrize("case", cases("control_limits"))
def test_the_reference_case_is_met(case):
    assert_meets(case, solved(case))
