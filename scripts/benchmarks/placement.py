"""Least cost of seeded cabinets, beside a direct integer program and Optuna alone. Usage: placement.py [SIZE ...].

Each is a whole process. The integer program is stopped after a minute, and Optuna gets Designer's time or 10 s.
"""

import sys
import tempfile
import time

import numpy as np
from measure import apart, run

SIZES = (20, 50, 100, 200)
TYPES = {"plain": (1e-4, 25), "rugged": (1e-5, 40)}  # rate and cost
CAPACITY = {"cpu": 100, "memory": 256}
FILL = 0.7  # of all the modules, on average
PROGRAM_SECONDS, OPTUNA_SECONDS = 60, 10


def cabinet(size: int) -> tuple[np.ndarray, list[list[int]], list[list[int]], list[str]]:
    """Demands, each function's applications, the functions with a budget, and the modules' types."""
    random, modules = np.random.default_rng(size), [name for name in TYPES for _ in range(max(3, size // 10))]
    demands, functions = [], []
    while len(demands) < size:
        lanes = 1 if len(functions) % 3 == 0 or len(demands) == size - 1 else 2
        demand = random.uniform(0.4, 1.6, 2) * list(CAPACITY.values()) * FILL * len(modules) / size
        functions.append(list(range(len(demands), len(demands) + lanes)))
        demands += [demand.astype(int)] * lanes
    return np.array(demands), functions, [each for each in functions if random.random() < 0.5], modules


def by_designer(size: int) -> dict:
    import designer

    demands, functions, critical, modules = cabinet(size)
    systems = {f"f{each[0]}": " or ".join(f"a{at}" for at in each) for each in functions}
    model = {
        "kind": "blocks",
        "time": 1,
        "components": {
            f"m{at}": {"rate": TYPES[name][0], "cost": TYPES[name][1], "capacity": CAPACITY}
            for at, name in enumerate(modules)
        },
        "applications": {
            f"a{at}": {"host": "any", "demand": dict(zip(CAPACITY, each))} for at, each in enumerate(demands)
        },
        "apart": [[f"a{at}" for at in each] for each in functions if len(each) > 1],
        "systems": systems | {"all": " and ".join(systems)},
    }
    # Each budget needs one of the function's lanes on a rugged module. The peers are told so.
    budgets = {f"b{each[0]}": f"m.f{each[0]}.unreliability <= {0.5 * 1e-4 ** len(each)}" for each in critical}
    study = {"models": {"m": model}, "objectives": {"cost": {"minimize": "m.cost"}}, "constraints": budgets}
    with tempfile.TemporaryDirectory() as folder:
        results = designer.load(study).run(out=folder, workers=1)
        return {"cost": min(results.front.cost, default=None), "proved": results.status == "proved"}


def by_program(size: int) -> dict:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import lil_array

    demands, functions, critical, modules = cabinet(size)
    runs_on = np.arange(size * len(modules)).reshape(size, -1)
    in_use = runs_on.size + np.arange(len(modules))
    rows = [(row, 1, 1, 1) for row in runs_on]  # variables, weights, low, high
    for at, name in enumerate(modules):
        rows += [([*runs_on[:, at], in_use[at]], [*d, -c], -np.inf, 0) for d, c in zip(demands.T, CAPACITY.values())]
        rows += [([*runs_on[each, at], in_use[at]], [1, 1, -1], -np.inf, 0) for each in functions if len(each) > 1]
        rows += [(in_use[at - 1 : at + 1], [-1, 1], -np.inf, 0)] * (at > 0 and modules[at - 1] == name)
    rows += [(runs_on[each][:, np.array(modules) == "rugged"].ravel(), 1, 1, np.inf) for each in critical]
    matrix, costs = lil_array((len(rows), in_use[-1] + 1)), np.zeros(in_use[-1] + 1)
    for number, (variables, weights, _, _) in enumerate(rows):
        matrix[number, variables] = weights
    costs[in_use] = [TYPES[name][1] for name in modules]
    constraint = LinearConstraint(matrix.tocsr(), [row[2] for row in rows], [row[3] for row in rows])
    found = milp(
        costs, constraints=constraint, integrality=1, bounds=Bounds(0, 1), options={"time_limit": PROGRAM_SECONDS}
    )
    return {"cost": found.fun and round(found.fun), "proved": found.status == 0}


def by_optuna(size: int, seconds: float) -> dict:
    import optuna

    demands, functions, critical, modules = cabinet(size)
    costs = []

    def objective(trial: optuna.Trial) -> float:
        on = np.array([trial.suggest_categorical(str(at), range(len(modules))) for at in range(size)])
        used = np.array([demands[on == at].sum(axis=0) for at in range(len(modules))])
        missed = np.maximum(used / list(CAPACITY.values()) - 1, 0).sum()
        missed += sum(len(set(on[each])) < len(each) for each in functions)
        missed += sum(all(modules[at] == "plain" for at in on[each]) for each in critical)
        trial.set_constraint("missed", float(missed))
        cost = sum(TYPES[modules[at]][1] for at in set(on))
        costs.extend([cost] * (not missed))
        return cost

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, deadline = optuna.create_study(sampler=optuna.samplers.NSGAIISampler(seed=0)), time.process_time() + seconds
    while time.process_time() < deadline:
        study.optimize(objective, n_trials=50)
    return {"cost": min(costs, default=None), "proved": False}


def main() -> None:
    for size in map(int, sys.argv[1:] or SIZES):
        ours = apart(by_designer, size)
        peers = {
            "HiGHS alone": apart(by_program, size),
            "Optuna alone": apart(by_optuna, size, max(OPTUNA_SECONDS, ours["cpu"])),
        }
        print(f"{size} applications on {len(cabinet(size)[3])} modules")
        for name, each in ({"Designer": ours} | peers).items():
            found = "nothing feasible" if each["cost"] is None else f"{each['cost']:g}{', proved' * each['proved']}"
            print(f"  {name}: {found}; {each['cpu']:.1f} s of CPU, {each['mb']:.0f} MB", flush=True)


run(main)
