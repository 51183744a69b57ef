import pytest
from block_models import blocks, said

RATE = {"rate": 1e-5}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"copies": 2, "standby": "cold", "dormancy": 0.5}, "dormancy: no design uses"),
        ({"standby": "cold"}, "standby: no design has a spare"),
        ({"copies": "n", "need": "n", "coverage": 0.9}, "coverage: no design has a spare"),
        ({"common_cause": 0.1}, "no design has two"),
        ({"copies": 2, "need": 3}, "never works"),
        ({"detected": 0.9, "inspected": 100}, "never mended"),
        ({"detected": 0.9, "repair": 8}, "stays hidden"),
        ({"detected": 1, "repair": 8, "inspected": 100}, "nothing to find"),
        ({"inspected": "n * 600"}, "beyond `time`"),
        ({"inspected": 8, "repair": 100}, "exchanged"),
        ({"repair": 0.125}, "write 1 / it"),
        ({"capacity": {"cpu": 1}}, "limits nothing"),
        ({"rate": 2000}, "2000 FIT"),
        ({"rate": 0.02}, "0.02 FPMH"),
        ({"rate": None, "mtbf": 1e-5}, "write `rate`"),
        ({"rate": None, "probability": 0.999}, "Is it the reliability"),
        ({"rate": None, "probability": 1e-5}, "no part's chance depends on it"),
        ({"rate": None, "weibull": {"scale": 2, "shape": 20000}}, "exchanged"),
        ({"rate": None, "failures": {"x": {"rate": 0.7}, "y": {"rate": 0.3}}}, "look like shares"),
    ],
    ids=range(19),
)
def test_a_field_that_is_idle_or_a_likely_slip_gets_a_warning(fields, words):
    assert words in said(blocks("g", g=RATE | fields), parameters={"n": {"integers": [1, 2], "default": 1}})


def test_a_field_that_some_design_uses_gets_none():
    part = {"copies": "n", "standby": "way", "dormancy": 0.5, "coverage": 0.99, "common_cause": 0.1}
    parameters = {"n": {"integers": [1, 2], "default": 1}, "way": {"choices": ["hot", "warm"], "default": "hot"}}
    assert said(blocks("g or (b if n == 2 else 0)", g=RATE | part, b=RATE), parameters=parameters) == ""
    assert said(blocks("standby(a, b)", a=RATE | {"coverage": 0.9}, b=RATE | {"dormancy": 0.1})) == ""


@pytest.mark.parametrize(
    ("logic", "words"),
    [
        ("a or (b if n == 3 else 0)", "no design fits these"),
        ("a or b or 1", "holds whatever fails"),
        ("not a or not b", "failed while every part works"),
        ("at_least(2, a, a, b)", "one entry twice"),
    ],
)
def test_logic_that_cannot_be_meant_gets_a_warning(logic, words):
    assert words in said(blocks(logic, a=RATE, b=RATE), parameters={"n": {"integers": [1, 2], "default": 1}})


@pytest.mark.parametrize("output", ["unreliability", "reliability", "s.unreliability"])
def test_a_goal_on_one_instant_points_to_the_mean(output):
    goal = {
        "values": {"risk": f"m.{output}"},
        "constraints": {"c": "risk >= 0" if output == "reliability" else "risk <= 1"},
    }
    assert "unavailability" in said(blocks("a", a=RATE | {"inspected": 100}), **goal)
    assert said(blocks("a", a=RATE), **goal) == ""


def test_a_frequency_that_hides_a_standing_failure_gets_a_warning():
    model = blocks("a and b", a=RATE, b={"probability": 0.3})
    assert "from the start" in said(model, values={"often": "m.frequency"})
