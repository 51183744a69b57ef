"""5,000 NSGA-II trials into a results folder, against Optuna's stock journal; and the command's start-up."""

import sys
import tempfile

from measure import DESIGNER, apart, process, run, timed, typical

import designer

TRIALS = 5000
NAMES = [f"x{index}" for index in range(6)]
STUDY = {
    "parameters": {name: {"range": [0, 1]} for name in NAMES},
    "objectives": {"a": {"minimize": "x0"}, "b": {"minimize": f"(1 + {' + '.join(NAMES[1:])}) / (0.1 + x0)"}},
    "constraints": {"c": "x0 + x1 <= 1.5"},
    "search": {"sampler": "nsga2", "refine": 0},
}


def ours(trials: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        designer.load(STUDY).run(60, out=f"{folder}/warm")
        return {"search": timed(lambda: designer.load(STUDY).run(trials, out=f"{folder}/r"))[0]}


def stock(trials: int) -> dict:
    import optuna
    from optuna.storages.journal import JournalFileBackend, JournalStorage

    def objective(trial: optuna.Trial) -> tuple[float, float]:
        x = [trial.suggest_float(name, 0, 1) for name in NAMES]
        trial.set_constraint("c", x[0] + x[1] - 1.5)
        return x[0], (1 + sum(x[1:])) / (0.1 + x[0])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        storage, sampler = JournalStorage(JournalFileBackend(f"{folder}/log")), optuna.samplers.NSGAIISampler(seed=0)
        study = optuna.create_study(storage=storage, sampler=sampler, directions=["minimize"] * 2)
        return {"search": timed(lambda: study.optimize(objective, trials))[0]}


def main() -> None:
    mine, theirs, more = apart(ours, TRIALS), apart(stock, TRIALS), apart(ours, 10 * TRIALS)
    print(f"Designer: {TRIALS / mine['search']:.0f} trials/s in {mine['mb']:.0f} MB, with its tables and report")
    print(f"stock journal: {TRIALS / theirs['search']:.0f} trials/s; ratio {theirs['search'] / mine['search']:.1f}")
    print(f"ten times the trials: {more['search'] / mine['search']:.1f} times as long")
    bare, helped = (typical(lambda c=c: process(*c), 9) for c in ([sys.executable, "-c", ""], [*DESIGNER, "--help"]))
    print(f"--help: {helped:.2f} s; bare Python {bare:.2f} s")


run(main)
