import math

import pytest
from block_models import blocks, figures
from helpers import close, outputs, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


A, B = {"rate": 2e-4}, {"rate": 4e-4}


def test_an_unlike_cold_reserve():
    expected = 1 - 2 * math.exp(-0.2) + math.exp(-0.4)
    assert figures(blocks("standby(a, b)", a=A, b=B), "unreliability", "mttf") == close([expected, 7500])


@pytest.mark.parametrize("logic", ["standby(a, b)", "standby(a, c if 0 else 0, b)"])
def test_an_absent_part_leaves_its_reserve_in_service(logic):
    found = outputs(blocks(logic, a=A | {"copies": 0}, b=B, c=A))
    assert (found["reliability"], found["order"]) == (close(math.exp(-0.4)), 1)


@pytest.mark.parametrize("others", [{}, {"degraded": "a"}], ids=["alone", "named elsewhere"])
@pytest.mark.parametrize(("first", "order"), [({}, 2), ({"copies": 2}, 3), ({"coverage": 0.9}, 1), ({"copies": 0}, 1)])
def test_the_order_counts_every_part_unless_a_failure_goes_unhandled(first, order, others):
    model = blocks("a", a=A | first, b=B) | {"systems": {"s": "standby(a, b)"} | others, "top": "s"}
    assert outputs(model)["order"] == order


@pytest.mark.parametrize(
    ("second", "words"), [({"probability": 0.1}, "needs lifetimes"), (B | {"inspected": 30}, "one interval")]
)
def test_what_cannot_serve_in_turn_is_refused(second, words):
    assert words in refusal(blocks("standby(a, b)", a=A | {"inspected": 20}, b=second))
