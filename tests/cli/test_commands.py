import csv
import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from helpers import STUDIES, cli, cli_json, close, write

import designer
from designer.language.errors import import_extra
from designer.report.formats import for_reading, in_full

SENSING = STUDIES / "sensing-chain.yaml"


def test_help_loads_nothing_heavy():
    code = "import sys, designer.cli.main; print(*{'numpy', 'pydantic', 'optuna', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_json_of_the_contract():
    found = cli_json("evaluate", SENSING, "--set", "computers=3", "--set", "sensors=4", "--set", "grade=industrial")
    assert list(found) == ["parameters", "outputs", "objectives", "feasible", "violations"]
    assert (found["feasible"], found["violations"], found["outputs"]["mass_limit"]) == (
        False,
        {"light_enough": close(0.9)},
        14,
    )
    found = cli_json("run", SENSING)
    assert (found["trials"], found["evaluations"], found["exact"], len(found["front"])) == (60, 60, True, 15)
    assert list(found["front"][-1]["objectives"].values()) == [74, close(1.8103088404800893e-06)]
    assert cli_json("check", SENSING)["designs"] == 60
    cheapest = cli_json("front", found["directory"], "--where", "unreliability <= 1e-4 and grade != 'aerospace'")[
        "front"
    ][0]
    assert cheapest["objectives"]["cost"] == 26
    assert cli_json("evaluate", found["directory"], "--design", cheapest["id"])["outputs"] == cheapest["outputs"]
    assert "'unreliability'" in cli("front", found["directory"], "--where", "unreliabilty < 1", code=2).stderr


def test_nothing_feasible_shows_the_nearest():
    printed = cli("run", SENSING, "--set", "mass_limit=4", code=3).stdout
    assert "No feasible design" in printed and "light_enough by 0.3" in printed


def test_a_timeout_stops_and_keeps():
    found = cli_json("run", STUDIES / "tank.yaml", "--trials", 100_000, "--timeout", "1 s")
    assert found["status"] == "timeout" and 0 < found["trials"] < 100_000


def test_users_text_stays_text():
    nasty = "=cmd|'/c x'!A1 [bold]\u001b[2J"
    study = {"parameters": {"p": {"choices": [nasty, "z"]}}, "objectives": {"@SUM(A1)": {"minimize": "-2.5e-4"}}}
    printed = cli("run", write(Path("s.yaml"), json.dumps(study)), "--out", "r").stdout
    assert "[bold]" in printed and "\x1b" not in printed
    cli("front", "r", "--export", "f.xlsx", "--export", "f.csv", "--export", "f.json")
    header, row = csv.reader(Path("f.csv").read_text("utf-8-sig").splitlines())
    assert (header[1], row[1], row[2][:5]) == ("'@SUM(A1)", "-2.5e-04", "'=cmd")
    _, number, text = openpyxl.load_workbook("f.xlsx")["front"][2]
    assert (number.value, "E" in number.number_format, text.data_type, text.value[:4]) == (-2.5e-4, True, "s", "=cmd")
    assert json.loads(Path("f.json").read_text())["front"][0]["parameters"]["p"] == nasty


@pytest.mark.parametrize("value", [1e-9, 0.000123456789012345, -0.0005, 0.25, 3.0, 1 - 1e-13, 1e22])
def test_numbers_print_without_misleading(value):
    assert float(in_full(value)) == value and float(for_reading(value)) == close(value, 1e-5)
    assert for_reading(value) not in ("0", "1") and "0.000" not in in_full(value) + for_reading(value)


def test_sweeps():
    duplex = STUDIES / "duplex-threshold.yaml"
    rows = cli_json("sweep", duplex, "--over", "threshold=4:6:3", "--over", "mtbf=1000,-1", "--out", "s")["rows"]
    assert rows[2]["unreliability"] == close(0.00041353064672527837) and "must be above 0" in rows[3]["error"]
    assert Path("s/sweep.csv").read_text().count("\n") == 7 and Path("s/sweep.html").exists()
    rows = cli_json("sweep", duplex, "--over", "fault=3.5,5", "--optimize")["rows"]
    assert [row["threshold"] for row in rows] == close([5.0304, 5.6807], 1e-4)
    assert "LOW:HIGH:COUNT" in cli("sweep", duplex, "--over", "fault=1:2", code=2).stderr


def test_new_copies_what_is_needed_and_overwrites_nothing():
    assert set(cli_json("new")["studies"]) == {path.stem for path in STUDIES.glob("*.yaml")}
    write(Path("sensor-grades.csv"), "mine")
    assert "nothing was written" in cli("new", "sensing-chain", code=2).stderr
    assert not Path("sensing-chain.yaml").exists() and Path("sensor-grades.csv").read_text() == "mine"
    cli("new", "flight-control")
    assert cli_json("new", "integrated-flight-control")["written"] == ["integrated-flight-control.yaml"]


def test_a_missing_extra_names_its_command():
    with pytest.raises(designer.DesignerError, match=r'pip install "fault-tolerant-designer\[dask\]"'):
        import_extra("no_such_module", "dask", "--scheduler")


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


def test_nothing_in_the_current_folder_passes_for_a_library():
    Path("coverage").mkdir()
    write(Path("numpy.py"), "raise SystemExit(9)")
    assert cli_json("evaluate", SENSING)["feasible"]
