import math

import pytest
from helpers import close

import designer


def test_the_recheck_leaves_a_setting_as_it_is():
    study = {
        "values": {"mission": 10, "rate": 1e-6},
        "parameters": {"n": {"integers": [1, 1]}},
        "models": {
            "m": {"kind": "blocks", "time": "mission", "components": {"a": {"rate": "rate"}}, "systems": {"s": "a"}}
        },
        "objectives": {"risk": {"minimize": "m.unreliability"}},
        "recheck": {"mission": 20, "rate": 2e-6},
    }
    front = designer.load(study, {"mission": 1000}).run(workers=1).front
    assert front["risk"].tolist() == close([-math.expm1(-2e-3)])


def test_a_scenario_does_not_replace_a_setting_in_silence():
    model = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 1, "depth": 0}
    model |= {"scenarios": {"light": {"load": 1}, "heavy": {"load": 3}}, "blocks": {"u": {"input": "load"}}}
    model |= {"requirements": {"top": {"signal": "u", "metric": "maximum"}}}
    with pytest.warns(UserWarning, match="replaces the setting of 'load'"):
        designer.load({"values": {"load": 1}, "models": {"m": model}}, {"load": 5})


def test_a_goal_may_read_pi():
    study = {"values": {"turn": "2 * pi"}, "objectives": {"half": {"minimize": "turn - pi"}}}
    assert designer.load(study).evaluate().objectives == {"half": math.pi}
