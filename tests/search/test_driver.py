import itertools
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest
from helpers import STUDIES, close, series_study, write

import designer
from designer.results import pareto


def exact_front(study):
    """By dynamic programming over cost and mass."""
    best = {(0, 0): 1.0}
    for name in (name for name in study["parameters"] if name.startswith("t")):
        previous, best = best, {}
        for ((cost, mass), works), part, n in itertools.product(
            previous.items(), study["parameters"][name]["choices"].values(), range(1, 5)
        ):
            key = (cost + n * part["cost"], mass + n * part["mass"])
            if key[1] <= study["values"]["mass_limit"]:
                best[key] = max(best.get(key, 0), works * (1 - part["q"] ** n))
    front = []
    for (cost, _), works in sorted(best.items(), key=lambda item: (item[0][0], -item[1])):
        front += [(cost, 1 - works)] if not front or 1 - works < front[-1][1] * (1 - 1e-9) else []
    return np.array(front)


@pytest.mark.parametrize("mass_limit", [999, 45, 28])
def test_refinement_finds_the_exact_front_and_optuna_agrees(mass_limit):
    study = series_study(mass_limit=mass_limit)
    results = designer.load(study).run()
    assert results.front[["cost", "unreliability"]].to_numpy() == close(exact_front(study))
    assert (results.status, results.exact) == ("settled", False)
    assert not results.trials[list(study["parameters"])].duplicated().any()
    journal = optuna.storages.JournalStorage(
        optuna.storages.journal.JournalFileBackend(str(results.directory / "journal.log"))
    )
    for stored in (optuna.load_study(study_name=None, storage=journal), results.optuna_study):
        best = {trial.user_attrs["id"]: trial for trial in stored.best_trials}
        assert {trial.values[0] for trial in best.values()} == set(results.front.cost)
        row = results.front.iloc[-1]
        assert (
            best[row.id].params == row[list(study["parameters"])].to_dict()
            and best[row.id].values[1] == row.unreliability
        )
    growth = pd.read_csv(results.directory / "hypervolume.csv").hypervolume
    assert growth.is_monotonic_increasing and growth.iloc[0] < growth.iloc[-1]


def test_a_small_space_is_enumerated():
    study = series_study(parts=2, mass_limit=18, trials=144)
    results = designer.load(study).run()
    assert results.exact and len(results.trials) == 144
    assert pd.read_csv(results.directory / "front.csv")[["cost", "unreliability"]].to_numpy() == close(
        exact_front(study)
    )


@pytest.mark.parametrize("sampler", ["nsga2", "tpe", "random"])
def test_no_design_is_sampled_twice_even_in_a_crowded_space(sampler):
    study = series_study(parts=2, trials=130, refine=0, sampler=sampler)
    results = designer.load(study).run()
    assert len(results.trials.drop_duplicates(list(study["parameters"]))) == len(results.trials) == 130
    assert not results.exact


@pytest.mark.parametrize("sampler", ["nsga2", "tpe"])
def test_constraints_guide_the_sampler(sampler):
    parameters = {name: {"range": [0, 1]} for name in "xyz"}
    study = {
        "parameters": parameters,
        "objectives": {"a": {"minimize": "x"}, "b": {"minimize": "y"}},
        "constraints": {"far": "x + y + z >= 2.4"},
    }
    trials = {"nsga2": 600, "tpe": 120}[sampler]
    results = designer.load(study | {"search": {"sampler": sampler}}).run(trials, refine=0)
    assert results.trials.feasible[trials // 2 :].mean() > 0.2  # of the whole space, 0.036 is feasible


def test_a_small_budget_goes_where_it_promises_most(monkeypatch):
    def volume(out):
        front = designer.load(series_study(parts=7, mass_limit=999)).run(40, refine=200, out=out).front
        return pareto.hypervolume(np.column_stack([front.cost, np.log10(front.unreliability)]), np.array([110, 0]))

    guided = volume("guided")
    monkeypatch.setattr("designer.search.refining.refinement.SMALL_BUDGET", 0)
    assert guided > volume("plain")


def test_one_objective_is_polished_onto_a_binding_constraint():
    study = {
        "parameters": {"x": {"range": [0.01, 10], "log": True}, "y": {"range": [0, 3]}, "n": {"integers": [1, 200]}},
        "objectives": {"area": {"maximize": "x * y - abs(n - 77) / 100"}},
        "constraints": {"fence": "x + 2 * y <= 4"},
    }
    best = designer.load(study).run(60, refine=500).front.iloc[0]
    assert (best.area, best.n) == (close(2, 1e-5), 77) and best.x + 2 * best.y <= 4


def test_the_duplex_optimum():
    best = designer.load(STUDIES / "duplex-threshold.yaml", {"fault": 5}).run().front.iloc[0]
    assert (best.unreliability, best.threshold) == (close(9.13826121957888e-06, 1e-8), close(5.6807, 1e-4))


def test_a_design_that_fails_is_recorded_and_the_search_goes_on():
    study = {"parameters": {"n": {"integers": [0, 99]}}, "objectives": {"o": {"minimize": "1 / abs(n - 3)"}}}
    results = designer.load(study).run()
    assert (results.status, results.exact, results.front.n[0]) == ("incomplete", False, 99)
    assert "divides by zero" in results.trials.query("n == 3").error.item()
    assert sum(trial.state.name == "FAIL" for trial in results.optuna_study.trials) == 1
    with pytest.raises(designer.StudyError, match="none of the 100 designs"):
        designer.load(study | {"objectives": {"o": {"minimize": "n / 0"}}}).run()


def test_the_recheck_repeats_until_the_whole_front_is_rechecked():
    study = {
        "values": {"strict": 0},
        "parameters": {"n": {"integers": [1, 3]}, "trick": {"integers": [0, 2]}},
        "objectives": {
            "cost": {"minimize": "n"},
            "risk": {"minimize": "(1 + trick if strict and n > 1 else 1 - trick / 4) / n"},
        },
        "recheck": {"strict": 1},
    }
    results = designer.load(study).run()
    assert results.front[["n", "trick"]].to_numpy().tolist() == [[1, 2], [3, 0]]
    assert results.front.rechecked.all() and (results.front.strict == 1).all()
    assert len(results._run.fallen()) == 4
    assert {trial.user_attrs["id"] for trial in results.optuna_study.best_trials} == set(results.front.id)


def test_the_flight_control_false_gain_falls_in_the_recheck():
    parameters = {"servo_gain": {"choices": [0.5, 0.9, 1.1], "default": 0.5}}
    fixed = {"monitor": "lockstep", "bank_gain": 0.66, "roll_rate_gain": 2.16}
    trials = designer.load({"include": STUDIES / "flight-control.yaml", "parameters": parameters}, fixed).run().trials
    first = designer.load(STUDIES / "flight-control.yaml").evaluate({"monitor": "lockstep", "servo_gain": 0.9})
    assert first.objectives["unreliability"] == close(1.09e-5, 0.01)
    assert trials.set_index("servo_gain").unreliability[1.1] < 1.2e-5
    strict = designer.load(STUDIES / "flight-control.yaml").evaluate(
        {"monitor": "lockstep", "servo_gain": 0.9, "window": 60}
    )
    assert strict.objectives["unreliability"] > 1.5e-5


def test_a_costly_model_is_evaluated_only_where_its_inputs_moved(tmp_path):
    write(
        Path("f.py"),
        f"def f(a):\n    open({str(tmp_path / 'calls')!r}, 'a').write(f'{{a}} ')\n    return {{'y': 1 / a}}",
    )
    study = designer.load(
        {
            "parameters": {"a": {"integers": [1, 4]}, "b": {"range": [0, 1]}},
            "models": {"m": {"kind": "python", "function": "f.py:f", "inputs": ["a"]}},
            "objectives": {"cost": {"minimize": "a + b"}, "risk": {"minimize": "m.y * (2 - b)"}},
        }
    )
    study.run(40, refine=0, workers=2, out="r")
    trials = study.run(80, workers=2, out="r").trials
    assert sorted(Path("calls").read_text().split()) == list("1234") and (trials["m.y"] == 1 / trials.a).all()


def test_refinement_steps_over_a_count_that_is_worse_than_both_neighbours():
    votes = {f"n{i}": {"integers": [1, 3], "default": 1} for i in range(8)}
    risk = " + ".join(f"(9 if n{i} == 2 else abs(n{i} - {1 + 2 * (i % 2)}))" for i in range(8))
    study = designer.load({"parameters": votes, "objectives": {"risk": {"minimize": risk}}})
    assert study.run(5, refine=6000).front.risk[0] == 0


def test_a_stretch_of_the_front_that_keeps_disappointing_does_not_take_the_whole_budget(monkeypatch):
    def always_hopeful_at_the_costly_end(axes, columns, known, targets, asked):
        share = asked[:, :1] / 9
        return np.hstack([share, -share]), np.hstack([0 * share, 0.02 + 0.3 * (share == 1)])

    idle = {f"host{i}": {"choices": list("abcde")} for i in range(6)}
    objectives = {"cost": {"minimize": "n"}, "worth": {"maximize": "n"}}
    study = designer.load({"parameters": {"n": {"integers": [0, 9]}} | idle, "objectives": objectives})
    monkeypatch.setattr("designer.search.refining.surrogate.predict", always_hopeful_at_the_costly_end)
    trials = study.run(40, refine=160).trials
    assert 0 < (trials[trials.phase == "refine"].n == 9).mean() < 0.3
