from pathlib import Path

import pytest
from helpers import STUDIES, write
from rig import command, command_json, run_here

import designer


def test_new_copies_what_is_needed_and_overwrites_nothing():
    assert set(command_json("new")["studies"]) == {path.stem for path in STUDIES.glob("*.yaml")}
    write(Path("sensor-grades.csv"), "mine")
    assert "nothing was written" in command("new", "sensing-chain", code=2).stderr
    assert not Path("sensing-chain.yaml").exists() and Path("sensor-grades.csv").read_text() == "mine"
    command("new", "flight-control")
    assert command_json("new", "integrated-flight-control")["written"] == ["integrated-flight-control.yaml"]


@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_bundled_study_runs_and_explains_itself(path):
    settings = {"samples": 20, "design_weight": 2} if path.stem == "f14" else None
    study = designer.load(path, settings)
    # The cabinet's first design is one for the solver to mend.
    assert study.evaluate().feasible != (path.stem == "ima-cabinet") and all(study.explain().values())
    if study._problem.objectives and not path.stem.endswith(("flight-control", "multirotor")):  # Too slow.
        trials = run_here(path, settings=settings, trials=2, refine=0).trials
        assert len(trials) and (trials.error == "").all()
