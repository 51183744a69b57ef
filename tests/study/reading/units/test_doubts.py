import warnings

import pytest
from helpers import study_of
from tabled import pump


@pytest.mark.parametrize(
    ("listed", "is_warned"),
    [([1, "10 yr"], True), ([2, 5, "9 d"], True), ([1000, "1 yr"], False), ([0, "1 yr"], False), ([5, "10 h"], False)],
)
def test_a_unit_that_is_written_once_for_a_list(listed, is_warned):
    with warnings.catch_warnings(record=True, action="always") as caught:
        study_of(pump(rate=1e-6) | {"time": "x"}, parameters={"x": {"choices": listed}})
    assert any("does not take its unit" in str(each.message) for each in caught) == is_warned


def test_a_unit_that_is_written_once_for_two_branches():
    with pytest.warns(UserWarning, match="0.02 does not take its unit from 0.05 FPMH"):
        study_of(pump(rate="0.02 if x else 0.05 FPMH"), values={"x": 1})
