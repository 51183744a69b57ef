import sys
from contextlib import ExitStack
from pathlib import Path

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
