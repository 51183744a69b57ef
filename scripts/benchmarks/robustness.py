"""How the integrated study's front holds under tests that it never met. Usage: robustness.py RESULTS [RESULTS ...]

Each folder's front is tried under commands and instants of its own, which are drawn now. With more folders, from other
seeds, the fronts are also compared at each cost.
"""

import itertools
import sys
import warnings

import numpy as np
from measure import STUDIES

import designer

STUDY = STUDIES / "integrated-flight-control.yaml"
COMMANDS, INSTANTS = 3, 4
PERIOD_STEPS = 1000  # of the command, in hundredths of a second


def under_new_tests(folder: str) -> None:
    random = np.random.default_rng()
    # One command in each part of the range, and one instant in each part of the command's period.
    banks = (0.2 + (np.arange(COMMANDS) + random.random(COMMANDS)) * 0.2 / COMMANDS).round(3).tolist()
    instants = ((np.arange(INSTANTS) + random.random(INSTANTS)) * PERIOD_STEPS / INSTANTS).astype(int) / 100
    scenarios = {"brisk": None, "gentle": None} | {f"new{at}": {"bank": bank} for at, bank in enumerate(banks)}
    flight = {"scenarios": scenarios, "inject_at": instants.tolist()}
    study = designer.load({"include": STUDY, "models": {"flight": flight}}, {"depth": 3, "gap": 0.02})
    print(f"commands {banks} rad, instants {instants.tolist()} s")
    front = designer.open_results(folder).front.to_dict("records")
    ratios = [study.evaluate(row).objectives["unreliability"] / row["unreliability"] for row in front]
    print("; ".join(f"cost {row['cost']:g}: {ratio:.2f}" for row, ratio in zip(front, ratios)))
    print(f"{folder}: at most {max(ratios):.2f} times what is claimed", flush=True)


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
    for each in sys.argv[1:]:
        under_new_tests(each)
