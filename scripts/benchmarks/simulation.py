"""What one `dynamic` design costs, in CPU time: beside python-control, with more tests, with draws, and against an
earlier checkout.

Usage: simulation.py [EARLIER_CHECKOUT]
"""

import json
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import STUDIES, apart, nudged, process, run

import designer

STUDY = STUDIES / "flight-control.yaml"
LOCK_STEP = {"monitor": "lockstep"}
DESIGNS = (({}, 7), (LOCK_STEP, 7), ({"depth": 3}, 3))  # settings, and repeats
TESTS = {1: ([0.2], [4]), 4: ([0.2, 0.4], [4, 5.3]), 16: ([0.2, 0.25, 0.3, 0.4], [4, 5.3, 6, 7.5])}
DRAWS = 1024
warnings.simplefilter("ignore")


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median, after one call that is not counted."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def new_design() -> dict:
    return {"servo_gain": nudged(0.5)}


def one_design(path: str, settings: dict, repeats: int) -> dict:
    study = designer.load(path, settings)
    seconds = cpu_seconds(lambda: study.evaluate(new_design()), repeats)
    return {"each": seconds, "sequences": study.evaluate().outputs["flight.sequences"]}


def python_control() -> float:
    """One window of a linear system as large as the aircraft's loop, which leaves out all voting and failures."""
    import control

    np.random.seed(0)
    loop, times = control.rss(50, 4, 1).sample(0.01), np.arange(2000) / 100
    return cpu_seconds(lambda: control.forced_response(loop, times, np.sign(np.sin(times))), 20)


def with_tests(banks: list[float], instants: list[float]) -> float:
    scenarios = {f"bank_{at}": {"bank": bank} for at, bank in enumerate(banks)}
    flight = {"scenarios": scenarios, "inject_at": instants, "blocks": {"command": {"amplitude": "bank"}}}
    study = designer.load({"include": STUDY, "values": {"bank": 0.2}, "models": {"flight": flight}}, LOCK_STEP)
    return cpu_seconds(lambda: study.evaluate(new_design()), 3)


def with_draws() -> tuple[float, float]:
    """A new design without a statistic, and with one. Every mode of the aircraft has a draw of its own."""
    import yaml

    def make_uncertain(item: object) -> None:
        if isinstance(item, dict):
            item |= {"error_factor": 3} if "rate" in item else {}
            for entry in item.values():
                make_uncertain(entry)

    data = json.loads(json.dumps(yaml.safe_load(STUDY.read_text("utf-8"))))
    make_uncertain(data["models"])
    drawn = data | {"values": data["values"] | {"high": "percentile(flight.unreliability, 95)"}, "draws": DRAWS}
    point, spread = (designer.load(each, LOCK_STEP) for each in (data, drawn))
    return cpu_seconds(lambda: point.evaluate(new_design()), 9), cpu_seconds(lambda: spread.evaluate(new_design()), 9)


def earlier(checkout: Path, *arguments: object) -> float:
    command = ["env", f"PYTHONPATH={checkout}", sys.executable, __file__, "--apart", "one_design"]
    return json.loads(process(*command, json.dumps(arguments))["output"].splitlines()[-1])["each"]


def main() -> None:
    checkout = Path(sys.argv[1]).resolve() if sys.argv[1:] else None
    path, window = str(checkout / "studies" / STUDY.name if checkout else STUDY), python_control()
    print(f"python-control: {window * 1e3:.1f} ms a sequence")
    for settings, repeats in DESIGNS:
        found = apart(one_design, path, settings, repeats)
        line = f"{settings}: {found['sequences']:.0f} sequences in {found['each']:.3f} s, {found['mb']:.0f} MB; "
        line += f"{window * found['sequences'] / found['each']:.0f} times python-control"
        if checkout:
            line += f"; {found['each'] / earlier(checkout, path, settings, repeats):.2f} of the earlier version's time"
        print(line, flush=True)
    times = {count: with_tests(*tests) for count, tests in TESTS.items()}
    for count, seconds in times.items():
        print(f"{count} tests: {seconds:.3f} s; {seconds / times[1]:.1f} times one")
    point, spread = with_draws()
    print(f"{DRAWS} draws of the rates: {spread:.3f} s; {spread / point:.2f} times one evaluation")


run(main)
