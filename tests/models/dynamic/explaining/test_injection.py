import numpy as np
import pytest
from helpers import STUDIES, cli_json
from loops import prepared, pumps, servo

import designer


def test_inject_judges_each_window_and_plots_the_limits(tmp_path):
    failures = ["--fail", "imu[1]:bias", "--fail", "left.angle:trailing"]
    windows, *plots = cli_json("inject", STUDIES / "flight-control.yaml", *failures, "--html", "p.html")["explanation"][
        "flight"
    ]
    assert [row[1:3] for row in windows["rows"][1:3]] == [[4, "survives"], [24, "misses bank"]]
    response, _, _, lower = plots[-1]["curves"]
    assert min(np.subtract(response["y"], lower["y"])) < 0 and (tmp_path / "p.html").exists()


def test_it_shows_the_worst_test_unless_one_is_chosen():
    scenarios = {"light": {"load": 1}, "heavy": {"load": 3}, "middling": {"load": 1.5}}
    model, scope = prepared(pumps(scenarios=scenarios, inject_at=[1, 2]), values={"load": 1})
    windows, tests, _ = model.inject(scope, ["pump[2]"])
    assert (windows.note, windows.rows[1]) == (
        "In the test heavy at 1 s, the worst.",
        ["pump[2]:omission", 1, "misses spare", -1],
    )
    assert [row[1] for row in tests.rows].count("survives") == 4
    windows, _ = model.inject(scope, ["pump[2]"], scenario="middling", at=3.5)
    assert windows.rows[1] == ["pump[2]:omission", 3.5, "survives", 0.5]
    for wrong, words in [
        ({"scenario": "hevy"}, "'heavy'"),
        ({"at": 10}, "inside the window"),
        ({"at": 0.005}, "multiple"),
    ]:
        with pytest.raises(designer.StudyError, match=words):
            model.inject(scope, ["pump[2]"], **wrong)
    with pytest.raises(designer.StudyError, match="already failed"):
        model.inject(scope, ["pump[2]", "pump[2]"])


def test_it_shows_a_command_that_comes_once():
    model, scope = prepared(servo(at=4))
    windows, _, plot = model.inject(scope, ["motor[1]", "motor[2]"])
    assert "from the start" in windows.note and windows.rows[2][1:3] == [2, "misses follows"]
    assert max(plot.curves[0].y) == 0 and max(plot.curves[0].x) < 10
