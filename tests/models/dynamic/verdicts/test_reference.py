import pytest
from helpers import outputs, refusal, study_of
from loops import BOUNDS, timed, voting, warnings_of

import designer


def test_the_reference_is_fixed_and_limits_may_loosen():
    model = voting(voted={"input": "k * mean(sensor)"})
    study = study_of(model, parameters={"k": {"range": [0, 2], "default": 1}})
    assert study.evaluate({"k": 0}).outputs["m.unreliability"] == 1
    assert (
        designer.load({"models": {"m": model}, "parameters": {"k": {"range": [0, 2], "default": 1}}}, {"k": 0})
        .evaluate()
        .outputs["m.error"]
        == 1
    )
    model["requirements"]["error"]["after_failure"] = [0.4, 0.5]
    assert [outputs(model, values={"k": 1})[name] for name in BOUNDS[2:]] == [9, 6, 0]


def loop(pole, command="step"):
    blocks = {
        "aim": {"kind": command, "amplitude" if command == "step" else "slope": 1},
        "y": {
            "kind": "transfer_function",
            "input": "aim",
            "numerator": 1,
            "denominator": [1, -pole, 0][: 3 - bool(pole)],
        },
    }
    return timed(blocks, {"follows": {"signal": "y", "limit": 0.5}})


@pytest.mark.parametrize("pole", [0.05, 0.5, 3])
def test_a_default_design_that_diverges_slowly_gets_a_warning(pole):
    assert "no reference for 'follows'" in warnings_of(loop(pole))


def test_one_that_diverges_at_once_is_refused_and_a_ramp_is_neither():
    assert "'y' diverges at" in refusal(loop(20))
    assert warnings_of(loop(0, "ramp")) == warnings_of(loop(-1)) == ""
