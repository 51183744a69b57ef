import time

import numpy as np
import pytest
from rig import assert_same_results, calls, command_json, disturb, logged_study, run_here

import designer
from designer.study.space.designs import Space
from designer.workers.pool import Pool, TimeIsUp


def test_a_hang_or_a_crash_costs_only_its_design_and_a_killed_worker_nothing():
    disturb(
        "if n == 7: time.sleep(600)\nif n == 20: os._exit(9)\n"
        "if n == 25 and not (FOLDER / 'once').exists(): (FOLDER / 'once').touch(); os.kill(os.getpid(), 9)"
    )
    study = logged_study(x=0.5, recheck=False, time_limit=3)
    found = command_json("run", study, "--out", "r", "--workers", 2)
    assert (found["failed"], len(found["front"])) == (2, 28)
    errors = designer.open_results("r").trials.set_index("n").error
    assert "over 3 s" in errors[7] and "exit code 9" in errors[20]
    disturb("")
    for folder in ("r", "whole"):
        run_here(logged_study(x=0.5, recheck=False), folder)
    assert_same_results("whole", "r")


def test_a_slow_design_holds_up_only_its_own_worker():
    """The first design ends only once all the others have been evaluated."""
    disturb("while n == 1 and len(open(FOLDER / 'calls').readlines()) < 12: time.sleep(0.02)\ntime.sleep(0.06)")
    space = Space(designer.load(logged_study(x=0.5))._problem)
    with Pool(space, 30, 2) as pool:
        batch = pool.evaluate(np.arange(12.0)[:, None])
    assert batch.objectives[:, 0].tolist() == list(range(1, 13)) and len(calls()) == 12


def test_a_worker_that_comes_up_after_the_deadline_evaluates_nothing():
    space = Space(designer.load(logged_study(x=0.5))._problem)
    with Pool(space, 30, 1) as pool, pytest.raises(TimeIsUp):
        pool.deadline = time.monotonic() + 0.05
        pool.evaluate(np.zeros((1, 1)))
    assert not calls()
