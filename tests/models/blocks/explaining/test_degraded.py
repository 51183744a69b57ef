import math

import pytest
from block_models import blocks
from helpers import STUDIES, cli_json, close, study_of

import designer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def test_inject_shows_the_takeover_and_the_degraded_probabilities():
    found = cli_json("inject", STUDIES / "roll-control.yaml", "--fail", "cpiom1", "--fail", "blue")
    tables = {table["title"]: {row[0]: row[1:] for row in table["rows"]} for table in found["explanation"]["roll"]}
    assert tables["In control"]["left aileron"] == ["left_outer_lane", "left_inner_lane", "nobody"]
    assert tables["States that change"]["left_inner"] == ["passive_cold", "active", "active"]
    assert tables["Failure probability from there on"]["ailerons"][1:] == [close(-math.expm1(-3e-4)), 1]
    assert "spoiler4_law" in tables["Lost"]["after cpiom1"][0]


def from_there_on(model, *failures):
    problem = study_of(model)._problem
    return problem.models["m"].inject(problem.evaluator.model_scope(problem.models["m"], {}), failures)[-1].rows[0][1:]


def test_copies_of_a_group_fail_one_by_one():
    model = blocks("pump", 10, pump={"rate": 1e-3, "copies": 3, "need": 2})
    assert from_there_on(model, "pump[3]", "pump[1]")[1:] == [close(-math.expm1(-0.02)), 1]
    with pytest.raises(designer.StudyError, match="no copy 4"):
        from_there_on(model, "pump[4]")


def test_a_mode_can_be_injected_and_excludes_the_others():
    modes = {"failures": {"dead": {"rate": 1e-4}, "wild": {"rate": 1e-5}}}
    model = blocks("failed(a.wild) and failed(b)", a=modes, b={"probability": 0.1})
    assert (from_there_on(model, "a:wild")[1], from_there_on(model, "a.dead")[1]) == (close(0.1), 0)
    with pytest.raises(designer.StudyError, match="Name one"):
        from_there_on(model, "a")


def test_a_reserve_starts_to_age_once_the_part_before_it_is_lost():
    model = blocks("standby(a, b)", a={"rate": 1e-4}, b={"rate": 2e-4})
    assert from_there_on(model, "a", "b")[1:] == [close(-math.expm1(-0.2)), 1]
