import math

import pytest
from helpers import close
from searching import assert_resumes_alike, front_of, searched

from designer.results import findings


def lanes(objective="m.unreliability", **sections):
    """At depth 1, every second failure counts as fatal, so a third lane looks worse than none."""
    model = {
        "kind": "dynamic",
        "time": 10,
        "sample_rate": 10,
        "window": "window",
        "depth": "depth",
        "inject_at": 1,
        "blocks": {
            "one": {"kind": "step", "amplitude": 1},
            "lane": {"input": "one", "copies": "n", "cost": 1, "failures": {"omission": {"rate": 1e-5}}},
        },
        "requirements": {"alive": {"signal": "max(lane)", "metric": "minimum", "limit": 0.5}},
    }
    return {
        "values": {"depth": 1, "window": 2, "risk": objective},
        "parameters": {"n": {"integers": [1, 4], "default": 2}},
        "models": {"m": model},
        "objectives": {"cost": {"minimize": "m.cost"}, "risk": {"minimize": "risk"}},
        "recheck": {"depth": 4},
    } | sections


ONE_LANE = -math.expm1(-1e-4)


@pytest.mark.parametrize("objective, scale", [("m.unreliability", float), ("log10(m.unreliability)", math.log10)])
def test_a_deeper_recheck_takes_up_designs_by_their_lower_bounds(objective, scale):
    ledger = searched(lanes(objective))
    assert front_of(ledger)[:, 1] == close([scale(ONE_LANE**n) for n in (1, 2, 3, 4)], 1e-6)
    assert (ledger.status, findings.sentences(ledger)) == ("exact", [])


def test_a_design_that_only_its_upper_bound_makes_infeasible_is_taken_up():
    study = lanes(objectives={"cost": {"minimize": "m.cost"}}, constraints={"safe": "m.unreliability <= 1e-10"})
    ledger = searched(study)
    assert front_of(ledger).tolist() == [[3]] and ledger.parameters(3)["n"] == 4 and 3 not in ledger.rechecked


def test_a_recheck_that_is_no_deeper_leaves_the_designs_behind():
    assert len(searched(lanes(recheck={"window": 3})).rechecked) == 2


def test_what_the_budget_did_not_reach_is_said_and_the_front_is_not_exact():
    ledger = searched(lanes(), rechecks=3)
    assert len(ledger.rechecked) == 3 and "Not rechecked: 1 design behind the front" in findings.sentences(ledger)[0]
    assert ledger.status != "exact"
    assert findings.sentences(searched(lanes(), ledger=ledger)) == [] and len(ledger.front()) == 4


def test_a_resumed_recheck_ends_as_an_unbroken_one():
    assert_resumes_alike(lanes(), 3, 5)
