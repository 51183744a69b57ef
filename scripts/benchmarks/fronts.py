"""Front quality at equal time, and the published optima. Usage: fronts.py FOLDER [fronts|optima].

FOLDER holds components.csv and optima.csv of the Fyffe, Hines and Lee problem. pymoo takes part if it is installed.
"""

import csv
import importlib.util
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import run, timed

import designer
from designer.results import pareto

COST, MASS, SUBSYSTEMS = 130, 191, 14
# In the second problem each pair of subsystems shares a supply, of 1 to 4 copies.
SUPPLY = {"q": 0.02, "cost": 1, "mass": 2}
OBJECTIVES = {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}}


def rows(name: str) -> list[dict]:
    return list(csv.DictReader(Path(sys.argv[1], name).read_text().splitlines()))


def part_types() -> list[list[dict]]:
    types = [[] for _ in range(SUBSYSTEMS)]
    for row in rows("components.csv"):
        types[int(row["subsystem"]) - 1].append(
            {"q": 1 - float(row["reliability"]), "cost": int(row["cost"]), "mass": int(row["weight"])}
        )
    return types


def finished(parameters: dict, components: dict, logic: list[str], mass: int, **more: dict) -> dict:
    model = {"kind": "blocks", "components": components, "systems": {"all": " and ".join(logic)}}
    limits = {"cost": f"m.cost <= {COST}", "mass": f"m.mass <= {mass}"}
    return {"parameters": parameters, "models": {"m": model}, "objectives": OBJECTIVES, "constraints": limits} | more


def one_type_study(types: list[list[dict]], shared: bool) -> dict:
    parameters, components = {}, {}
    for i, choices in enumerate(types):
        parameters |= {f"n{i}": {"integers": [1, 8]}, f"t{i}": {"choices": {f"k{j}": c for j, c in enumerate(choices)}}}
        components[f"s{i}"] = {"probability": f"t{i}.q", "copies": f"n{i}", "cost": f"t{i}.cost", "mass": f"t{i}.mass"}
    for k in range(SUBSYSTEMS // 2 * shared):
        parameters[f"u{k}"] = {"integers": [1, 4]}
        components[f"p{k}"] = {
            "probability": SUPPLY["q"],
            "copies": f"u{k}",
            "cost": SUPPLY["cost"],
            "mass": SUPPLY["mass"],
        }
    # With supplies, a pair works if both subsystems do, or if one does and the supply lets it cover for the other.
    pairs = [
        f"at_least(2, s{i} and p{i // 2}, s{i + 1} and p{i // 2}, s{i} and s{i + 1}, p{i // 2}, s{i} and s{i + 1})"
        for i in range(0, SUBSYSTEMS, 2)
    ]
    return finished(parameters, components, pairs if shared else list(components), MASS)


def pair_options(types: list[list[dict]], k: int, n: np.ndarray, t: np.ndarray, u: np.ndarray | None) -> np.ndarray:
    """(cost, mass, reliability) of pair k, for rows of two counts, two types and the supply's count."""
    parts = [np.array([list(each.values()) for each in types[2 * k + side]])[t[:, side]] for side in (0, 1)]
    a, b = (1 - parts[side][:, 0] ** n[:, side] for side in (0, 1))
    amounts = sum(parts[side][:, 1:] * n[:, side, None] for side in (0, 1))
    if u is None:
        return np.column_stack([amounts, a * b])
    works = a * b + (a + b - 2 * a * b) * (1 - SUPPLY["q"] ** u)
    return np.column_stack([amounts + np.outer(u, [SUPPLY["cost"], SUPPLY["mass"]]), works])


def judged(types: list[list[dict]], x: np.ndarray) -> np.ndarray:
    """(cost, mass, unreliability) of rows of counts, types and any supplies, for the peers."""
    n, t, u = np.hsplit(x.astype(int), [SUBSYSTEMS, 2 * SUBSYSTEMS])
    pairs = np.array(
        [pair_options(types, k, n[:, 2 * k :], t[:, 2 * k :], u[:, k] if u.size else None) for k in range(7)]
    )
    return np.column_stack([pairs[:, :, :2].sum(axis=0), 1 - pairs[:, :, 2].prod(axis=0)])


def exact_front(types: list[list[dict]], shared: bool) -> np.ndarray:
    best = np.zeros((COST + 1, MASS + 1))
    best[0, 0] = 1
    for k in range(7):
        grid = np.array(list(np.ndindex(8, 8, len(types[2 * k]), len(types[2 * k + 1]), 4 if shared else 1)))
        previous, best = best, np.zeros_like(best)
        for cost, mass, works in pair_options(
            types, k, grid[:, :2] + 1, grid[:, 2:4], grid[:, 4] + 1 if shared else None
        ):
            if (cost := int(cost)) <= COST and (mass := int(mass)) <= MASS:
                np.maximum(
                    best[cost:, mass:], works * previous[: COST + 1 - cost, : MASS + 1 - mass], out=best[cost:, mass:]
                )
    points = np.column_stack([np.arange(COST + 1), 1 - best.max(axis=1)])[best.any(axis=1)]
    return points[pareto.distinct_front(points)]


def by_optuna(types: list[list[dict]], low: list[int], high: list[int], seed: int, seconds: float) -> np.ndarray:
    import optuna

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        x = [
            trial.suggest_int(str(i), a, b) if a else trial.suggest_categorical(str(i), range(b + 1))
            for i, (a, b) in enumerate(zip(low, high))
        ]
        seen.append(found := judged(types, np.array([x]))[0])
        trial.set_constraint("cost", found[0] - COST)
        trial.set_constraint("mass", found[1] - MASS)
        return found[0], np.log10(found[2])

    seen: list[np.ndarray] = []
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(directions=["minimize"] * 2, sampler=optuna.samplers.NSGAIISampler(seed=seed)).optimize(
        objective, timeout=seconds
    )
    return np.array(seen)


def by_pymoo(types: list[list[dict]], low: list[int], high: list[int], seed: int, seconds: float) -> np.ndarray:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    class Allocation(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, *_: object, **__: object) -> None:
            seen.append(found := judged(types, x))
            out["F"], out["G"] = np.column_stack([found[:, 0], np.log10(found[:, 2])]), found[:, :2] - [COST, MASS]

    seen: list[np.ndarray] = []
    options = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    method = NSGA2(pop_size=100, sampling=IntegerRandomSampling(), crossover=SBX(**options), mutation=PM(**options))
    method.setup(Allocation(n_var=len(low), n_obj=2, n_ieq_constr=2, xl=low, xu=high, vtype=int), seed=seed)
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        method.next()
    return np.vstack(seen)


def quality(points: np.ndarray, exact: np.ndarray) -> tuple[float, float]:
    hits = np.isclose(points[:, None], exact, rtol=1e-9, atol=0).all(axis=2).any(axis=0).mean()
    ours, best = (
        pareto.hypervolume(np.column_stack([p[:, 0], np.log10(p[:, 1])]), np.array([COST + 1, 0]))
        for p in (points, exact)
    )
    return hits, ours / best


def compare_fronts(types: list[list[dict]]) -> None:
    for shared in (False, True):
        exact, scores, times = exact_front(types, shared), {}, []
        low = [1] * SUBSYSTEMS + [0] * SUBSYSTEMS + [1] * 7 * shared
        high = [8] * SUBSYSTEMS + [len(each) - 1 for each in types] + [4] * 7 * shared
        study = designer.load(one_type_study(types, shared))
        for seed in range(5):
            with tempfile.TemporaryDirectory() as folder:
                seconds, results = timed(lambda s=study, n=seed: s.run(seed=n, out=folder, workers=1))
                scores.setdefault("Designer", []).append(
                    quality(results.front[["cost", "unreliability"]].to_numpy(), exact)
                )
            times.append(seconds)
            for peer in [by_optuna, *[by_pymoo] * bool(importlib.util.find_spec("pymoo"))]:
                found = peer(types, low, high, seed, seconds)
                found = found[(found[:, :2] <= [COST, MASS]).all(axis=1)][:, ::2]
                scores.setdefault(peer.__name__[3:], []).append(quality(found[pareto.non_dominated(found)], exact))
        print(
            f"{'shared supplies' if shared else 'in series'}: {len(exact)} exact points, {np.mean(times):.0f} s a run"
        )
        for name, each in scores.items():
            (share, volume), least = np.mean(each, axis=0), np.min(each, axis=0)[0]
            print(
                f"  {name}: {share:.1%} of the front (worst seed {least:.1%}), {volume:.2%} of its hypervolume",
                flush=True,
            )


def mixed_study(types: list[list[dict]], mass: int) -> dict:
    parameters, components, logic, sizes = {}, {}, [], {}
    for i, choices in enumerate(types):
        counts = [f"n{i}_{j}" for j in range(len(choices))]
        parameters |= {name: {"integers": [0, 8], "default": 2 * (name == counts[0])} for name in counts}
        # One component for the subsystem tells the search that its counts belong together.
        components[f"s{i}"] = {
            "probability": " * ".join(f"{c['q']} ** {n}" for c, n in zip(choices, counts)),
            **{key: " + ".join(f"{c[key]} * {n}" for c, n in zip(choices, counts)) for key in ("cost", "mass")},
        }
        logic.append(f"s{i}")
        sizes[f"size{i}"] = f"{' + '.join(counts)} <= 8"
    study = finished(parameters, components, logic, mass)
    return study | {
        "constraints": study["constraints"] | sizes,
        "objectives": {"unreliability": OBJECTIVES["unreliability"]},
    }


def published_optima(types: list[list[dict]]) -> None:
    met, cases = 0, [row for row in rows("optima.csv") if row["mixing"] == "1"]
    for row in cases[::-1]:
        study = designer.load(mixed_study(types, int(row["weight_limit"])))
        with tempfile.TemporaryDirectory() as folder:
            seconds, results = timed(lambda s=study: s.run(seed=1, out=folder, workers=1))
        best = 1 - results.front.unreliability.min()
        met += abs(best - float(row["reliability"])) < 1e-9
        print(
            f"weight {row['weight_limit']}: {best:.6f} against {float(row['reliability']):.6f}, {seconds:.0f} s",
            flush=True,
        )
    print(f"met {met} of {len(cases)}")


def main() -> None:
    for name, part in (("fronts", compare_fronts), ("optima", published_optima)):
        if sys.argv[2:] in ([], [name]):
            part(part_types())


run(main)
