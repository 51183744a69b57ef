import json
from pathlib import Path

import pytest
from helpers import write
from rig import command, command_json, logged_study, run_here

import designer


def test_a_changed_study_is_never_mixed_with_old_results():
    study = logged_study(trials=10, refine=0)
    run_here(study)
    before = Path("r/evaluations.jsonl").read_bytes()

    def refused(**options):
        with pytest.raises(designer.StudyError, match="--update.*--out") as caught:
            run_here(study, **options)
        assert Path("r/evaluations.jsonl").read_bytes() == before
        return str(caught.value)

    assert "--set n is new" in refused(settings={"n": 3})
    assert "seed was 0 and is now 5" in refused(seed=5)
    write(Path("f.py"), Path("f.py").read_text() + "# edited")
    assert "file f.py has other contents" in refused()
    logged_study(most=31)
    assert "parameters.n.integers was [1, 30] and is now [1, 31]" in refused()
    write(logged_study(trials=25, refine=0), study.read_text() + " # A comment and a budget are no change.")
    assert command_json("run", study, "--out", "r")["trials"] == 25
    assert Path("r/evaluations.jsonl").read_bytes().startswith(before)
    assert "holds other files" in command("run", study, "--out", ".", code=2).stderr


def test_a_value_called_description_is_no_prose():
    study = {"values": {"description": "2 * n"}, "parameters": {"n": {"integers": [1, 2], "description": "copies"}}}
    study["objectives"] = {"cost": {"minimize": "description"}}
    designer.load(study).run(out="r")
    study["parameters"]["n"]["description"] = "lanes"
    designer.load(study).run(out="r")
    with pytest.raises(designer.StudyError, match="values.description was"):
        designer.load(study | {"values": {"description": "3 * n"}}).run(out="r")


def test_a_setting_that_the_recheck_leaves_is_named():
    study = logged_study(x=0.5, most=2)
    assert (
        "leaves strict as --set gives it" in command("run", study, "--out", "r", "--set", "strict=1", "--json").stderr
    )
    assert (
        "leaves strict" in command("front", "r").stdout and json.loads(Path("r/run.json").read_text())["recheck"] == {}
    )


def test_another_order_of_a_models_entries_is_worked_out_again():
    write(Path("f.py"), "def f(**given): return {'first': [*given.values()][0]}")
    for inputs in ({"a": 1, "b": 2}, {"b": 2, "a": 1}):
        model = {"kind": "python", "function": "f.py:f", "inputs": inputs}
        found = run_here({"models": {"m": model}, "objectives": {"first": {"minimize": "m.first"}}})
        assert found.front["first"][0] == [*inputs.values()][0]
