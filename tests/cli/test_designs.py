import json
from pathlib import Path

import openpyxl
from helpers import STUDIES, write
from rig import command, command_json

SENSING = STUDIES / "sensing-chain.yaml"
REVIEWED = {
    "parameters": {"n": {"integers": [1, 3], "default": 2}},
    "models": {
        "m": {
            "kind": "blocks",
            "time": 1000,
            "flight": 2,
            "components": {"pump": {"rate": 1e-5, "copies": "n", "inspected": 100, "cost": 1}},
            "systems": {"works": "pump"},
            "conditions": {"dry": {"when": "failed(pump)", "severity": "major"}},
        }
    },
    "objectives": {"cost": {"minimize": "m.cost"}},
}


def test_conditions_are_exported_for_a_design_and_for_a_front():
    study = write(Path("s.yaml"), json.dumps(REVIEWED))
    command("evaluate", study, "--export", "design.xlsx")
    command("run", study, "--out", "r")
    Path("r/explanations.json").unlink()
    command("front", "r", "--export", "front.xlsx")
    for name in ("design.xlsx", "front.xlsx"):
        assert "dry" in [cell.value for cell in openpyxl.load_workbook(name)["conditions"][2]]


def test_check_shows_the_budget_and_how_a_table_was_read():
    printed = command("check", SENSING).stdout
    assert "A run evaluates them all." in printed and "How the tables were read" in printed
    assert {"file", "column", "read_as", "unit"} == set(command_json("check", SENSING)["columns"][0])


def test_only_a_dynamic_model_has_tests_to_choose_from():
    assert "'chain' is none" in command("inject", SENSING, "--fail", "sensor", "--at", 2, code=2).stderr
