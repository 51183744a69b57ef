"""How the integrated study's front holds under tests that it never met. Usage: robustness.py RESULTS [RESULTS ...]

The first folder's designs are tried under commands and instants that are drawn now. With more folders, from other
seeds, the fronts are compared at each cost.
"""

import itertools
import sys
import warnings

import numpy as np
from measure import STUDIES

import designer

STUDY = STUDIES / "integrated-flight-control.yaml"
COMMANDS, INSTANTS = 2, 4
PERIOD_STEPS = 1000  # of the command, in hundredths of a second


def under_new_tests(folder: str) -> None:
    random = np.random.default_rng()
    banks = random.uniform(0.2, 0.4, COMMANDS).round(3).tolist()
    # One instant in each part of the command's period.
    instants = ((np.arange(INSTANTS) + random.random(INSTANTS)) * PERIOD_STEPS / INSTANTS).astype(int) / 100
    scenarios = {"brisk": None, "gentle": None} | {f"new{at}": {"bank": bank} for at, bank in enumerate(banks)}
    flight = {"scenarios": scenarios, "inject_at": instants.tolist()}
    study = designer.load({"include": STUDY, "models": {"flight": flight}}, {"depth": 3, "gap": 0.02})
    print(f"commands {banks} rad, instants {instants.tolist()} s")
    for row in designer.open_results(folder).front.to_dict("records"):
        found = study.evaluate(row).objectives["unreliability"]
        print(f"cost {row['cost']:g}: claims {row['unreliability']:.3g}; ratio {found / row['unreliability']:.2f}")


def between_seeds(folders: list[str]) -> None:
    fronts = [designer.open_results(folder).front for folder in folders]
    cheapest = max(front["cost"].min() for front in fronts)
    for cost in sorted({cost for cost in itertools.chain(*(front["cost"] for front in fronts)) if cost >= cheapest}):
        best = [front["unreliability"][front["cost"] <= cost].min() for front in fronts]
        print(f"cost {cost:g}: {', '.join(f'{each:.3g}' for each in best)}; ratio {max(best) / min(best):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 2:
        between_seeds(sys.argv[1:])
    under_new_tests(sys.argv[1])
