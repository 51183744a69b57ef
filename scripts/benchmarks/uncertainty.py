"""Draws through public fault trees beside SCRAM, and through the aircraft. Usage: uncertainty.py FOLDER of trees."""

import csv
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import STUDIES, apart, nudged, process, run

import designer
from designer.study.evaluation.propagation import Propagation
from designer.study.problem import Problem
from designer.study.reading.source import Source

TREES = ("chinese", "baobab1", "baobab2", "das9204", "das9207", "das9601", "edf9202", "isp9602", "jbd9601")
DRAWS = 4096
ERROR_FACTOR = 3
FIGURES = {"mean": "expected(m.unreliability)", "high": "percentile(m.unreliability, 95)"}


def with_error_factors(tree: str) -> str:
    """Each probability is divided by ten, so that no draw passes 1, and becomes the mean of a lognormal."""

    def deviate(found: re.Match) -> str:
        numbers = "".join(f'<float value="{x}"/>' for x in (float(found[1]) / 10, ERROR_FACTOR, 0.95))
        return f"<lognormal-deviate>{numbers}</lognormal-deviate>"

    return re.sub(r'<float value="([^"]+)"\s*/>', deviate, tree)


def cpu_seconds(work) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def tree_draws(path: str) -> dict:
    """`again` is what a search pays for each further design; `first` also makes the points."""
    problem = Problem(Source.of({"values": FIGURES, "models": {"m": {"kind": "blocks", "open_psa": path}}}, {}))
    outputs, scope = problem.evaluator.evaluate({}).outputs, problem.evaluator.trace({}).scope
    fresh, model = Propagation(problem, DRAWS, seed=1), problem.models["m"]
    first = cpu_seconds(lambda: fresh.draw(["m"], scope))
    again = statistics.median(cpu_seconds(lambda: model.evaluate_draws(scope, fresh.uniforms)) for _ in range(3))
    return {"outputs": outputs, "first": first / DRAWS, "again": again / DRAWS}


def scram_draws(path: Path) -> tuple[float, float]:
    """Seconds for each further sample, and the mean."""
    command = ("scram", "--bdd", "--uncertainty", "true", "-l", "1", "--seed", "1", path, "--num-trials")
    few, many = process(*command, 1), process(*command, 4 * DRAWS + 1)
    return (many["cpu"] - few["cpu"]) / (4 * DRAWS), float(re.search(r'<mean value="([^"]+)"', many["output"])[1])


def aircraft() -> dict:
    """Each evaluation has a gain of its own, so that each is simulated."""
    path, seconds = STUDIES / "integrated-flight-control.yaml", {}
    for label, values in (("point", {}), ("drawn", {"mean": "expected(flight.unreliability)"})):
        study = designer.load({"include": path, "values": values, "draws": 1024})
        study.evaluate({"monitor": "lockstep"})
        seconds[label] = statistics.median(
            cpu_seconds(lambda study=study: study.evaluate({"monitor": "lockstep", "servo_gain": nudged(0.5)}))
            for _ in range(5)
        )
    return seconds


def main() -> None:
    table = csv.writer(sys.stdout, delimiter="\t")
    table.writerow(["tree", "us first", "us again", "us SCRAM", "ratio first", "ratio again", "mean/SCRAM's", "MB"])
    with tempfile.TemporaryDirectory() as scratch:
        for name in TREES:
            path = Path(scratch, f"{name}.xml")
            path.write_text(with_error_factors(Path(sys.argv[1], path.name).read_text()))
            ours, (peer, mean) = apart(tree_draws, str(path)), scram_draws(path)
            times = [ours["first"] * 1e6, ours["again"] * 1e6, peer * 1e6, peer / ours["first"], peer / ours["again"]]
            table.writerow([name, *(f"{x:.3g}" for x in [*times, ours["outputs"]["mean"] / mean, ours["mb"]])])
    found = apart(aircraft)
    print(
        f"the aircraft: one evaluation {found['point']:.2f} s; with 1,024 draws {found['drawn']:.2f} s; "
        f"ratio {found['drawn'] / found['point']:.2f}; {found['mb']:.0f} MB"
    )


run(main)
