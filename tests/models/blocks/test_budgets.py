import pytest
from block_models import blocks
from helpers import close, study_of

import designer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def missed(condition, parts, **model):
    model = blocks("failed(a)", **parts) | {"conditions": {"c": {"when": "failed(a)"} | condition}} | model
    return study_of(model).evaluate().violations


@pytest.mark.parametrize(
    ("condition", "figure", "allowed"),
    [
        ({"severity": "catastrophic"}, "per_flight_hour", 1e-9),
        ({"severity": "hazardous"}, "per_flight_hour", 1e-7),
        ({"severity": "major"}, "per_flight_hour", 1e-5),
        ({"severity": "minor"}, "per_flight_hour", 1e-3),
        ({"severity": "minor", "budget": "2e-6 /h"}, "per_flight_hour", 2e-6),
        ({"budget": 2e-6}, "per_flight_hour", 2e-6),
        ({"sil": 3}, "unavailability", 1e-3),
        ({"sil": 2, "demand": "high"}, "frequency", 1e-6),
    ],
    ids=range(8),
)
def test_a_design_just_over_its_budget_is_infeasible(condition, figure, allowed):
    rate = allowed * (2 if figure == "unavailability" else 1)  # over flights of one hour
    under, over = (missed(condition, {"a": {"rate": rate * share}}, flight=1) for share in (0.99, 1.01))
    assert (f"m.c.{figure}" in under, over[f"m.c.{figure}"]) == (False, close(0.01 * allowed, 0.1))


@pytest.mark.parametrize(
    ("fields", "is_single"),
    [
        ({}, True),
        ({"copies": 2}, False),
        ({"copies": 3, "coverage": 0.99}, True),
        ({"copies": 3, "common_cause": 0.01}, True),
    ],
)
def test_no_single_failure_may_be_catastrophic(fields, is_single):
    found = missed({"severity": "catastrophic"}, {"a": {"rate": 1e-12} | fields}, flight=1)
    assert found == ({"m.c.order": 1} if is_single else {})


def test_an_absent_part_does_not_meet_a_budget_on_the_frequency():
    assert missed({"sil": 1, "demand": "high"}, {"a": {"rate": 1e-9, "copies": 0}}) == {"m.c.order": 1}


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ({"severity": "major"}, "Give the model a `flight`"),
        ({"budget": "1e-7 /h"}, "`demand: high`"),
        ({"budget": "1e-7 h", "demand": "high"}, "this is a time"),
        ({"sil": 5}, "at most 4"),
    ],
    ids=range(4),
)
def test_a_budget_without_a_meaning_is_refused(condition, words):
    with pytest.raises(designer.StudyError, match=words):
        missed(condition, {"a": {"rate": 1e-6}})
