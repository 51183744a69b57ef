import pytest
from helpers import series_study
from rig import assert_same_results, calls, command, disturb, logged_study, run_here

import designer


@pytest.mark.parametrize("timeout", [None, 1000])
@pytest.mark.parametrize("when", ["n % 2", "n % 2 and strict"])
def test_designs_lost_to_an_outage_are_tried_again_and_keep_their_ids(when, timeout):
    study = logged_study(x=0.5, most=10)
    run_here(study, "whole")
    disturb(f"if {when}: raise OSError('no licence')")
    assert run_here(study).status == "incomplete"
    assert "0 of 5 now have a result" in run_here(study).remarks[0]
    disturb("")
    before = len(calls())
    found = run_here(study, timeout=timeout)
    assert found.exact and found.front.rechecked.all() and "5 of 5 now have a result" in found.remarks[0]
    assert {n for _, n, _ in calls()[before:]} == {1, 3, 5, 7, 9}
    assert_same_results("whole", "r")


def test_a_run_in_which_all_failed_goes_on_after_the_outage():
    study = logged_study(trials=12, refine=0)
    disturb("raise RuntimeError('no licence')")
    assert "no licence" in command("run", study, "--out", "r", code=1).stderr
    disturb("")
    assert (run_here(study).trials.error == "").all()


def test_a_fault_of_the_input_is_not_tried_again():
    study = series_study(1)
    study["models"]["m"]["components"]["s0"]["probability"] = "0.3 * n0"
    for _ in range(2):
        found = designer.load(study).run(out="r")
    assert (found.trials.error != "").sum() == 3 and found.remarks == []


def test_a_stage_that_worked_around_an_outage_is_gone_through_again():
    study = logged_study(["risk"], most=1, recheck=False, trials=20, refine=300)
    disturb("if 0.2 < x < 0.4: raise OSError('no licence')")
    polished = (run_here(study).trials.phase == "polish").sum()
    disturb("")
    assert 0 < polished < (run_here(study, refine=600).trials.phase == "polish").sum()
