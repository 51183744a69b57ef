"""Real processes are killed here, and real files torn."""

import json
import shutil
import signal
import time
from pathlib import Path

import pytest
from helpers import COMMAND, cli, series_study, write
from rig import (
    alive,
    assert_same_results,
    callers,
    calls,
    command,
    command_json,
    disturb,
    journal_trials,
    logged_study,
    posix,
    run_here,
    running,
    wait_for,
)

import designer


def once_each(made):
    return len(made) == len(set(made))


def test_a_killed_run_repeats_no_finished_evaluation_and_ends_as_an_unbroken_one():
    study = logged_study()
    run_here(study, "whole")
    Path("calls").unlink()
    disturb("time.sleep(0.06)")
    with running(*COMMAND, "run", study, "--out", "r", "--workers", 2) as process:
        wait_for(lambda: len(calls()) >= 25)
        assert "another run" in command("run", study, "--out", "r", code=1).stderr
        assert command_json("front", "r")["status"] == "running"
        command("report", "r")
        process.kill()
    wait_for(lambda: not any(map(alive, callers())))
    disturb("")
    for name in ("evaluations.jsonl", "journal.log", "outcomes.jsonl"):
        with open(Path("r", name), "ab") as file:
            file.write(b'{"phase": "sam')
    run_here(study)
    assert_same_results("whole", "r")
    assert len(calls()) - len(set(calls())) <= 2  # those under way in the two workers


@pytest.mark.parametrize("objectives", [("cost", "risk"), ("risk",)])
def test_ctrl_c_at_any_evaluation_keeps_those_before_it(objectives):
    study = logged_study(objectives)
    run_here(study, "whole")
    total = len(calls())
    Path("calls").unlink()
    for stops, count in enumerate((2, 30, 75, total - 20, total + 3)):
        disturb(f"time.sleep(0.06 * ((made := len(open(FOLDER / 'calls').readlines())) == {count - 1}))\n"
                f"if made == {count}: raise KeyboardInterrupt")  # fmt: skip
        with pytest.raises(KeyboardInterrupt):
            run_here(study)
        stored = designer.open_results("r")
        assert stored.status == "interrupted" and stored._run.evaluations == count - 1 - stops
    run_here(study)
    assert_same_results("whole", "r")
    assert len(calls()) == total + 5


@pytest.mark.parametrize("refine", [300, 6000])
def test_a_resume_from_any_batch_ends_as_an_unbroken_run(refine):
    study = series_study(3, mass_limit=24, trials=110, refine=refine, sampler="nsga2") | {"recheck": {"mass_limit": 23}}
    run_here(study, "whole")
    lines = Path("whole/evaluations.jsonl").read_bytes().splitlines(keepends=True)
    shutil.copytree("whole", "r")
    for kept in (*range(2, len(lines), len(lines) // 3), len(lines) - 1):
        write(Path("r/evaluations.jsonl"), b"".join(lines[:kept]) + lines[kept][:50])
        run_here(study)
        assert_same_results("whole", "r")


@posix
def test_a_signal_keeps_an_unfinished_batch_writes_the_report_and_leaves_no_process():
    study = logged_study(x=0.5)
    disturb(
        "if n == 6:\n import subprocess\n"
        " child = subprocess.Popen(['sleep', '600'])\n (FOLDER / 'child').write_text(str(child.pid))\n child.wait()\n"
        "time.sleep(0.06)"
    )
    with running(*COMMAND, "run", study, "--out", "r", "--workers", 1) as process:
        child = int(wait_for(lambda: Path("child").exists() and Path("child").read_text()))
        for _ in range(2):
            process.send_signal(signal.SIGTERM)
            time.sleep(0.05)
        printed = process.communicate(timeout=40)[0]
    assert process.returncode == 1 and "Pareto front" in printed and "Interrupted" in printed and "NOT yet" in printed
    assert Path("r/report.html").exists() and Path("r/front.csv").read_text().count("\n") == 1 + 5
    wait_for(lambda: not any(map(alive, [child, *callers()])), 10)
    disturb("")
    assert run_here(study).exact and [n for _, n, strict in calls() if not strict] == [*range(1, 7), *range(6, 31)]


@posix
def test_a_hang_up_stops_a_run_unless_the_caller_ignores_it():
    disturb("import signal; os.kill(os.getpid(), signal.SIGHUP)")
    usual = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        assert "Interrupted" in command("run", logged_study(x=0.5, most=2), "--out", "r", code=1).stdout
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
        assert run_here(logged_study(x=0.5, most=2)).exact
    finally:
        signal.signal(signal.SIGHUP, usual)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.fixture
def hours_for_calls(monkeypatch):
    """Each call of the model takes an hour on the clock, so that the machine's speed does not matter."""
    clock = time.monotonic
    disturb("time.sleep(0.06 * (len(open(FOLDER / 'calls').readlines()) < 40))")
    monkeypatch.setattr(time, "monotonic", lambda: clock() + 3600 * len(calls()))


def test_no_evaluation_starts_after_the_timeout(hours_for_calls):
    study = logged_study(recheck=False)
    for made in (3, 6, 9):
        found = run_here(study, timeout=2.5 * 3600)
        assert (found.status, len(calls()), len(found.trials)) == ("timeout", made, made)
        Path("r/outcomes.jsonl").unlink()  # The unfinished batch is enough.
    assert len(run_here(study, timeout=1e-9).trials) == len(calls()) == 9
    assert len(run_here(study, "new", timeout=1e-9).trials) == 1


def test_part_of_the_time_is_kept_for_the_recheck_which_says_what_it_did_not_reach(hours_for_calls):
    study = logged_study(x=0.5, most=12)
    printed = command("run", study, "--out", "r", "--timeout", "7.5h").stdout
    assert [strict > 0 for _, _, strict in calls()] == [False] * 6 + [True] * 2
    assert "NOT yet rechecked with strict = 0.001: 4 of the front's designs" in printed
    assert run_here(study).front.rechecked.all() and once_each(calls()) and len(calls()) == 24


def test_the_recheck_has_a_budget():
    study = logged_study(x=0.5)
    printed = command("run", study, "--out", "r", "--rechecks", 5).stdout
    assert "25 of the front's designs" in printed and "Raise --rechecks" in printed and len(calls()) == 35
    assert run_here(study).front.rechecked.all() and len(calls()) == 60


def test_a_lower_budget_keeps_an_unfinished_batch(hours_for_calls):
    study = logged_study(recheck=False, refine=0)
    run_here(study, timeout=19.5 * 3600)
    assert len(run_here(study, trials=10).trials) == len(designer.open_results("r").trials) == len(calls()) == 20


@posix
def test_a_full_disk_loses_only_the_batch_in_flight():
    import resource

    study = write(Path("s.yaml"), json.dumps(series_study(refine=0, trials=250, sampler="nsga2")))
    run_here(study, "whole")
    limited = cli(
        "run", study, "--out", "r", code=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000,) * 2)
    )
    assert "cannot write" in limited.stderr and 0 < len(journal_trials("r")) < 250
    run_here(study)
    assert_same_results("whole", "r")
