import math

import numpy as np
import pytest
from helpers import STUDIES, cli_json, close, explained, outputs, refusal, study_of, write

import designer

SMALL = {
    "kind": "semi_markov",
    "time": 2,
    "deadline": 0.3,
    "faults": [[0, 0.5], [0.1, 0]],
    "diagnosis": [[[-1, 1], [4, -4]], [[0, 3], [0.5, 0]]],
    "performance": [[0.9, 0.3], [0.1, 0.8]],
}


def simulate(model, count, dice, stationary):
    """Lives of a model with two modes. Theorem 1 draws the diagnosis anew from its long run after each jump."""
    faults, diagnosis, met = (
        np.maximum(np.array(model[key], float), 0) for key in ("faults", "diagnosis", "performance")
    )
    mode, seen, good = np.zeros(count, int), np.zeros(count, int), np.ones(count, bool)
    clock, alive = np.zeros(count), np.ones(count, bool)
    while alive.any():
        if stationary:
            long_run = np.column_stack([diagnosis[mode, 1, 0], diagnosis[mode, 0, 1]])
            odds = long_run * np.where(good[:, None], met[mode], 1 - met[mode])
            seen = (dice.random(count) * odds.sum(axis=1) > odds[:, 0]).astype(int)
        fault, rethink = faults[mode, 1 - mode], diagnosis[mode, seen, 1 - seen]
        stay = dice.exponential(1 / (fault + rethink))
        dies = ~good & (stay > model["deadline"])
        clock += alive * np.where(dies, model["deadline"], stay)
        alive &= ~dies
        by_fault = dice.random(count) * (fault + rethink) < fault
        mode, seen = mode ^ by_fault, seen ^ ~by_fault
        good = dice.random(count) < met[mode, seen]
    return clock


@pytest.mark.parametrize("method", [None, "joint"])
def test_against_a_simulation(method):
    model = SMALL | {"method": method}
    lives = simulate(model, 40_000, np.random.default_rng(0), stationary=method is None)
    assert outputs(model)["mttf"] == pytest.approx(lives.mean(), abs=4 * lives.std() / 200)
    for time in (0.3, 0.45, 0.6, 2, 8):
        assert outputs(model | {"time": time})["unreliability"] == pytest.approx((lives <= time).mean(), abs=0.01)
    tables = explained(model)
    alive = tables["State probabilities"].groupby("hours").probability.sum().to_numpy()
    assert alive == pytest.approx(tables["Reliability over time"].query("curve == 'reliability'").probability, abs=1e-3)


def monitored(false_alarm=0, recovery=0, forgetting=0, performance=((1, 1), (0, 1)), fault=1e-4, **fields):
    """A fault is found in 36 ms, on average, and the deadline is 2 s."""
    diagnosis = [[[0, false_alarm], [recovery, 0]], [[0, 1e5], [forgetting, 0]]]
    model = {
        "kind": "semi_markov",
        "time": 10,
        "deadline": "2 s",
        "faults": [[0, fault], [0, 0]],
        "diagnosis": diagnosis,
    }
    found = study_of(model | {"performance": [list(row) for row in performance]} | fields).evaluate()
    return found.outputs["m.unreliability"], " ".join(found.warnings)


HOURS = 10 - 2 / 3600  # in which a miss can begin and still be fatal


def test_an_alarm_that_latches():
    figure, said = monitored()
    assert figure == close(-math.expm1(-1e-4 * HOURS) * math.exp(-1e5 / 1800)) and "latches" in said
    figure, said = monitored(method="stationary")
    assert figure == close(1e-3, 1e-3) and "separation of time scales" in said
    assert monitored(method="joint")[1] == ""


@pytest.mark.parametrize("recovery", [0, 1e-9, 1e-5])
def test_a_false_alarm_that_latches_or_all_but_does(recovery):
    figure, said = monitored(1e-4, recovery, 1e-9, [[1, 0.9], [0, 1]], fault=1e-12)
    assert figure == close(0.1 * -math.expm1(-1e-4 * HOURS), 1e-6) and "follow the diagnosis" in said


def test_an_alarm_that_all_but_latches_hands_over_to_a_weak_controller():
    figure, said = monitored(forgetting=1e-9, performance=[[1, 1], [1, 0.9]])
    assert figure == close(0.1 * -math.expm1(-1e-4 * HOURS), 1e-5) and "flatter" in said
    figure, said = monitored(forgetting=1e-9, performance=[[1, 1], [0.5, 0.99]])
    assert figure == close(5e-4, 1e-2) and "ten times worse" in said


def test_a_slow_diagnosis_is_named_and_a_quick_one_is_not():
    assert "separation of time scales" in study_of(SMALL).evaluate().warnings[0]
    assert "separation of time scales" in monitored(1e-3, 0.5, 1e-3, [[1, 0], [0, 1]])[1]
    assert monitored(1e-3, 50, 1e-3, [[1, 0], [0, 1]])[1] == ""
    assert not designer.load(STUDIES / "imperfect-diagnosis.yaml").evaluate().warnings
    assert "flatters" in designer.load(STUDIES / "imperfect-diagnosis.yaml", {"tolerant": 1}).evaluate().warnings[0]


def test_a_deadline_in_the_wrong_unit_and_a_transposed_matrix():
    assert "`2 s`" in monitored(deadline=20)[1] and "`2 s`" in monitored(deadline=2)[1]
    assert "`2 s`" not in monitored(deadline="2 h")[1]
    with pytest.warns(UserWarning, match="always met"):
        study_of(SMALL | {"performance": [[1, 1], [1, 1]]})
    with pytest.warns(UserWarning, match="500 FIT"):
        study_of(SMALL | {"faults": [[0, 500], [0, 0]]})
    with pytest.warns(UserWarning, match="no fault leads to mode 1"):
        study_of(SMALL | {"faults": [[0, 0], [0.5, 0]]})


def test_tiny_and_stiff_in_closed_form():
    model = SMALL | {
        "faults": [[0, 1e-12], [0, 0]],
        "diagnosis": [[[0]], [[0]]],
        "performance": [[1], [0]],
        "time": 1e4,
    }
    found = outputs(model)
    assert (found["unreliability"], found["mttf"]) == (close(-math.expm1(-1e-12 * (1e4 - 0.3))), close(1e12 + 0.3))
    flicker = SMALL | {"faults": [[0]], "diagnosis": [[[0, 1e-3], [3e4, 0]]], "performance": [[1, 0]], "deadline": 1e-3}
    assert outputs(flicker | {"time": 1e4})["unreliability"] == close(10 * math.exp(-30), 1e-6)


def test_the_papers_case():
    found = designer.load(STUDIES / "imperfect-diagnosis.yaml").evaluate().outputs
    assert (found["mttf_minutes"], found["aircraft.unreliability"]) == (
        close(47.516141286505764),
        close(0.46505392, 1e-5),
    )


def test_a_chain_that_never_fails_is_infinite_in_strict_json(tmp_path):
    path = write(tmp_path / "s.yaml", str({"models": {"m": SMALL | {"performance": [[1, 1], [1, 1]]}}}))
    found = cli_json("evaluate", path)["outputs"]
    assert (found["m.mttf"], found["m.unreliability"]) == ("Infinity", 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"faults": [[0, -1], [0, 0]]}, "faults[1][2]: a rate"),
        ({"faults": [[0, 1], [0]]}, "faults: row 2"),
        ({"faults": [[-2, 1], [0, 0]]}, "diagonal"),
        ({"performance": [[1.5, 0], [0, 0]]}, "performance[1][1]"),
        ({"performance": [[1, 0]]}, "2 by 2"),
        ({"diagnosis": [[[0, 1], [1, 0]]]}, "each of the 2"),
    ],
)
def test_bad_input(change, words):
    assert words in refusal(SMALL | change)
