import pytest
from loops import timed, warnings_of


def warnings_for(command):
    blocks = {"u": command, "y": {"input": "u", "failures": {"omission": {"rate": 1e-5}}}}
    return warnings_of(timed(blocks, {"peak": {"signal": "y", "metric": "maximum", "limit": 1e9}}))


def profile(*points, **fields):
    return {"kind": "profile", "points": list(map(list, points))} | fields


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (profile((5.001, 0), (5.002, 100), (5.007, 100), (5.008, 0)), "a pulse at 5.002 s"),
        (profile((0, 3), (5.001, 3), (5.002, -1), (5.003, 3)), "a pulse at 5.002 s"),
        (profile((4.999, 0), (5, 100), (5.001, 0)), "a pulse at 5 s"),
        (profile((5.002, 0), (5.002, 1), (5.006, 1), (5.006, 0)), "a pulse at 5.002 s"),
        (profile((0, 0), (1, 1000), (2, 0), (5.001, 0), (5.002, 10), (5.003, 0)), "a pulse at 5.002 s"),
        (profile((0.11, 0), (0.12, 1), (0.15, 1), (0.16, 0), sample_time=0.1), "lower its `sample_time`"),
        ({"kind": "square", "amplitude": 1, "period": 0.01}, "repeats too fast"),
        ({"kind": "sine", "amplitude": 1, "period": 0.02}, "repeats too fast"),
        (profile((12, 0), (13, 1)), "starts after the window"),
    ],
)
def test_a_command_that_the_samples_lose_gets_a_warning(command, words):
    assert words in warnings_for(command)


@pytest.mark.parametrize(
    "command",
    [
        profile((0, 1), (2, 1), (2.001, 0), period=10),
        profile((0, 0), (1, 1), period=1),
        profile((0, 0), (1.005, 1), (2, 0)),
        profile((1, 0), (1, 1), (1.01, 1), (1.01, 0)),
        {"kind": "square", "amplitude": 1, "period": 0.02},
    ],
)
def test_a_sharp_edge_is_not_lost(command):
    assert warnings_for(command) == ""
