import pytest
from loops import timed, voting, warnings_of


@pytest.mark.parametrize(
    ("command", "fields", "words"),
    [
        ({"kind": "profile", "points": [[0, 0], [12, 0], [13, 1]]}, {}, "'u' starts after the window"),
        ({"kind": "step", "amplitude": 1, "at": 10}, {}, "'u' starts after the window"),
        ({"input": 1}, {"inject_at": [9.5, 9.8]}, "last tenth"),
        ({"input": 1}, {"inject_at": [9.5, 1]}, None),
    ],
)
def test_a_model_that_tests_too_little_gets_a_warning(command, fields, words):
    blocks = {"u": command, "y": {"input": "u", "failures": {"omission": {"rate": 1e-5}}}}
    found = warnings_of(timed(blocks, {"peak": {"signal": "y", "metric": "minimum", "limit": 0.5}}, **fields))
    assert words in found if words else not found


def test_a_bypassed_voter_and_an_overshoot_in_per_cent_get_a_warning():
    model = voting() | {
        "requirements": {"over": {"signal": "command", "metric": "overshoot", "reference": 1, "limit": 10}}
    }
    assert "depends on 'sensor[1]'" in warnings_of(model) and "write 0.1" in warnings_of(model)
