import csv
import json
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import openpyxl
import psutil
import pytest
from helpers import COMMAND, STUDIES, close, series_study, write
from rig import command, command_json, free_port, running, wait_for

import designer
from designer.report.formats import for_reading, in_full

SENSING = STUDIES / "sensing-chain.yaml"


def test_the_json_of_the_contract():
    found = command_json("evaluate", SENSING, "--set", "computers=3", "--set", "sensors=4", "--set", "grade=industrial")
    assert list(found) == ["parameters", "outputs", "objectives", "feasible", "violations"]
    assert (found["feasible"], found["violations"], found["outputs"]["mass_limit"]) == (
        False,
        {"light_enough": close(0.9)},
        14,
    )
    found = command_json("run", SENSING)
    assert (found["trials"], found["evaluations"], found["exact"], len(found["front"])) == (60, 60, True, 15)
    assert list(found["front"][-1]["objectives"].values()) == [74, close(1.8103088404800893e-06)]
    assert command_json("check", SENSING)["designs"] == 60
    cheapest = command_json("front", found["directory"], "--where", "unreliability <= 1e-4 and grade != 'aerospace'")[
        "front"
    ][0]
    assert cheapest["objectives"]["cost"] == 26
    assert command_json("evaluate", found["directory"], "--design", cheapest["id"])["outputs"] == cheapest["outputs"]
    assert "'unreliability'" in command("front", found["directory"], "--where", "unreliabilty < 1", code=2).stderr


def test_nothing_feasible_shows_the_nearest():
    printed = command("run", SENSING, "--set", "mass_limit=4", code=3).stdout
    assert "No feasible design" in printed and "light_enough by 0.3" in printed


def test_a_timeout_stops_and_keeps():
    found = command_json("run", STUDIES / "tank.yaml", "--trials", 100_000, "--timeout", "1 s")
    assert found["status"] == "timeout" and 0 < found["trials"] < 100_000


def test_users_text_stays_text():
    nasty = "=cmd|'/c x'!A1 [bold]\u001b[2J"
    study = {"parameters": {"p": {"choices": [nasty, "z"]}}, "objectives": {"@SUM(A1)": {"minimize": "-2.5e-4"}}}
    printed = command("run", write(Path("s.yaml"), json.dumps(study)), "--out", "r").stdout
    assert "[bold]" in printed and "\x1b" not in printed
    command("front", "r", "--export", "f.xlsx", "--export", "f.csv", "--export", "f.json")
    header, row = csv.reader(Path("f.csv").read_text("utf-8-sig").splitlines())
    assert (header[1], row[1], row[2][:5]) == ("'@SUM(A1)", "-2.5e-04", "'=cmd")
    _, number, text = openpyxl.load_workbook("f.xlsx")["front"][2]
    assert (number.value, "E" in number.number_format, text.data_type, text.value[:4]) == (-2.5e-4, True, "s", "=cmd")
    assert json.loads(Path("f.json").read_text())["front"][0]["parameters"]["p"] == nasty


@pytest.mark.parametrize("value", [1e-9, 0.000123456789012345, -0.0005, 0.25, 3.0, 1 - 1e-13, 1e22])
def test_numbers_print_without_misleading(value):
    assert float(in_full(value)) == value and float(for_reading(value)) == close(value, 1e-5)
    assert for_reading(value) not in ("0", "1") and "0.000" not in in_full(value) + for_reading(value)


def test_the_dashboard_serves_the_run_on_loopback():
    designer.load(series_study(parts=1)).run(out="r")
    port, opener = free_port(), urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def studies():
        with suppress(OSError):
            return json.load(opener.open(f"http://127.0.0.1:{port}/api/studies", timeout=5))
        time.sleep(0.2)
        return None

    with running(*COMMAND, "dashboard", "r", "--port", port) as process:
        assert wait_for(studies)["study_summaries"][0]["study_name"] == "series"
        listening = [each.laddr.ip for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == ["127.0.0.1"]


def test_conditions_on_a_front_and_its_rows_as_designs():
    study = designer.load(STUDIES / "sensing-chain.yaml")
    front = study.run(out="r").front
    both = command("front", "r", "--where", "cost < 50", "--where", "chain.unreliability < 1e-3", "--json")
    wanted = front[(front.cost < 50) & (front.unreliability < 1e-3)].id.tolist()
    assert [each["id"] for each in json.loads(both.stdout)["front"]] == wanted != [] and both.stderr == ""
    assert "'chain.mass' is no objective" in command("front", "r", "--where", "chain.mass < 5").stderr
    assert "may be in seconds" in command("front", "r", "--where", "cost < 500 ms").stderr
    assert command("front", "r", "--where", "cost < 10 * pi").stderr == ""
    assert "is never 'nonesuch'" in command("front", "r", "--where", "grade == 'nonesuch'", code=2).stderr
    assert study.evaluate(front.iloc[-1]).objectives["unreliability"] == front.unreliability.iloc[-1]
    for mistake in (lambda: study.evaluate([1]), lambda: study.run(trials="20"), lambda: designer.load(None)):
        with pytest.raises(designer.StudyError):
            mistake()
