import math

import numpy as np
import pytest
from helpers import STUDIES, close, outputs, refusal, study_of
from loops import BOUNDS, ONE_PART, SENSORS, leaking, prepared, pumps, voting, warnings_of

import designer
from designer.models.base import Model
from designer.models.dynamic.diagram.runner import Runner


@pytest.mark.parametrize(
    ("monitor", "expected"),
    [
        ("none", [5.153378705164082e-4, 5.150918626112731e-4, 3086, 573, 11]),
        ("self_check", [1.1612874456025594e-4, 1.158653007951223e-4, 3922, 597, 5]),
        ("lockstep", [1.6094647529564858e-5, 1.5788967175649104e-5, 5118, 415, 3]),
    ],
)
def test_the_flight_control_case(monitor, expected):
    found = designer.load(STUDIES / "flight-control.yaml").evaluate({"monitor": monitor}).outputs
    assert [found[f"flight.{name}"] for name in BOUNDS] == close(expected, 1e-6)


def test_two_of_three_in_closed_form_and_the_gap():
    q = -math.expm1(-0.1)
    assert [outputs(voting())[name] for name in BOUNDS] == close([3 * q**2 - 2 * q**3] * 2 + [9, 6, 0])
    model = voting(sensor=SENSORS | {"copies": 7}) | {"depth": None, "gap": 0.001}
    exact = sum(math.comb(7, k) * q**k * (1 - q) ** (7 - k) for k in range(4, 8))
    assert outputs(model)["unreliability"] == close(exact, 1e-3)
    capped = study_of(model | {"max_sequences": 100}).evaluate()
    assert capped.outputs["m.unreliability_lower"] < exact < capped.outputs["m.unreliability"]
    assert "max_sequences" in capped.warnings[0]


def test_a_requirement_keeps_the_name_unsettled():
    model = leaking(1, [1, 0], 0.004)
    model["requirements"] = {"unsettled": model["requirements"]["holds"] | {"metric": "maximum"}, "b": {"signal": 3}}
    model["blocks"]["valve"]["input"] = 0.001
    assert outputs(model)["unsettled"] == close(0.00999)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"seed": 3}, "nothing in the diagram is random"),
        ({"follow": 60, "requirements": {"a": {"signal": "pump[1]"}}}, "follow: no design uses this"),
        ({"depth": 0, "gap": 0.1}, "gap: no design uses this"),
        ({"requirements": {"a": {"signal": "pump[1]", "after_failure": [1, 2, 3]}}}, "the limit after 3 failures"),
        (
            {"blocks": {"pump": {"input": 1}}, "requirements": {"a": {"signal": "pump", "after_failure": 1}}},
            "nothing can",
        ),
    ],
)
def test_a_field_that_no_design_can_use_gets_a_warning(fields, words):
    assert words in warnings_of(pumps(**fields), values={"load": 1})
    assert warnings_of(pumps(), values={"load": 1}) == ""


def test_a_rate_or_a_time_in_the_wrong_unit_gets_a_warning():
    assert "2000 FIT" in warnings_of(pumps(2000), values={"load": 1})
    assert "time in service" in warnings_of(pumps(time="10 s"), values={"load": 1})


def test_a_model_that_no_failure_can_break_gets_a_warning_but_a_deep_one_does_not():
    assert "not even all of them together" in warnings_of(pumps(depth=1), values={"load": 0})
    assert warnings_of(pumps(depth=1), values={"load": 1}) == ""


def test_too_deep_a_tree_is_refused():
    assert "raise `max_sequences`" in refusal(voting() | {"max_sequences": 5})


def drawn_model():
    modes = {"omission": {"rate": "wear if copy == 1 else tear", "coverage": "covered"}, "stuck": {"rate": "given"}}
    lane = {"with": {"given": "2 * rust"}, "blocks": {"pump": {"input": 2, "failures": modes, "cost": "price"}}}
    blocks = {"lane": lane | {"copies": 3, "output": "pump"}}
    requirements = {"spare": {"signal": "sum(lane) - load", "metric": "minimum", "limit": 0}}
    values = {"wear": 1e-4, "tear": 1e-4, "rust": 0, "covered": 1, "price": 3, "hours": 1000, "load": 3}
    return prepared(pumps(time="hours", blocks=blocks, requirements=requirements, depth=3), values=values)


def test_draws_of_rates_are_priced_as_if_each_were_evaluated(monkeypatch):
    """At the point values the lanes are alike, and two of the failures have no rate. In the draws neither holds."""
    model, scope = drawn_model()
    dice = np.random.default_rng(0)
    draws = {name: 10 ** dice.uniform(-6, -3, 9) for name in ("wear", "tear", "rust")}
    draws |= {"covered": dice.random(9), "price": dice.random(9), "hours": dice.uniform(10, 1e4, 9)}
    assert list(model.simulated_inputs()) == ["load"]
    at_once = model.evaluate_draws(scope, draws).outputs
    monkeypatch.setattr(Runner, "advance", None)
    assert model.evaluate_draws(scope, {"wear": draws["wear"]}).outputs["unreliability"].std() > 0
    monkeypatch.undo()
    for name, values in Model.evaluate_draws(drawn_model()[0], scope, draws).outputs.items():
        assert at_once[name] == close(values, 1e-12), name


def test_a_drawn_load_is_simulated_and_a_draw_out_of_range_is_refused():
    model, scope = prepared(pumps("wear"), values={"load": 1, "wear": 1e-5})
    found = model.evaluate_draws(scope, {"load": np.array([1.0, 3.0])}).outputs["unreliability"]
    assert found == close([ONE_PART**2, 1 - (1 - ONE_PART) ** 2])
    with pytest.raises(designer.StudyError, match="rate: must be at least 0"):
        model.evaluate_draws(scope, {"wear": np.array([1e-5, -1e-6])})
