import pytest
from rigs import STEP, Rig

from designer import StudyError

SENSOR = {"input": "command", "copies": 3}
ODE = {"kind": "ode", "states": {"x": "-x"}}
LAG = {"kind": "transfer_function", "input": "command", "numerator": 1, "denominator": [1, 1]}


def failing(**mode):
    return {"a": {"input": "command", "failures": {"m": {"rate": 1, **mode}}}}


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"a": {"input": "b"}, "b": {"kind": "pid", "input": "a", "kp": 1}}, "algebraic loop: a <- b <- a"),
        ({"a": {"kind": "gain", "gain": 2}}, "blocks.a.input: is missing"),
        ({"a": {"input": "b"}, "b": {"input": 1, "when": False}}, "'a' reads 'b'"),
        ({"a": {"input": "sensor"}}, "'sensor' has 3 copies"),
        ({"a": {"kind": "state_space", "input": "command", "a": -1, "b": [[1, 2]]}}, "'a' takes 2 inputs"),
        ({"a": {"input": [1, 2]}, "b": {"input": [1, 2, 3]}, "c": {"input": "a + b"}}, "'a' has 2 channels and 'b' 3"),
        ({"a": {"kind": "delay", "input": "command", "delay": 0.25}}, "the delay of 'a': 0.25 s is 2.5 steps"),
        ({"a": {"kind": "delay", "input": 1, "delay": 0.3, "sample_time": 0.2}}, "1.5 steps of 0.2 s"),
        ({"a": {"kind": "delay", "input": "command", "delay": "command"}}, "fixed number"),
        ({"a": LAG | {"numerator": [1, 0, 0]}}, "degree"),
        ({"a": {"input": 1, "sample_time": 0.05}}, "the sample time of 'a': 0.05 s is 0.5 steps"),
        ({"a": {"input": 1, "sample_time": 1e-9}}, "a whole number of steps"),
        (failing(kind="gain"), "needs `gain`"),
        (failing(kind="drift", slope=1, bias=1), "only for kind bias"),
        (failing(kind="stuck", repeat=1), "Give it a `duration`"),
        (failing(kind="stuck", duration=2, repeat=1), "cannot be below `duration`"),
        (failing(kind="stuck", duration=0.01), "0.1 steps"),
        (failing(kind="oscillation", amplitude=1, period=0.2), "cannot be seen at 10 Hz"),
        ({"a": {"kind": "ode"}}, "give one of states, system"),
        ({"a": ODE | {"initial": 1}}, "each state has its own `initial`"),
        ({"a": ODE | {"input": "command"}}, "name each input"),
        ({"a": ODE | {"set": {"x": 1}}}, "two things named 'x'"),
        ({"a": ODE, "b": {"input": "x"}}, "Write a.x."),
        ({"a": ODE | {"states": {"x": "previous(x)"}}}, "no previous value"),
        ({"a": ODE | {"states": {"x": "sensor"}}}, "'sensor' has 3 copies"),
        ({"a": ODE | {"states": {"x": {"derivative": 1, "initial": "command"}}}}, "fixed number"),
        ({"a": ODE | {"failures": {"changed": {"set": {"k": 1}, "rate": 1}}}}, "cannot set 'k'"),
        ({"a": {"kind": "lookup", "input": 1, "points": [[2, 0], [1, 0]]}}, "must not go down"),
        ({"a": {"kind": "lookup", "input": 1, "rows": [1]}}, "`rows`, `columns` and `table`"),
        ({"a": {"kind": "lookup", "input": [1, 1], "rows": [1, 2], "columns": 1, "table": [[1, 2]]}}, "is 1 by 2"),
        ({"a": {"kind": "lookup", "input": 1, "rows": 1, "columns": 1, "table": 1}}, "takes 2 inputs"),
    ],
)
def test_a_mistake_names_the_blocks(blocks, words):
    with pytest.raises(StudyError) as caught:
        Rig({"command": STEP, "sensor": SENSOR} | blocks)
    assert words in str(caught.value) and str(caught.value).startswith("rig:")
