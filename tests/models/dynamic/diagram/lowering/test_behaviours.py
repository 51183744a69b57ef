import math

import numpy as np
import pytest
from helpers import close
from rigs import RAMP, STEP, Rig

LAG = {"kind": "transfer_function", "numerator": 1, "denominator": [1, 1]}


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pid_whose_limits_exclude_zero_gains_no_offset(sign):
    limits = dict(zip(("low", "high"), sorted([4 * sign, 20 * sign])))
    blocks = {
        name: {"kind": "pid", "input": 10 * sign, "kp": 1, "ki": ki} | limits for name, ki in (("p", 0), ("pi", 3))
    }
    blocks["small"] = blocks["p"] | {"input": sign}
    assert sign * Rig(blocks, *blocks).run(5) == close(np.array([[10] * 5, [13, 16, 19, 20, 20], [4] * 5]))


def test_lookups():
    blocks = {
        "t": RAMP,
        "line": {"kind": "lookup", "input": ["t", "-t"], "outputs": ["a", "b"], "points": [[1, 0], [2, 4], [6, 6]]},
        "map": {
            "kind": "lookup",
            "input": ["t", 15],
            "rows": [0, 2],
            "columns": [10, 20, 30],
            "table": [[0, 2, 9], [4, 8, 9]],
        },
    }
    found = Rig(blocks, "line.a", "line.b", "map", rate=1).run(8)
    assert found.tolist() == [[0, 0, 4, 4.5, 5, 5.5, 6, 6], [0] * 8, [1, 3.5, 6, 6, 6, 6, 6, 6]]


SAMPLED = [
    {"input": "u - 0.5 * previous(u) + sqrt(u + 9)"},
    {"kind": "pid", "input": "u", "kp": 1, "ki": 2, "kd": 0.3, "high": 2},
    LAG | {"input": "u", "numerator": [2, 1]},
    {"kind": "ode", "states": {"x": "u - x**3"}},
    {"kind": "delay", "input": "u", "delay": 0.6, "initial": 3},
    {"kind": "rate_limit", "input": "u", "limit": 1},
    {"kind": "range_monitor", "input": "u", "high": 0.2, "persistence": 2, "latch": False},
    {"kind": "frozen_monitor", "input": "u", "tolerance": 0.5, "latch": False},
    {"kind": "square", "amplitude": 1, "period": 1.7},
]


@pytest.mark.parametrize("block", SAMPLED, ids=lambda block: block.get("kind"))
def test_a_sample_time_is_a_slower_diagram_held_in_between(block):
    u = {"kind": "sine", "amplitude": 2, "period": 2.3}
    slow = np.repeat(Rig({"u": u, "b": block}, "b", rate=10 / 3).run(14)[0], 3)
    group = {"blocks": {"b": block}, "sample_time": 0.3}
    assert Rig({"u": u, "g": group}, "g.b").run(42)[0] == pytest.approx(slow, abs=1e-12)
    if "denominator" not in block:
        twins = Rig({"u": u, "fast": block, "b": block | {"sample_time": 0.3}}, "b")
        assert twins.run(42)[0] == pytest.approx(slow, abs=1e-12)


def test_a_discrete_system_at_its_own_pace():
    summed = {"kind": "transfer_function", "input": 1, "numerator": 1, "denominator": [1, -1], "sample_time": 0.2}
    assert Rig({"y": summed}, "y").run(6).tolist() == [[0, 0, 1, 1, 2, 2]]


def test_a_sampled_block_sees_nothing_between_its_steps_but_fails_at_once():
    block = {"input": "1 / (t - 1) + 2", "sample_time": 2, "failures": {"omission": {"rate": 1}}}
    rig = Rig({"t": RAMP, "b": block}, "b", rate=1)
    assert rig.run(5, at3="b:omission").tolist() == [[1, 1, 3, 0, 0]] and rig.fault(5) is None


def test_an_ode_has_names_of_its_own_copies_and_numbers_that_fail():
    tank = {
        "kind": "ode",
        "copies": 2,
        "input": {"feed": "copy * level"},
        "set": {"leak": 0},
        "states": {"level": {"derivative": "feed - leak * level", "initial": "copy"}, "age": 1},
        "outputs": ["level"],
        "failures": {"holed": {"kind": "changed", "set": {"leak": 2}, "rate": 1}},
    }
    found = Rig({"level": STEP, "tank": tank}, "tank[1]", "tank[2]").run(21, at10="tank[2]:holed")
    assert found[:, -1] == close([3, 1 + 3 * math.exp(-2)], 1e-7)


def test_a_forced_trip_lasts_its_count_and_can_come_again():
    rig = Rig({"m": {"kind": "range_monitor", "input": 0, "high": 1, "persistence": 9, "latch": False}})
    lowering = type(rig.lowering)(rig.diagram, True, trips=rig.diagram.blocks)
    runner = type(rig.runner)(lowering, [lowering.output(1, 0)])
    states = runner.initial.copy()
    for count in (2, 0, 1):
        states[0, lowering.trips[rig.diagram.blocks[0]][0].number] = count
        assert runner.advance(states, 0, 3, traced=True)[:, 0].tolist() == [1] * count + [0] * (3 - count)
