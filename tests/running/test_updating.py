import copy
import json
import os
import random
import shutil
from pathlib import Path

import pytest
import scipy.io
from helpers import close, series_study, write
from rig import calls, command, command_json, disturb, journal_trials, logged_study, run_here

import designer
from designer.results.storing import outcomes


def test_a_price_and_a_wider_range_cost_only_the_new_evaluations():
    run_here(logged_study(x=0.5, most=10, price=2))
    before, study = len(calls()), logged_study(x=0.5, most=12, price=3)
    assert "--update" in command("run", study, "--out", "r", code=2).stderr
    printed = command("run", study, "--out", "r", "--update").stdout
    assert "10 of 10 designs were carried over" in printed and "Outcomes reused: m 20 of 20" in printed
    found = designer.open_results("r")
    assert found.exact and found.front.cost.tolist() == [3 * n for n in range(1, 13)]
    assert sorted(n for _, n, _ in calls()[before:]) == [11, 11, 12, 12]
    assert [values[0] for _, values in journal_trials("r")] == found.front.cost.tolist()
    assert designer.open_results("r/before-update").front.cost.tolist() == [2 * n for n in range(1, 11)]


def test_a_sampled_search_goes_on_only_as_far_as_the_edit_calls_for():
    first = run_here(logged_study())
    before = len(calls())
    assert run_here(logged_study(price=2), update=True).front.id.tolist() == first.front.id.tolist()
    assert len(calls()) == before
    wider = run_here(logged_study(price=2, most=40), update=True)
    assert wider.front.n.max() == 40 and (wider.trials.phase == "carried").sum() == 30
    assert len(calls()) == len(set(calls())) and len(wider.trials) <= len(first.trials) + 30


def test_what_a_narrower_range_drops_comes_back_free():
    run_here(logged_study(x=0.5, most=10))
    assert "4 of 10 designs" in run_here(logged_study(x=0.5, most=4), update=True).remarks[0]
    assert len(run_here(logged_study(x=0.5, most=10), update=True).front) == 10 and len(calls()) == 20


def test_a_value_that_becomes_a_parameter_keeps_its_designs():
    run_here(logged_study(x=0.5, most=10, recheck=False))
    found = run_here(logged_study(most=10, trials=10, refine=0, recheck=False), update=True)
    assert found.trials.x[:10].tolist() == [0.5] * 10 and len(calls()) == len(set(calls()))


def test_without_a_folder_an_update_starts_from_the_latest_version():
    first = run_here(logged_study(x=0.5, most=5), None)
    second = run_here(logged_study(x=0.5, most=5, price=7), None, update=True)
    assert (
        len(calls()) == 10 and second.front.cost[0] == 7 and designer.open_results(first.directory).front.cost[0] == 1
    )


def test_an_edit_that_breaks_every_design_leaves_the_results():
    study = logged_study(x=0.5, most=5)
    run_here(study)
    write(Path("f.py"), "def f(:")
    assert "left as they were" in command("run", study, "--out", "r", "--update", code=2).stderr
    assert designer.open_results("r").exact


def test_an_interrupted_update_keeps_the_old_results_and_its_own_work():
    run_here(logged_study(x=0.5, most=10, recheck=False))
    study = logged_study(x=0.6, most=10, recheck=False)
    disturb("time.sleep(0.06 * (n == 5))\nif n == 6: raise KeyboardInterrupt")
    assert "as they were" in command("run", study, "--out", "r", "--update", code=1).stderr
    assert (designer.open_results("r").trials.x == 0.5).all()
    disturb("")
    assert (run_here(study, update=True).trials.x == 0.6).all() and len(calls()) == 21


def test_a_kill_at_any_step_of_an_update_leaves_the_old_results_or_the_new(monkeypatch):
    run_here(logged_study(x=0.5, most=3, price=2), "start")
    study, snapshots = logged_study(x=0.5, most=4, price=3), []
    shutil.copytree("start", "r")

    def watched(step):
        def with_snapshot(*arguments, **options):
            if Path("r/.updating").exists() or Path("r/.updated").exists():
                snapshots.append(shutil.copytree("r", f"killed-{len(snapshots)}"))
            return step(*arguments, **options)

        return with_snapshot

    Path("r/report.html").write_text("")
    with monkeypatch.context() as patch:
        for name in ("replace", "rename", "unlink"):
            patch.setattr(os, name, watched(getattr(os, name)))
        run_here(study, update=True)
    seen = set()
    for folder in snapshots:
        costs = tuple(designer.open_results(folder).trials.cost)
        seen.add(costs)
        assert command_json("evaluate", folder, "--design", 0)["objectives"]["cost"] == costs[0]
    assert seen == {(2, 4, 6), (3, 6, 9)} and len(snapshots) > 20
    made = len(calls())
    for folder in snapshots[::4]:
        assert run_here(study, folder, update=True).front.cost.tolist() == [3, 6, 9, 12]
        assert designer.open_results(Path(folder, "before-update")).front.cost.tolist() == [2, 4, 6]
    assert {n for _, n, _ in calls()[made:]} == {4}


def test_a_new_baseline_is_evaluated_and_a_new_setting_narrows():
    study = series_study(3, trials=60, refine=20, sampler="nsga2")
    designer.load(study).run(out="r")
    given = {name: 2 if name[0] == "n" else "k1" for name in study["parameters"]}
    found = designer.load(study | {"baselines": {"mine": given}}, {"n0": 2}).run(out="r", update=True)
    assert (found.trials.n0 == 2).all() and list(found._run.baselines) == ["mine"] and len(found.trials) >= 60


MIXED = {
    "values": {"hours": 10, "price": 2, "gain": 1, "repair": 0.5, "scaled": "gain * chain.out"},
    "parameters": {
        "copies": {"integers": [1, 3], "default": 2},
        "grade": {"choices": {"a": {"rate": 1e-3, "cost": 1}, "b": {"rate": 1e-4, "cost": 3}}, "default": "a"},
        "coverage": {"range": [0.9, 1], "step": 0.05, "default": 0.95, "when": "copies > 1"},
    },
    "models": {
        "parts": {
            "kind": "blocks",
            "time": "hours",
            "components": {
                "p": {"rate": "grade.rate", "copies": "copies", "coverage": "coverage", "cost": "grade.cost"}
            },
            "systems": {"all": "p"},
        },
        "chain": {
            "kind": "markov",
            "time": "hours",
            "initial": "up",
            "transitions": [
                {"from": "up", "to": "broken", "rate": "grade.rate"},
                {"from": "broken", "to": "up", "rate": "repair"},
            ],
            "measures": {"out": "broken"},
        },
        "own": {
            "kind": "python",
            "function": "own.py:f",
            "files": ["factor.txt"],
            "inputs": {"a": "scaled", "b": "2 * copies", "description": "copies"},
        },
    },
    "objectives": {"cost": {"minimize": "price * parts.cost"}, "risk": {"minimize": "parts.unreliability + own.y"}},
    "constraints": {"cheap": "parts.cost <= 8"},
    "recheck": {"hours": 20},
}
OWN = """
from pathlib import Path
def f(a, b, description):
    return {"y": %r * a / b / description * float(Path(__file__).with_name("factor.txt").read_text())}
"""


def edits(study, choose):
    values, parameters, models = study["values"], study["parameters"], study["models"]
    number, grades = choose.uniform(0.5, 2), parameters["grade"]["choices"]
    return [
        lambda: values.update({choose.choice(["hours", "price", "gain", "repair"]): number}),
        lambda: values.update(scaled=f"{number} * chain.out"),
        lambda: parameters["copies"].update(integers=[choose.choice([1, 2]), choose.choice([2, 3, 4])]),
        lambda: parameters["coverage"].update(range=[choose.choice([0.85, 0.9, 0.95]), 1]),
        lambda: grades[choose.choice("ab")].update(rate=number * 1e-4),
        lambda: parameters["grade"].update(choices={"c": {"rate": number * 1e-5, "cost": 2}} | grades),
        lambda: study.update(parameters=dict(reversed(parameters.items()))),
        lambda: models["chain"]["transitions"][1].update(rate=f"{number} * repair"),
        lambda: models["parts"]["components"]["p"].update(rate=f"{number} * grade.rate"),
        lambda: models["own"]["inputs"].update(description=f"{number} * copies"),
        lambda: write(Path("own.py"), OWN % number),
        lambda: write(Path("factor.txt"), str(number)),
        lambda: study["constraints"].update(cheap=f"parts.cost <= {5 * number}", lasting="parts.unavailability <= 0.5"),
        lambda: study.update(recheck={"hours": 20 * number}),
    ]


@pytest.mark.parametrize("seed", range(2))
def test_after_any_sequence_of_edits_every_design_has_the_figures_of_a_fresh_evaluation(seed, monkeypatch):
    monkeypatch.setattr(outcomes, "WORTH_KEEPING", -1)
    study, choose = copy.deepcopy(MIXED), random.Random(seed)
    study["search"] = {"trials": 12 if seed % 2 else 100, "refine": 6, "sampler": "random"}
    write(Path("own.py"), OWN % 1)
    write(Path("factor.txt"), "1")
    kinds = len(edits(study, choose))
    for kind in [*choose.sample(range(kinds), kinds), 0]:
        path = write(Path("s.yaml"), json.dumps(study))
        found = run_here(path, update=True)
        fresh = {False: designer.load(path), True: designer.load(path, study["recheck"])}
        for row in found.trials.to_dict("records"):
            expected = fresh[row["rechecked"]].evaluate({name: row[name] for name in study["parameters"]})
            figures = expected.objectives | {
                name: expected.outputs[name] for name in row if name.partition(".")[0] in study["models"]
            }
            assert {name: row[name] for name in figures} == figures and row["feasible"] == expected.feasible
        edits(study, choose)[kind]()


def test_saved_plants_scenarios_and_draws_travel_to_workers_and_are_kept_until_their_file_changes():
    loop = {"kind": "dynamic", "time": 100, "sample_rate": 20, "window": 4, "depth": 2, "inject_at": [1, 2]}
    loop |= {
        "scenarios": {"light": {"load": 0.5}, "heavy": {"load": 1}},
        "blocks": {
            "pump": {"input": "load", "copies": "n", "failures": {"omission": {"rate": 1e-4, "error_factor": 3}}},
            "tank": {"kind": "state_space", "input": "sum(pump)", "system": "tank.mat"},
        },
        "requirements": {"level": {"signal": "tank", "metric": "maximum", "limit": 2.5}},
    }
    study = {"values": {"load": 1}, "parameters": {"n": {"integers": [1, 3]}}, "models": {"m": loop}}

    def run(gain, price, workers):
        if gain:
            scipy.io.savemat("tank.mat", {"A": -5.0, "B": 5.0, "C": gain, "D": 0.0})
        goals = {"cost": f"{price} * n", "risk": "expected(m.unreliability)", "level": "-m.level"}
        study["objectives"] = {label: {"minimize": text} for label, text in goals.items()}
        return run_here(study, update=True, workers=workers)

    first, priced, changed = run(1.0, 1, workers=2), run(None, 2, workers=1), run(0.5, 2, workers=1)
    assert priced.trials.risk.equals(first.trials.risk) and "Worked out again: values" in priced.remarks[0]
    assert changed.trials.level.tolist() == close((first.trials.level / 2).tolist())
