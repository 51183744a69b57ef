import math

import pytest
from block_models import blocks
from helpers import close, outputs, study_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def test_only_parts_in_use_are_paid_for():
    parts = {name: {"probability": 0.1, "cost": cost} for name, cost in zip("abhu", (1, 10, 100, 1000))}
    model = {
        "kind": "blocks",
        "components": parts,
        "systems": {"s": "a if pick else b"},
        "applications": {"law": {"host": "h"}},
    }
    assert [outputs(model, values={"pick": pick})["cost"] for pick in (1, 0)] == [101, 110]


LANES = {
    "kind": "blocks",
    "components": {name: {"probability": 0.1, "cost": cost} for name, cost in zip("abhx", (1, 10, 100, 1000))},
    "applications": {"law": {"host": "h"}},
    "systems": {"second": "b and law", "works": "(a or second) if lanes == 2 else a", "other": "x or b"},
    "top": "works",
}


def test_what_a_condition_leaves_out_of_the_top_is_not_fitted():
    one, two = (outputs(LANES, values={"lanes": lanes}) for lanes in (1, 2))
    assert (one["cost"], two["cost"], one["second.unreliability"]) == (1001, 1111, close(0.19))


def test_a_goal_or_a_failure_condition_pays_for_the_parts_that_it_needs():
    assert outputs(LANES, values={"lanes": 1}, constraints={"c": "m.other.unreliability <= 1"})["cost"] == 1011
    assert outputs(LANES | {"conditions": {"c": "failed(law)"}}, values={"lanes": 1})["cost"] == 1101


def test_a_standby_that_is_not_fitted_keeps_no_part_waiting():
    model = blocks("a", a={"rate": 1e-3}, b={"rate": 1e-3}) | {
        "systems": {"pair": "standby(a, b)", "s": "pair if 0 else b"}
    }
    assert outputs(model)["reliability"] == close(1 / math.e)


def test_an_application_that_is_left_out_takes_no_room_and_need_not_be_kept_apart():
    model = LANES | {"applications": {name: {"host": "h", "demand": {"slots": 1}} for name in ("law", "log")}}
    model |= {
        "apart": [["law", "log"]],
        "components": LANES["components"] | {"h": {"probability": 0.1, "capacity": {"slots": 1}}},
    }
    one, two = (study_of(model, values={"lanes": lanes}).evaluate().violations for lanes in (1, 2))
    assert (one, two) == ({}, {"m.h.slots": 1, "m.apart(law, log)": 1})


def test_a_solver_is_told_of_every_application_behind_an_output():
    model = LANES | {"applications": {name: {"host": "h"} for name in ("law", "guard", "log")}}
    model |= {"management": {"rules": [{"part": "x", "to": "isolated", "when": "guard == 'isolated'"}]}}
    hosting = (
        study_of(model | {"conditions": {"c": "failed(works)"}}, values={"lanes": 2})
        ._problem.models["m"]
        .hosting({"lanes": 2})
    )
    assert [hosting.behind(output) for output in ("other.unreliability", "c.order", "cost")] == [
        {"guard"},
        {"law"},
        None,
    ]
