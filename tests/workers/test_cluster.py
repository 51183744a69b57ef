import shutil
import sys
from contextlib import ExitStack
from pathlib import Path

import fmus
import pytest
from helpers import COMMAND
from rig import (
    alive,
    assert_same_results,
    callers,
    calls,
    disturb,
    free_port,
    logged_study,
    run_here,
    running,
    wait_for,
)

import designer


def test_a_dask_cluster_with_no_shared_files_loses_a_worker():
    import distributed

    study, port = logged_study(trials=30, refine=20), free_port()
    run_here(study, "whole")
    Path("calls").unlink()
    disturb("time.sleep(0.03)")
    dask, address = (sys.executable, "-m", "dask"), f"tcp://127.0.0.1:{port}"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(running(*dask, "scheduler", "--port", port, *local))
        workers = [
            stack.enter_context(running(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local))
            for _ in range(2)
        ]
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        process = stack.enter_context(running(*COMMAND, "run", study, "--out", "r", "--scheduler", address))
        wait_for(Path("r/journal.log").exists)
        for name in ("f.py", "study.yaml"):
            Path(name).unlink()
        wait_for(lambda: len(calls()) >= 20)
        workers[0].kill()
        process.communicate(timeout=100)
        assert process.returncode == 0
        wait_for(lambda: not any(map(alive, callers())), 10)
    assert_same_results("whole", "r")


@pytest.mark.skipif(not shutil.which("cc"), reason="building a unit needs a C compiler")
def test_plants_with_scenarios_travel_to_a_cluster():
    import distributed

    Path("lag.py").write_text("import control\nlag = control.nlsys(lambda t, x, u, _: u - x, inputs=1, states=1)\n")
    blocks = {
        "motor": {
            "input": "push",
            "copies": "motors",
            "failures": {"runaway": {"kind": "bias", "bias": 9, "rate": 1e-4}},
        },
        "lag": {"kind": "ode", "system": "lag.py:lag", "input": "mean(motor)"},
        "arm": {"kind": "fmu", "file": fmus.build(".", 2, once=True).name, "input": {"torque": "lag", "brake": 0}},
    }
    model = {"kind": "dynamic", "time": 10, "sample_rate": 20, "window": 1, "depth": 2, "blocks": blocks}
    model |= {"scenarios": {"hard": {"push": 2}, "soft": {"push": 1}}}
    model |= {"requirements": {"swing": {"signal": "arm.angle", "limit": 0.4}}}
    study = {
        "values": {"push": 1},
        "parameters": {"motors": {"integers": [1, 3], "default": 1}},
        "models": {"m": model},
        "objectives": {"motors": {"minimize": "motors"}, "risk": {"minimize": "m.unreliability"}},
    }
    assert len(run_here(study, "here").front) > 1
    loaded = designer.load(study)
    for name in ("lag.py", blocks["arm"]["file"]):
        Path(name).unlink()
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        loaded.run(out="there", scheduler=cluster.scheduler_address)
    assert_same_results("here", "there")
