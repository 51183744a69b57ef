import json
from pathlib import Path

import pytest
from helpers import write
from rig import calls, command, command_json, logged_study, run_here

import designer
from designer.models.python import PythonFunction


@pytest.fixture
def stressed(monkeypatch):
    """The scopes that were stressed. The design with n = 3 warns, and that with n = 4 fails the first time."""
    asked = []

    def stress(model, scope):
        outputs = model.evaluate(scope).outputs
        asked.append((scope["n"], scope["strict"]))
        if scope["n"] == 4 and asked.count(asked[-1]) == 1:
            raise designer.DesignerError("no licence")
        found = {"unreliability": outputs["y"], "stressed": 2 * outputs["y"], "tried": "", "test": "", "remedy": ""}
        return found | {"warning": "It doubles." * (scope["n"] == 3)}

    monkeypatch.setattr(PythonFunction, "stress", stress)
    return asked


def test_the_front_is_stressed_once_with_the_stricter_values_and_read_without_the_study(stressed):
    study = logged_study(x=0.5, most=5)
    assert "design 2: m: It doubles." in command("run", study, "--out", "r", "--json").stderr
    assert sorted(stressed) == [(n, 0.001) for n in range(1, 6)]
    assert command_json("front", "r")["front"][3]["stress"] == {"error": "no licence"}
    run_here(study)
    Path("f.py").unlink()
    front = command_json("front", "r")["front"]
    assert len(stressed) == 6 and all(each["stress"]["m"]["stressed"] == 2 * each["outputs"]["m.y"] for each in front)


def test_an_update_keeps_the_stress_only_of_a_model_that_did_not_change(stressed):
    run_here(logged_study(x=0.5, most=3))
    assert run_here(logged_study(x=0.5, most=3, price=2), update=True)._run.appraisals("stress") and len(stressed) == 3
    earlier = Path("r/appraisals.json").read_bytes()
    run = run_here(logged_study(x=0.6, most=3), update=True)._run
    assert run.appraisals("stress")[0]["m"]["unreliability"] == 1.09 and not run.unappraised("stress")
    write(Path("r/appraisals.json"), earlier)  # As a report that ran beside the update might leave it.
    run = designer.open_results("r")._run
    assert run.appraisals("stress") == {} and run.unappraised("stress") == [0, 1, 2]


def test_bands_are_worked_out_only_for_uncertain_inputs():
    study = {
        "values": {"q": 0.01},
        "parameters": {"n": {"integers": [1, 2]}},
        "objectives": {"cost": {"minimize": "n"}, "risk": {"minimize": "q ** n"}},
    }
    path = write(Path("s.yaml"), json.dumps(study))
    assert "spread" not in command_json("run", path, "--out", "r")["front"][0]
    write(path, json.dumps(study | {"uncertain": {"q": {"range": [0, 0.02]}}}))
    band = command_json("run", path, "--out", "r", "--update")["front"][0]["spread"]["objectives"]["risk"]
    assert [band["low"], band["high"]] == pytest.approx([0.001, 0.019], rel=0.05) and "sample" not in band


def test_explaining_a_design_does_not_call_a_users_function_again():
    run_here(logged_study(x=0.5, most=3))
    command("report", "r")
    assert len(calls()) == 6 and len(json.loads(Path("r/explanations.json").read_text())) == 3
