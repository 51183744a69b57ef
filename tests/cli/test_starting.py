from pathlib import Path

import pytest
from helpers import STUDIES, write
from rig import command, command_json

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
    quick = {
        "f14": {"samples": 20, "design_weight": 2},
        "integrated-flight-control": {"window": 10, "monitor": "lockstep", "imus": 3},
    }
    study = designer.load(path, quick.get(path.stem))
    assert study.evaluate().feasible and all(study.explain().values())
    if study._problem.objectives:
        results = study.run(4, refine=0)
        assert len(results.front) and (results.trials.error == "").all()
