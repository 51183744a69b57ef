import json
import os
from pathlib import Path

import pytest
from helpers import close, write
from rig import callers, command_json, logged_study

DETECTOR = {"kind": "detector", "threshold": 6, "noise": 1, "fault": 5, "deadline_samples": 9}


@pytest.mark.parametrize(
    ("spaced", "listed"),
    [
        ("often=50 Hz:150 Hz:3", "often=50,100,150"),
        ("often=10 Hz:1 kHz:3:log", "often=10,100,1000"),
        ("often=1 / (100 ms):1 / (50 ms):2", "often=10,20"),
        ("long=30 min:1.5 h:3", "long=0.5,1,1.5"),
        ("long=1:1 d:2", "long=1,24"),
    ],
)
def test_the_ends_of_a_sweep_keep_their_unit(spaced, listed):
    model = DETECTOR | {"sample_rate": "often", "time": "long"}
    study = write(Path("s.yaml"), json.dumps({"values": {"often": 100, "long": 1}, "models": {"m": model}}))
    found, wanted = (command_json("sweep", study, "--over", each, "--workers", 1)["rows"] for each in (spaced, listed))
    for name in ("often", "long", "m.false_alarm"):
        assert [row[name] for row in found] == close([row[name] for row in wanted])


def test_a_sweep_on_a_cluster_gives_the_same_rows():
    import distributed

    study, loopback = logged_study(x=0.5, most=3), "127.0.0.1:0"
    local = {"host": "127.0.0.1", "dashboard_address": loopback, "worker_dashboard_address": loopback}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", **local) as there:
        for words in (("--over", "n=1,2"), ("--over", "x=0,1", "--optimize")):
            rows = command_json("sweep", study, *words, "--workers", 1)["rows"]
            Path("calls").unlink()
            tasks = there.scheduler.n_tasks
            assert command_json("sweep", study, *words, "--scheduler", there.scheduler_address)["rows"] == rows
            assert there.scheduler.n_tasks > tasks and callers() and os.getpid() not in callers()
