import control
import numpy as np
import pytest
from helpers import close, write
from rigs import RAMP, Rig
from scipy.integrate import solve_ivp

from designer import DesignerError, StudyError

HEAD = """import math, random
import control
import numpy as np
J = np.array([[2.0, 0.3], [0.3, 1.0]])
"""
NLSYS = """
labels = {"inputs": ["push", "drag"], "states": ["x", "v"], "outputs": ["far", "near"]}
plant = control.nlsys(update, output, **labels, params={"k": 1})
"""
OUTPUT = "def output(t, x, u, params):\n    return [x[0] + x[1]**2, 3 * x[0]]"
FAST = {
    "arithmetic": "return [x[1], -params['k'] * np.sin(x[0]) - u[1] * x[1] * abs(x[1]) + u[0] / 2**x[0]]",
    "time": "return np.array([x[1] * np.cos(3 * t), u[0] - x[0] * params.get('k')])",
    "limits": "return np.clip(u, -0.4, 0.7) * np.maximum(x[::-1], 0.1) - np.where((x > 0) & (u < 2), 4 * x, x)",
    "matrices": "return np.linalg.solve(J, u - np.cross([*x, 1], [1, 2, params['k']])[:2]) - J @ x * np.linalg.norm(x)",
    "filled in": "d = np.zeros(2); d[0] = x[1]; d[1] -= params['k'] * x[0]; d += u; return np.array(d, dtype=float)",
    "reused": "y = x[0]\n    for _ in range(40): y = (np.tanh(y) + y * u[1]) / 2\n    return [x[1], u[0] - y - x[0]]",
}
SLOW = {
    "math": "return [x[1], u[0] - params['k'] * math.sin(x[0])]",
    "branch": "return [x[1], u[0] - (params['k'] if x[0] > 0.2 else 1) * (x[0] - 0.2)]",
    "caught": "try: return [x[1], u[0] - max(x[0], 0.1)]\n    except Exception: return [0, 0]",
    "two-faced": "return [x[1], u[0] - (x[0] if isinstance(x[0], float) else 2 * x[0])]",
    "stiff": "return [1e6 * (math.sin(x[1]) - x[0]), u[0] - x[0]]",
}


def written(tmp_path, update, output=OUTPUT, nlsys=NLSYS):
    return write(tmp_path / "plant.py", f"{HEAD}def update(t, x, u, params):\n    {update}\n{output}{nlsys}")


def block(path, **fields):
    inputs = {"drag": 0.5, "push": "sin(2 * t)"}
    return {"kind": "ode", "system": f"{path}:plant", "input": inputs, "initial": {"x": 0.6}, "set": {"k": 4}, **fields}


@pytest.mark.parametrize("name", [*FAST, *SLOW])
def test_any_function_gives_what_scipy_gives(tmp_path, name):
    path = written(tmp_path, (FAST | SLOW)[name])
    rig, names = Rig({"t": RAMP, "p": block(path)}, "p.far", "p.near"), {}
    exec(path.read_text(), names)
    x, wanted = np.array([0.6, 0]), []
    for t in np.arange(15) / 10:
        wanted.append(names["output"](t, x, None, None))
        given = (np.array([np.sin(2 * t), 0.5]), {"k": 4})
        x = solve_ivp(names["update"], (t, t + 0.1), x, "LSODA", args=given, rtol=1e-11, atol=1e-13).y[:, -1]
    assert pytest.approx(np.array(wanted), abs=3e-7) == rig.run(15).T
    assert any("the slow way" in text for text in rig.diagram.warnings) == (name in SLOW)


@pytest.mark.parametrize("size", ["abs", "math.fabs"])
def test_only_the_output_with_feedthrough_waits_for_its_input(tmp_path, size):
    path = written(tmp_path, "return [u[0], 0]", f"def output(t, x, u, params):\n    return [{size}(x[0]), u[0] + t]")
    far, near = Rig({"p": block(path, input=["-p.far", 0])}, "p.far", "p.near").run(5)
    assert far == close(0.6 * 0.9 ** np.arange(5), 1e-8) and near == close(np.arange(5) / 10 - far)
    with pytest.raises(StudyError, match="algebraic loop"):
        Rig({"p": block(path, input=["p.near", 0])})


def test_feedthrough_that_shows_late_is_never_passed_over(tmp_path):
    output = "def output(t, x, u, params):\n    return [u[0] if 0.29 < t < 0.31 and x[1] == 0 else 0, 0]"
    with pytest.raises(StudyError, match="only in some states, such as at 0.3 s"):
        Rig({"p": block(written(tmp_path, "return [0, 0]", output), input=[1, 0])}, "p.far").run(5)


@pytest.mark.parametrize("same", ["+", "float"])
def test_discrete_systems_and_failures_that_change_a_parameter(tmp_path, same):
    path = written(
        tmp_path, f"return [{same}(x[0]) + params['k'], t]", nlsys=NLSYS.replace("params=", "dt=0.2, params=")
    )
    weak = {"weak": {"kind": "changed", "set": {"k": 1}, "rate": 1}}
    far, near = Rig({"t": RAMP, "p": block(path, initial=None, failures=weak)}, "p.far", "p.near").run(7, at3="p:weak")
    assert near / 3 == close([0, 0, 4, 4, 8, 8, 9]) and far[-1] == close(9 + 0.4**2)


def test_interconnected_and_linear_systems(tmp_path):
    code = """
lag = control.ss(-2, 2, 1, 0, inputs="e", outputs="y")
cube = control.nlsys(None, lambda t, x, u, p: p["k"] * u**3, inputs="r", outputs="e", params={"k": 1})
plant = control.interconnect([lag, cube], inputs="r", outputs="y")"""
    path = write(tmp_path / "plant.py", HEAD + code)
    blocks = {
        "whole": {"kind": "ode", "system": f"{path}:plant", "input": 2, "set": {"k": 0.5}},
        "part": {"kind": "ode", "system": f"{path}:lag", "input": 4},
        "exact": {"kind": "state_space", "system": f"{path}:lag", "input": 4},
    }
    assert Rig(blocks, "whole.y", "part.y", "exact.y").run(11)[:, -1] == close([4 * (1 - np.exp(-2))] * 3, 1e-8)


def test_an_undefined_step_fails_the_simulation_and_a_bug_the_design(tmp_path):
    rig = Rig({"t": RAMP, "p": block(written(tmp_path, "return [-1, math.sqrt(x[0] - 0.25)]"))})
    assert rig.fault(9) == "'p' is undefined at 0.4 s"
    with pytest.raises(DesignerError, match="plant.py:6: NameError"):
        Rig({"t": RAMP, "p": block(written(tmp_path, "return [-1, 0 if x[0] > 0.25 else typo]"))}).run(9)


@pytest.mark.parametrize(
    ("update", "fields", "words"),
    [
        ("return x", {"set": {"kk": 1}}, "no parameter 'kk'"),
        ("return x", {"input": {"psh": 1, "drag": 0}}, "no input 'psh'. Did you mean 'push'"),
        ("return x", {"input": 1}, r"takes 2 inputs \(push, drag\)"),
        ("return x", {"initial": [1]}, "has 2 states, not 1"),
        ("return x", {"initial": {"w": 1}}, "no state 'w'"),
        ("return x", {"outputs": ["far", "neer"]}, "no output 'neer'"),
        ("return [0]", {}, "gives 1 numbers, but 2 are needed"),
        ("return [random.random(), 0]", {}, "different numbers for the same arguments"),
    ],
)
def test_refusals(tmp_path, update, fields, words):
    with pytest.raises(StudyError, match=words):
        Rig({"t": RAMP, "p": block(written(tmp_path, update), **fields)})


def test_an_object_must_be_named_by_its_file():
    with pytest.raises(StudyError, match="file.py:name"):
        Rig({"p": {"kind": "ode", "system": control.nlsys(lambda t, x, u, p: -x, states=1)}})
