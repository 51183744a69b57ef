import numpy as np
import pytest
from helpers import close
from loops import timed
from searching import assert_resumes_alike, front_of, searched

import designer
from designer.results.ledger import CHARGED
from designer.search.evaluations import Evaluations
from designer.search.refining import scouting
from designer.search.refining.scouting import GLANCED, SCOUTED
from designer.workers.pool import TimeIsUp


@pytest.fixture(autouse=True)
def small_errands(monkeypatch):
    monkeypatch.setattr(scouting, "WORK", 6000)
    monkeypatch.setattr(scouting, "SCOUTS", 3)


def narrow(price=10, gain="x", **fields):
    """A leak is survived only where x, y and z are all within 0.02 of one point: in 6e-5 of the cube."""
    blocks = {
        "valve": {"input": 0, "failures": {"leak": {"kind": "bias", "bias": 1, "rate": 1e-4}}},
        "pump": {"input": 1, "copies": "pumps", "cost": price, "failures": {"omission": {"rate": 1e-5}}},
        "first": {"input": f"valve * ({gain} - 0.8)"},
        "second": {"input": "valve * (y - 0.3)"},
        "third": {"input": "valve * (z - 0.65)"},
    }
    requirements = {name: {"signal": name, "reference": 0, "limit": 0.02} for name in ("first", "second", "third")}
    requirements["flows"] = {"signal": "sum(pump)", "metric": "minimum", "limit": 0.5}
    return {
        "parameters": {
            "pumps": {"integers": [1, 2], "default": 1},
            **{name: {"range": [0, 1], "default": 0.5} for name in "xyz"},
        },
        "models": {"m": timed(blocks, requirements, time=100, window=2, sample_rate=10, depth=3, **fields)},
        "objectives": {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}},
        "search": {"sampler": "random"},
    }


def test_scouts_find_a_narrow_region_and_the_evaluator_gives_its_figures():
    pump = -np.expm1(-1e-3)
    for seed in (1, 2, 3):
        ledger = searched(narrow(), 6, 120, seed)
        assert front_of(ledger) == close(np.array([[10, pump], [20, pump**2]]), rel=1e-6)
        assert ledger.charged > 0 and ledger.refined <= 120 and ledger.size == 6 + ledger.refined - ledger.charged


def test_the_fronts_neighbours_get_a_glance_when_no_scout_is_spare(monkeypatch):
    monkeypatch.setattr(scouting, "SCOUTS", 1)
    study = narrow()
    study["parameters"]["spares"] = {"integers": [0, 2], "default": 0}
    study["objectives"]["cost"] = {"minimize": "m.cost + spares"}
    study["objectives"]["unreliability"] = {"minimize": "m.unreliability * (1 + 9 * spares)", "log": True}
    ledger = searched(study, 6, 150, 1)
    first, *later = ledger.notes(GLANCED)
    assert not first and any(later)
    assert all(ledger.parameters(design)["spares"] > 0 for design in later[-1])


def test_a_round_that_time_cuts_short_leaves_no_trace_and_is_sent_again(monkeypatch):
    def too_late(*_):
        raise TimeIsUp

    with monkeypatch.context() as patch:
        patch.setattr(Evaluations, "perform", too_late)
        stopped = searched(narrow(), 6, 70, 1)
    assert stopped.status == "timeout" and not stopped.charged
    whole = searched(narrow(), 6, 70, 1)
    assert whole.charged and searched(narrow(), 6, 70, 1, ledger=stopped).designs.tolist() == whole.designs.tolist()


def test_without_shortcuts_no_scout_works_and_the_budget_goes_to_evaluations():
    ledger = searched(narrow(shortcuts=False), 6, 60, 1)
    assert ledger.size == 66 and not ledger.charged


def test_a_parameter_that_no_scout_can_vary_is_still_tuned():
    ledger = searched(narrow(gain="x ** 2"), 6, 120, 1)
    assert {tuple(columns) for each in ledger.notes(SCOUTED) for _, columns in each} == {(2, 3)}
    assert len(set(ledger.designs[6:, 1]) - set(ledger.designs[:6, 1])) > 5


def test_a_budget_too_small_for_a_scout_is_spent_on_evaluations():
    ledger = searched(narrow(), 6, 8, 1)
    assert ledger.size == 14 and not ledger.notes(SCOUTED)


def test_a_resumed_run_sends_the_same_scouts():
    assert_resumes_alike(narrow(), 6, 70, every=2)


def test_workers_find_the_same_and_an_update_keeps_what_scouts_were_charged():
    def run(out, price=10, **options):
        return designer.load(narrow(price)).run(trials=6, refine=70, out=out, **options)._run.ledger

    alone, shared = run("alone", workers=1), run("shared", workers=2)
    assert alone.notes(CHARGED) and shared.designs.tolist() == alone.designs.tolist()
    updated = run("alone", 11, workers=1, update=True)
    assert (updated.size, updated.charged) == (alone.size, alone.charged)
