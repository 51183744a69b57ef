import re

import numpy as np
import pytest
from rigs import STEP, Rig

from designer.language.readers.document import read_yaml
from designer.models.dynamic.diagram.sampling import outlasting

SUM = {"kind": "transfer_function", "numerator": 1, "denominator": [1, 0]}
FAILING = {"input": "-x", "failures": {"omission": {"rate": 1}}}


def profile(*points):
    return {"u": {"kind": "profile", "points": [[0, 0], *points]}}


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        (profile([1.01, 0], [1.02, 9], [1.07, 9], [1.08, 0]), "pulse of 'u' at 1.01 s"),
        (profile([0.98, 0], [1, -9], [1.02, 0]), "pulse of 'u' at 0.98 s"),
        (profile([1, 0], [1, 9], [1.1, 9], [1.1, 0]), None),
        (profile([1.01, 0], [1.02, 5], [1.03, 9]), None),
        ({"u": {"kind": "sine", "amplitude": 1, "period": 0.2}}, "half the period of 'u'"),
        ({"u": {"kind": "square", "amplitude": 1, "period": 0.1}}, "half the period of 'u'"),
        ({"u": {"kind": "square", "amplitude": 1, "period": 0.2}}, None),
        ({"on": STEP | {"at": 1.01}, "off": STEP | {"at": 1.07}}, "between 'on' and 'off'"),
        ({"on": STEP | {"at": 1}, "off": STEP | {"at": 1.1}, "too": STEP | {"at": 1}}, None),
        ({"x": SUM | {"input": "-9 * x"}}, "reads its own output"),
        ({"p": {"kind": "ode", "states": {"x": "-p.x"}}}, "reads its own output"),
        ({"p": {"kind": "ode", "states": {"v": "-sin(x)"}}, "x": SUM | {"input": "p"}}, "'p', 'x' are continuous"),
        ({"v": SUM | {"input": "spring"}, "x": SUM | {"input": "v"}, "spring": FAILING}, "'v', 'x' are continuous"),
        ({"v": SUM | {"input": "spring"}, "x": SUM | {"input": "v", "denominator": [1, 1]}, "spring": FAILING}, None),
        ({"x": SUM | {"input": "law"}, "law": {"input": "-x"}}, None),
        ({"v": SUM | {"input": "law"}, "x": SUM | {"input": "v"}, "law": {"input": "-x", "sample_time": 0.1}}, None),
        ({"v": SUM | {"input": 1}, "x": SUM | {"input": "v"}}, None),
        ({"y": SUM | {"input": 1, "denominator": [1, 10], "sample_time": 0.2}}, "taken as already discrete"),
    ],
)
def test_what_the_steps_distort_is_said(blocks, words):
    warnings = Rig(blocks).diagram.warnings
    assert [words in text for text in warnings] == [True] if words else not warnings


def test_the_ode_that_a_wired_loop_is_shown_is_the_right_one():
    blocks = {
        "force": {"input": "4 * (1 - place)"},
        "speed": SUM | {"input": "force", "numerator": 2, "denominator": [1, 0.4]},
        "place": SUM | {"input": "speed", "initial": 0.5},
    }
    (warning,) = Rig(blocks).diagram.warnings
    shown = read_yaml(re.search(r"\{kind: ode.*\}", warning)[0], "")
    t, turning = np.arange(50) / 10, np.sqrt(8 - 0.04)
    wanted = 1 - 0.5 * np.exp(-0.2 * t) * (np.cos(turning * t) + 0.2 / turning * np.sin(turning * t))
    assert Rig({"p": shown}, "p.place").run(50)[0] == pytest.approx(wanted, abs=1e-7)


def test_times_that_outlast_the_window():
    blocks = {
        "late": {"kind": "delay", "input": 1, "delay": 20},
        "slow": {"input": 1, "sample_time": 4},
        "patient": {"kind": "range_monitor", "input": 1, "high": 0, "persistence": 21, "sample_time": 0.2},
        "just": {"kind": "range_monitor", "input": 1, "high": 0, "persistence": 40},
    }
    found = [text.partition(" is ")[0] for text in outlasting(Rig(blocks).diagram.blocks, 40, 10)]
    assert found == ["the delay of 'late'", "the sample time of 'slow'", "the persistence of 'patient'"]
