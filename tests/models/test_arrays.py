import json

import numpy as np
import pytest
from helpers import cli, close, write

import designer

CODE = """import numpy as np
def design(k):
    return {"gain": np.array([[k, 2.0]]), "trim": [0.5, k], "a": -np.diag([1.0, k]), "den": (1, k), "cost": k}
def total(matrix):
    return {"sum": matrix.sum(), "rows": len(matrix)}
def bad(k):
    return {"x": [[[1]], [[1, 2], [3]], [1j], [float("nan")], [], "text"][k]}
"""


def study(tmp_path, block, signal="b", **sections):
    path = write(tmp_path / "own.py", CODE)
    loop = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 1.1, "depth": 0, "blocks": {"b": block}}
    models = {
        "d": {"kind": "python", "function": f"{path}:design", "inputs": ["k"]},
        "t": {"kind": "python", "function": f"{path}:total", "inputs": {"matrix": "d.a"}},
        "m": loop | {"requirements": {"top": {"signal": signal, "metric": "maximum"}}},
    }
    return {"parameters": {"k": {"choices": [3, 4], "default": 3}}, "models": models, **sections}


@pytest.mark.parametrize(
    ("block", "signal", "wanted"),
    [
        ({"kind": "state_space", "input": [1, 10], "d": "-d.gain"}, "b", lambda k: -k - 20),
        ({"kind": "state_space", "input": "d.trim", "d": "d.gain"}, "b", lambda k: 2.5 * k),
        ({"input": "d.gain[1][1] + d.trim[1]"}, "b", lambda k: k + 0.5),
        (
            {"kind": "transfer_function", "input": 1, "numerator": "k", "denominator": "d.den"},
            "b",
            lambda k: -np.expm1(-k),
        ),
        (
            {"kind": "state_space", "input": 0, "a": "d.a", "b": "d.trim", "initial": "d.trim", "outputs": ["x", "y"]},
            "-b.y",
            lambda k: -k * np.exp(-k),
        ),
    ],
)
def test_each_design_gets_its_own_arrays(tmp_path, block, signal, wanted):
    loaded = designer.load(study(tmp_path, block, signal))
    for k in (3, 4):
        found = loaded.evaluate({"k": k}).outputs
        assert [found[name] for name in ("m.top", "t.sum", "t.rows", "d.a[2][2]")] == close([wanted(k), -1 - k, 2, -k])


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ({"input": "d.a"}, "is a matrix, which is no signal"),
        ({"kind": "state_space", "input": 1, "d": "d.gain * d.trim"}, "both arrays"),
        ({"kind": "state_space", "input": [1, 1], "d": [["d.gain", 1]]}, "one number is needed"),
        ({"kind": "pid", "input": 1, "kp": "d.trim"}, r"d.trim\[\d\]"),
    ],
)
def test_an_array_where_it_cannot_stand(tmp_path, block, words):
    with pytest.raises(designer.StudyError, match=words):
        designer.load(study(tmp_path, block)).evaluate()


@pytest.mark.parametrize("k", range(1, 6))
def test_what_is_no_array_of_real_numbers(tmp_path, k):
    model = {"kind": "python", "function": f"{write(tmp_path / 'own.py', CODE)}:bad", "inputs": {"k": k}}
    with pytest.raises(designer.DesignerError, match="vector or matrix"):
        designer.load({"models": {"m": model}}).evaluate()


def test_arrays_pass_through_workers_and_opening_the_results_runs_no_code(tmp_path):
    mark = tmp_path / "ran"
    plant = f"import control\nopen({str(mark)!r}, 'w')\n"
    plant += "p = control.nlsys(lambda t, x, u, p: p.get('k', 1) * u, states=1, inputs=1)"
    block = {"kind": "ode", "system": f"{write(tmp_path / 'p.py', plant)}:p", "input": 1, "set": {"k": "d.cost"}}
    objectives = {"top": {"maximize": "m.top"}, "gain": {"minimize": "d.gain[1][1]"}}
    data = study(tmp_path, block | {"input": "d.trim[1]"}, objectives=objectives)
    cli("run", write(tmp_path / "s.yaml", json.dumps(data)), "--out", tmp_path / "out")
    mark.unlink()
    front = designer.open_results(tmp_path / "out").front
    assert sorted(front["top"]) == close([1.5, 2]) and not mark.exists()
