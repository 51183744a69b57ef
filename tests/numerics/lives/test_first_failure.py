import math

import pytest
from block_models import blocks, figures
from helpers import close, outputs, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def test_a_repaired_pair_keeps_its_digits():
    rate, mending = 1e-9, 0.1
    model = blocks("g", g={"rate": rate, "copies": 2, "repair": 1 / mending})
    assert figures(model, "mttf") == close((3 * rate + mending) / (2 * rate**2), 1e-12)


def test_unlike_inspections_keep_their_digits():
    model = blocks("a or b", a={"rate": 1e-10, "inspected": 100}, b={"rate": 1e-10, "inspected": 200})
    # In each 200 h: both in one half, or b in the first and a in the second.
    assert figures(model, "mttf") == close(200 / (3 * 1e-8**2), 1e-7)


def test_a_part_that_is_failed_for_good_is_not_renewed():
    model = blocks("a and b", a={"rate": 1e-3, "inspected": 100}, b={"probability": 0.25})
    assert figures(model, "mttf") == close(750)


@pytest.mark.parametrize("upkeep", [{}, {"repair": 8}])
def test_what_may_never_happen_takes_for_ever(upkeep):
    modes = {"failures": {"x": {"rate": 1e-3}, "y": {"rate": 1e-3}}} | upkeep
    assert figures(blocks("failed(a.x) and failed(b)", a=modes, b={"probability": 0.5}), "mttf") == math.inf


def test_an_mttf_that_cannot_be_given_is_refused_if_read_and_left_out_if_not():
    parts = {f"p{index}": {"rate": 1e-4, "repair": 8} for index in range(13)}
    model = blocks(" or ".join(parts), **parts)
    assert "Read `frequency`" in refusal(model, values={"life": "m.mttf"})
    assert {"mttf", "frequency"} & outputs(model).keys() == {"frequency"}
