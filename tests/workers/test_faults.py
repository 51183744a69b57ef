"""Real processes are killed here, and real files torn."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import optuna
import pandas as pd
import psutil
import pytest
from helpers import COMMAND, ROOT, cli, cli_json, close, series_study, write

import designer

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
SLOW = """
import os, time
def f(x, n, strict):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    return {"y": (1 + (x - 0.3) ** 2 + strict * (x < 0.3)) / n}
"""


def slow_study(code=SLOW, objectives=("cost", "risk"), **search):
    write(Path("f.py"), code)
    goals = {"cost": {"minimize": "n"}, "risk": {"minimize": "m.y"}}
    study = {
        "values": {"strict": 0},
        "parameters": {"x": {"range": [0, 1]}, "n": {"integers": [1, 30]}},
        "models": {"m": {"kind": "python", "function": "f.py:f", "inputs": ["x", "n", "strict"]}},
        "objectives": {name: goals[name] for name in objectives},
        "recheck": {"strict": 0.001},
        "search": {"trials": 60, "refine": 80, **search},
    }
    return write(Path("study.yaml"), json.dumps(study))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def batches(folder="r"):
    path = Path(folder, "evaluations.jsonl")
    return path.read_bytes().count(b"\n") if path.exists() else 0


@contextmanager
def running(*command, pause=0.02):
    environment = os.environ | {"PAUSE": str(pause), "DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME": "tcp"}
    with open(f"log-{time.monotonic_ns()}", "w") as log:
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=log, text=True, env=environment
        )
        with process:
            try:
                yield process
            finally:
                process.kill()


def same_results(one, other):
    return all(Path(one, name).read_bytes() == Path(other, name).read_bytes() for name in ("trials.csv", "front.csv"))


def journal_ids(folder):
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(f"{folder}/journal.log"))
    return [trial.user_attrs["id"] for trial in optuna.load_study(study_name=None, storage=storage).trials]


@pytest.mark.parametrize("objectives", [("cost", "risk"), ("risk",)])
def test_a_run_killed_again_and_again_ends_as_an_unbroken_one_with_any_workers(objectives):
    study = slow_study(objectives=objectives)
    cli("run", study, "--out", "whole", "--workers", 1)
    total = batches("whole")
    for share in (0.1, 0.5, 0.8):
        with running(*COMMAND, "run", study, "--out", "r", "--workers", 2) as process:
            wait_for(lambda share=share: batches() >= share * total)
            workers = psutil.Process(process.pid).children()
        wait_for(lambda workers=workers: not any(map(alive, workers)))
        for name in ("evaluations.jsonl", "journal.log"):
            with open(Path("r", name), "ab") as file:
                file.write(b'{"phase": "sam')
    cli("run", study, "--out", "r", "--workers", 3)
    assert same_results("whole", "r") and journal_ids("whole") == journal_ids("r")


def alive(process):
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("refine", [300, 6000])
def test_a_resume_from_any_batch_ends_as_an_unbroken_run(refine):
    study = designer.load(series_study(mass_limit=40, refine=refine) | {"recheck": {"mass_limit": 39}})
    study.run(out="whole")
    lines = Path("whole/evaluations.jsonl").read_bytes().splitlines(keepends=True)
    study.run(out="r")
    for kept in (*range(3, len(lines), len(lines) // 4), len(lines) - 1):
        write(Path("r/evaluations.jsonl"), b"".join(lines[:kept]) + lines[kept][:50])
        study.run(out="r")
        assert same_results("whole", "r") and journal_ids("whole") == journal_ids("r")


@posix
def test_while_a_run_writes_it_can_be_read_but_not_joined_and_ctrl_c_keeps_it():
    study = slow_study(trials=10_000)
    with running(*COMMAND, "run", study, "--out", "r") as process:
        wait_for(lambda: batches() >= 2)
        assert "another run" in cli("run", study, "--out", "r", code=1).stderr
        found = cli_json("front", "r")
        assert found["front"] and found["status"] == "running"
        cli("report", "r")
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=120)[0]
    assert process.returncode == 1 and "Pareto front" in printed and "Interrupted" in printed and "NOT yet" in printed
    assert len(designer.open_results("r").trials) == Path("r/trials.csv").read_text().count("\n") - 1


@posix
def test_a_full_disk_loses_only_the_batch_in_flight():
    import resource

    study = write(Path("s.yaml"), json.dumps(series_study(refine=0)))
    cli("run", study, "--out", "whole")
    limited = cli(
        "run", study, "--out", "r", code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
    )
    assert "cannot write" in limited.stderr and 0 < len(journal_ids("r")) < 350
    cli("run", study, "--out", "r")
    assert same_results("whole", "r") and journal_ids("whole") == journal_ids("r")


def test_an_evaluation_that_hangs_or_crashes_costs_only_its_design():
    code = (
        "import os\ndef f(x, n, strict):\n    while n == 7: pass\n    if n == 20: os._exit(9)\n    return {'y': 1 / n}"
    )
    found = cli_json("run", slow_study(code, time_limit=2), "--out", "r", "--set", "x=0.5", "--workers", 2)
    assert (found["failed"], len(found["front"])) == (2, 28)
    errors = designer.open_results("r").trials.set_index("n").error
    assert "over 2 s" in errors[7] and "exit code 9" in errors[20]


def test_a_killed_worker_is_replaced():
    study = slow_study()
    cli("run", study, "--out", "whole")
    with running(*COMMAND, "run", study, "--out", "r", "--workers", 2) as process:
        wait_for(lambda: batches() >= 2)
        psutil.Process(process.pid).children()[0].kill()
        process.communicate(timeout=120)
    assert process.returncode == 0 and same_results("whole", "r")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_dask_cluster_with_no_shared_files_loses_a_worker():
    import distributed

    study, port = slow_study(), free_port()
    cli("run", study, "--out", "whole")
    dask, local = (
        (sys.executable, "-m", "dask"),
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    address = f"tcp://127.0.0.1:{port}"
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
        wait_for(lambda: batches() >= 3)
        workers[0].kill()
        process.communicate(timeout=200)
    assert process.returncode == 0 and same_results("whole", "r")


def test_a_changed_study_is_never_mixed_with_old_results():
    study = slow_study(trials=10, refine=0)
    cli("run", study, "--out", "r")
    before = Path("r/evaluations.jsonl").read_bytes()

    def refused(**options):
        with pytest.raises(designer.StudyError, match="--out") as caught:
            designer.load(study, options.pop("settings", {})).run(out="r", **options)
        assert Path("r/evaluations.jsonl").read_bytes() == before
        return str(caught.value)

    assert "--set n is new" in refused(settings={"n": 3})
    assert "seed was 0 and is now 5" in refused(seed=5)
    write(Path("f.py"), SLOW + "# edited")
    assert "file f.py has other contents" in refused()
    write(slow_study(), study.read_text().replace("[1, 30]", "[1, 31]"))
    assert "parameters.n.integers was [1, 30] and is now [1, 31]" in refused()
    write(slow_study(trials=25, refine=0), study.read_text() + " # A comment and a budget are no change.")
    assert cli_json("run", study, "--out", "r")["trials"] == 25
    assert Path("r/evaluations.jsonl").read_bytes().startswith(before)
    assert "holds other files" in cli("run", study, "--out", ".", code=2).stderr


def test_damage_inside_the_store_is_reported_and_not_skipped():
    designer.load(series_study(refine=0)).run(out="r")
    lines = Path("r/evaluations.jsonl").read_bytes().splitlines(keepends=True)
    write(
        Path("r/evaluations.jsonl"), b"".join([lines[0], lines[1].replace(b'"loads":"eA', b'"loads":"AA'), *lines[2:]])
    )
    with pytest.raises(designer.StudyError, match="evaluations.jsonl:2: this line is damaged"):
        designer.open_results("r")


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


def test_results_of_format_1_open_whole_and_can_be_extended():
    folder = shutil.copytree(ROOT / "tests" / "data" / "format-1", "old")
    results = designer.open_results(folder)
    for name in ("front", "trials"):
        stored = pd.read_csv(Path(folder, f"{name}.csv"))
        found = getattr(results, name)[stored.columns].replace("", float("nan"))
        pd.testing.assert_frame_equal(found, stored, check_dtype=False, check_exact=True)
    assert [trial.user_attrs["id"] for trial in results.optuna_study.trials] == journal_ids(folder)
    design = results.front.iloc[0]
    assert cli_json("evaluate", folder, "--design", design.id)["objectives"]["risk"] == close(design.risk)
    assert len(designer.load(Path(folder, "study", "study.yaml"), {"limit": 30}).run(40, out=folder).trials) > len(
        results.trials
    )
