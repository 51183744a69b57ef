"""Each edit that can change a model's outcome for the same inputs changes its signature, and no other does."""

import copy
import shutil
from pathlib import Path

import pytest
from helpers import write

import designer
from designer.results.storing import signatures

LOOP = {
    "kind": "dynamic",
    "time": 1,
    "sample_rate": 50,
    "window": 2,
    "depth": 0,
    "scenarios": {"calm": {"size": 1}, "rough": {"size": 2}},
    "blocks": {
        "step": {"kind": "step", "amplitude": "command"},
        "plant": {"kind": "transfer_function", "numerator": ["gain"], "denominator": [1, 1], "input": "step"},
    },
    "requirements": {"alike": {"signal": "plant", "limit": 0.1}},
}
STUDY = {
    "values": {"size": 1, "command": "2 * size", "price": 3},
    "parameters": {"gain": {"range": [1, 2], "default": 1}, "n": {"integers": [1, 2], "default": 1}},
    "models": {
        "loop": LOOP,
        "parts": {
            "kind": "blocks",
            "components": {"a": {"probability": 0.1, "description": "a pump"}, "b": {"probability": 0.2}},
            "systems": {"side": "b", "top": "a and b if n > 1 else a"},
            "top": "top",
        },
        "alarm": {
            "kind": "detector",
            "threshold": 4,
            "noise": 1,
            "fault": 5,
            "sample_rate": 10,
            "deadline_samples": 5,
            "time": 10,
        },
        "pair": {"kind": "duplex", "detector": "alarm", "primary": {"rate": 1e-4}, "backup": {"rate": 1e-4}},
        "own": {"kind": "python", "function": "f.py:f", "files": ["data.txt"], "inputs": ["n"]},
    },
    "objectives": {"cost": {"minimize": "price * parts.cost"}},
}


def signed(study):
    return signatures.model_signatures(designer.load(study)._problem)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("path", "value", "changed"),
    [
        ("values.price", 4, ""),
        ("parameters.gain.range", [1, 3], ""),
        ("parameters.n.default", 2, ""),
        ("models.parts.components.a.description", "a valve", ""),
        ("parameters.gain.default", 1.5, "loop"),  # the reference
        ("values.command", "2 * size ** 2", "loop"),  # the same here, but not in the scenario
        ("models.alarm.threshold", 5, "alarm pair"),
        ("models.parts.components.b.probability", 0.3, "parts"),
        ("objectives.cost.minimize", "parts.cost + parts.side.unreliability", "parts"),  # b is now always fitted
        ("data.txt", "2", "own"),
    ],
)
def test_what_an_edit_makes_stale(path, value, changed):
    write(Path("f.py"), "def f(n): return {'y': n}")
    write(Path("data.txt"), "1")
    before, study = signed(STUDY), copy.deepcopy(STUDY)
    if Path(path).exists():
        write(Path(path), value)
    else:
        *keys, last = path.split(".")
        holder = study
        for key in keys:
            holder = holder[key]
        holder[last] = value
    assert [name for name, signature in signed(study).items() if signature != before[name]] == changed.split()


def test_any_change_to_the_computing_code_changes_its_signature(monkeypatch):
    package = shutil.copytree(signatures._PACKAGE, "copy", ignore=shutil.ignore_patterns("__pycache__"))
    usual, fresh = signatures.code_signature(), signatures.code_signature.__wrapped__
    monkeypatch.setattr(signatures, "_PACKAGE", Path(package))
    write(Path(package, "report", "formats.py"), "")
    assert fresh() == usual
    write(Path(package, "numerics", "markov", "chain.py"), "")
    assert fresh() != usual
