import math

import pytest
from block_models import blocks
from helpers import close, outputs, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


MODES = {"failures": {"dead": {"rate": 3e-4}, "no output": {"rate": 1e-4}}}
ONE = -math.expm1(-0.4)


def test_modes_exclude_each_other_and_take_any_name():
    parts = {"FCC-1.2": MODES}
    assert outputs(blocks("failed(`FCC-1.2`.dead) and failed(`FCC-1.2`.`no output`)", **parts))["unreliability"] == 0
    assert outputs(blocks("failed(`FCC-1.2`.`no output`)", **parts))["unreliability"] == close(ONE / 4)


@pytest.mark.parametrize(
    ("logic", "need", "expected"),
    [
        ("failed(g.dead)", 1, (0.75 * ONE) ** 2),
        ("failed(g.dead)", 2, 1 - (1 - 0.75 * ONE) ** 2),
        ("failed(g.dead, 1) and failed(g.`no output`, 1)", 2, 2 * 0.75 * 0.25 * ONE**2),
        ("failed(g[1].dead) and not failed(g[2])", 1, 0.75 * ONE * (1 - ONE)),
    ],
    ids=range(4),
)
def test_a_groups_copies_can_be_counted_and_named(logic, need, expected):
    assert outputs(blocks(logic, g=MODES | {"copies": 2, "need": need}))["unreliability"] == close(expected)


def test_conditions_name_each_other_and_a_system_may_be_called_order():
    model = blocks("a", a={"probability": 0.1}, b={"probability": 0.2}) | {"systems": {"order": "a"}}
    found = outputs(model | {"conditions": {"one": "failed(order)", "both": "one and failed(b)"}})
    assert [found[name] for name in ("order", "order.order", "both.order", "both.unreliability")] == close(
        [1, 1, 2, 0.02]
    )


@pytest.mark.parametrize(
    ("logic", "fields", "words"),
    [
        ("failed(g) and g", {}, "Write failed(g)"),
        ("failed(g.ded)", {}, "Did you mean 'g.dead'"),
        ("failed(g and g)", {}, "takes one name"),
        ("failed(g, g)", {}, "counts a group's copies"),
        ("failed(g[3])", {"copies": 2}, "only 2 copies"),
        ("failed(g.dead)", {"copies": 0}, "is in no mode"),
        ("failed(g.dead, 1)", {"copies": 2, "common_cause": 0.1}, "fail independently"),
        ("g.dead", {}, "belong under `conditions`"),
        ("at_least(4, g)", {"copies": 6}, "give it `need`"),
        ("at_least(k, g)", {"copies": 6}, "give it `need`"),
        ("at_least(2, failed(g))", {"copies": 6}, "write failed(g, 2)"),
        ("standby(g, g or g)", {}, "takes components"),
        ("standby(g, g)", {}, "two places"),
        ("g or FCC-1", {}, "as `FCC-1`"),
    ],
    ids=range(14),
)
def test_logic_that_could_mislead_is_refused(logic, fields, words):
    assert words in refusal(blocks(logic, g=MODES | fields, **{"FCC-1": {"rate": 0}}), values={"k": 4})


def test_a_branch_may_compare_times_in_any_unit():
    model = blocks("a if delay > 500 ms else b", a={"probability": 0.1}, b={"probability": 0.2})
    assert [outputs(model, values={"delay": delay})["unreliability"] for delay in ("1 s", "0.1 s")] == [0.1, 0.2]
