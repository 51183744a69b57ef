import math

import pytest
from helpers import close, outputs, refusal
from loops import ONE_PART, TIMING, timed

RINGING = math.exp(-math.pi * 0.3 / math.sqrt(0.91))


def test_overshoot_and_settling_in_closed_form():
    blocks = {
        "aim": {"kind": "step", "amplitude": -2},
        "ringing": {"kind": "transfer_function", "input": "aim", "numerator": 25, "denominator": [1, 3, 25]},
        "lag": {"kind": "transfer_function", "input": "aim", "numerator": 1, "denominator": [0.5, 1]},
    }
    requirements = {
        "over": {"signal": "ringing", "metric": "overshoot", "reference": "aim"},
        "settled": {"signal": "lag", "metric": "settling_time", "reference": "aim", "band": 0.1},
        "never": {"signal": "lag", "metric": "settling_time", "reference": 1, "band": 0.1},
    }
    found = outputs(TIMING | {"sample_rate": 1000, "blocks": blocks, "requirements": requirements})
    assert found["over"] == close(math.exp(-math.pi * 0.3 / math.sqrt(0.91)), 1e-5)
    assert (found["settled"], found["never"]) == (pytest.approx(0.5 * math.log(20), abs=1e-3), math.inf)


@pytest.mark.parametrize(
    ("aim", "level"),
    [
        ({"kind": "step", "offset": 100, "amplitude": 1, "at": 1}, 100),
        ({"kind": "step", "offset": 100, "amplitude": -3}, 100),
        ({"kind": "step", "offset": 2, "amplitude": -2, "at": 2}, 2),
        ({"kind": "step", "offset": -1, "amplitude": 0.5, "at": 2}, -1),
        ({"input": 101}, 100),
        ({"input": 7}, 0),
        ({"kind": "profile", "points": [[1, 5], [1.003, 4], [15, 4], [15.003, 9]]}, 5),
        ({"kind": "square", "amplitude": 1, "period": 20, "offset": 3}, 3),
    ],
)
def test_overshoot_is_a_share_of_the_step_from_any_level_in_either_direction(aim, level):
    moved = {"kind": "transfer_function", "input": f"aim - {level}", "numerator": 25, "denominator": [1, 3, 25]}
    requirements = {"over": {"signal": f"{level} + moved", "metric": "overshoot", "reference": "aim"}}
    model = timed({"aim": aim, "moved": moved}, requirements, sample_rate=1000, window=20)
    assert outputs(model)["over"] == close(RINGING, 1e-4)


def test_a_target_is_read_in_the_same_simulation():
    lag = {"kind": "transfer_function", "input": "gain * aim", "numerator": 1, "denominator": [1, 1]}
    blocks = {
        "aim": {"kind": "sine", "amplitude": 1, "period": 4},
        "plant": lag | {"failures": {"gain": {"gain": 1.001, "rate": 0}}},
        "estimate": lag | {"failures": {"omission": {"rate": 1e-5}}},
    }
    requirement = {"signal": "estimate", "target": "plant", "limit": 0.01}
    parameters = {"gain": {"range": [0.5, 2], "default": 1}}
    model = timed(blocks, {"error": requirement})
    assert [outputs(model, values={"gain": 1.5})[name] for name in ("error", "unreliability")] == close([0, ONE_PART])
    for wrong, words in [({"reference": "aim"}, "exclude"), ({"metric": "maximum"}, "has no target")]:
        assert words in refusal(timed(blocks, {"error": requirement | wrong}), parameters=parameters)
