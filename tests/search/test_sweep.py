import os
from pathlib import Path

from helpers import STUDIES, close
from rig import callers, command, command_json, disturb, logged_study


def test_sweeps():
    duplex = STUDIES / "duplex-threshold.yaml"
    rows = command_json("sweep", duplex, "--over", "threshold=4:6:3", "--over", "mtbf=1000,-1", "--out", "s")["rows"]
    assert rows[2]["unreliability"] == close(0.00041353064672527837) and "must be above 0" in rows[3]["error"]
    assert Path("s/sweep.csv").read_text().count("\n") == 7 and Path("s/sweep.html").exists()
    rows = command_json("sweep", duplex, "--over", "fault=3.5,5", "--optimize")["rows"]
    assert [row["threshold"] for row in rows] == close([5.0304, 5.6807], 1e-4)
    assert "LOW:HIGH:COUNT" in command("sweep", duplex, "--over", "fault=1:2", code=2).stderr


def test_workers_give_the_same_rows_and_serve_every_point_of_a_search():
    study = logged_study(x=0.5, most=3)
    disturb("if x == 0.75: raise OSError('no licence')")
    for words in (("--over", "x=0:1:5", "--over", "n=1,2"), ("--over", "x=0:1:5", "--optimize")):
        rows = command_json("sweep", study, *words, "--workers", 1)["rows"]
        Path("calls").unlink()
        assert command_json("sweep", study, *words, "--workers", 2)["rows"] == rows
        assert len(callers()) <= 2 and os.getpid() not in callers()
        assert ["error" in row for row in rows] == [row["x"] == 0.75 for row in rows]
