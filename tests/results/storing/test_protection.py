import os
import shutil
from pathlib import Path

import pytest
from helpers import STUDIES, write
from rig import command


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.name != ".lock"}


@pytest.fixture
def study():
    shutil.copy(STUDIES / "sensor-grades.csv", ".")
    command("run", shutil.copy(STUDIES / "sensing-chain.yaml", "s.yaml"), "--out", "r")
    return "s.yaml"


def test_no_option_overwrites_an_input_or_a_result(study):
    write(Path("other.py"), "x = 1")
    os.link("sensor-grades.csv", "hard.csv")
    Path("link").symlink_to("r")
    command("sweep", study, "--over", "sensors=1,2", "--out", "s")
    before = everything()
    options = [
        ("evaluate", study, "--html"),
        ("evaluate", study, "--open-psa"),
        ("evaluate", study, "--export"),
        ("evaluate", "r", "--design", 0, "--html"),
        ("inject", study, "--fail", "sensor", "--html"),
        ("front", "r", "--export", "first.csv", "--export"),
        ("report", "r", "--out"),
    ]
    inputs = [study, "r/../sensor-grades.csv", "hard.csv", "other.py"]
    for words in options:
        for target in (*inputs, "r/run.json", "link/front.csv", "s/sweep.csv", "r/study/sensor-grades.csv"):
            assert "nothing was written" in command(*words, target, code=2).stderr
    command("evaluate", study, "--html", "r/report.html", code=2)
    command("sweep", study, "--over", "sensors=1,2", "--out", "r/study", code=2)
    command("run", study, "--out", "r/study/again", code=2)
    assert everything() == before


def test_an_input_is_known_to_its_results_after_an_edit(study):
    write(Path("sensor-grades.csv"), "edited since")
    command("front", "r", "--export", "sensor-grades.csv", code=2)


def test_a_sweep_or_a_run_does_not_write_over_what_it_reads(study):
    text = Path(study).read_text()
    for table, words in (("sweep.csv", ("sweep", "--over", "sensors=1,2")), ("front.csv", ("run", "--update"))):
        shutil.copy("sensor-grades.csv", Path("r", table))
        write(Path(study), text.replace("sensor-grades.csv", f"r/{table}"))
        assert table in command(words[0], study, *words[1:], "--out", "r", code=2).stderr


def test_earlier_outputs_may_be_written_again(study):
    for _ in range(2):
        command("front", "r", "--export", "r/mine.csv", "--export", "front.csv")
        command("evaluate", study, "--html", "design.html")
        command("sweep", study, "--over", "sensors=1,2")
        command("report", "r", "--out", "r/report.html")
