import numpy as np
import pytest
from rigs import RAMP, Rig

SUM = {"kind": "transfer_function", "numerator": 1, "denominator": [1, 0]}


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"late": {"input": "2 * root"}, "root": {"input": "sqrt(0.35 - t)"}}, "'root' is undefined at 0.4 s"),
        ({"hidden": {"input": "log(0.35 - t) > 0"}}, "'hidden' is undefined at 0.4 s"),
        ({"late": {"input": "sum"}, "sum": SUM | {"input": "asin(3 * t)"}}, "'sum' is undefined at 0.4 s"),
        ({"unseen": {"kind": "state_space", "input": 1, "a": 100, "b": 1, "c": 0}}, "'unseen' diverges at 0.8 s"),
        ({"g": {"copies": 2, "blocks": {"b": {"input": "1 / (t - 1 / copy)"}}}}, "'g[2].b' diverges at 0.5 s"),
        ({"guarded": {"input": "1 / t if t else 0"}}, None),
    ],
)
def test_the_first_block_to_go_wrong_is_named(blocks, words):
    rig = Rig({"t": RAMP} | blocks)
    states = rig.start()
    rig.runner.advance(states, 0, 8)
    assert rig.fault(8) == words and (np.abs(states) <= 1e30).all() == (words is None)


def test_every_row_is_traced():
    rig = Rig({"t": RAMP | {"failures": {"omission": {"rate": 1}}}}, "t")
    states = rig.start(70)
    rig.strike(states, "t:omission", rows=[3, 69])
    assert np.flatnonzero(rig.runner.traces(states, 0, 4)[:, -1, 0] == 0).tolist() == [3, 69]
