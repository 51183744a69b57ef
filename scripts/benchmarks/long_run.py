"""A whole run of the integrated study: against an earlier checkout, with two workers, and updated after an edit.

Usage: long_run.py EARLIER_CHECKOUT [cpu] [workers] [own] [update]

Both versions run the earlier checkout's study; `own` is `workers` on this checkout's. It needs two idle cores. An
earlier version may need other packages, so it runs in its own .venv if it has one.
"""

import json
import shutil
import statistics
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import DESIGNER, STUDIES, process, run

import designer
from designer.results import pareto

STUDY = "integrated-flight-control.yaml"
PARTS = ("cpu", "workers", "own", "update")
EDIT = ("tracking_error <= 0.16", "tracking_error <= 0.159")


def searched(command: list[str], study: Path, out: Path, *options: str) -> dict:
    found = process(*command, "run", study, "--out", out, "--json", *options)
    return found | json.loads(found["output"])


def described(name: str, found: dict) -> str:
    return (
        f"{name}: {found['cpu']:.1f} s of CPU, {found['seconds']:.1f} s on the clock, {found['mb']:.0f} MB; "
        f"{found['evaluations']} evaluations, {len(found['front'])} designs on the front"
    )


def hypervolumes(study: Path, recheck: dict, fronts: list[list[dict]]) -> list[float]:
    """Of cost and log unreliability, with this version judging both fronts, each from 0 to 1 over both."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        judge = designer.load(study, recheck)
    evaluations = [[judge.evaluate(design["parameters"]) for design in front] for front in fronts]
    points = [np.array([list(each.objectives.values()) for each in front if each.feasible]) for front in evaluations]
    points = [np.column_stack([each[:, 0], np.log10(each[:, 1])]) for each in points]
    both = np.vstack(points)
    return [pareto.hypervolume((each - both.min(axis=0)) / np.ptp(both, axis=0), np.full(2, 1.1)) for each in points]


def against_earlier(earlier: list[str], study: Path, folder: Path) -> None:
    """This version runs again and again beside the earlier one, so that a busy spell of the machine slows both."""
    ours = []
    with ThreadPoolExecutor(1) as beside:
        waiting = beside.submit(searched, earlier, study, folder / "earlier", "--workers", "1")
        while not waiting.done():
            ours.append(searched(DESIGNER, study, folder / f"beside-{len(ours)}", "--workers", "1"))
            print(described("this version", ours[-1]), flush=True)
    before = waiting.result()
    recheck = json.loads((folder / "beside-0" / "run.json").read_text())["recheck"]
    volume, earlier_volume = hypervolumes(study, recheck, [ours[0]["front"], before["front"]])
    print(described("the earlier version", before))
    share = statistics.mean(each["cpu"] for each in ours) / before["cpu"]
    print(f"CPU: {share:.2f} of the earlier version's; hypervolume {volume / earlier_volume:.3f}", flush=True)


def with_workers(study: Path, folder: Path, counts: tuple[int, ...]) -> None:
    runs = []
    for count in counts:
        runs.append(searched(DESIGNER, study, Path(tempfile.mkdtemp(dir=folder)), "--workers", str(count)))
        print(described(f"workers {count}", runs[-1]), flush=True)
    one, two = (statistics.mean(run["seconds"] for run, count in zip(runs, counts) if count == n) for n in (1, 2))
    print(f"{one / two:.2f} times as fast; the same front: {all(each['front'] == runs[0]['front'] for each in runs)}")


def after_an_edit(study: Path, folder: Path) -> None:
    whole = searched(DESIGNER, study, folder / "edited", "--workers", "1")
    study.write_text(study.read_text().replace(*EDIT))
    updated = searched(DESIGNER, study, folder / "edited", "--workers", "1", "--update")
    print(described("--update with a tighter constraint", updated))
    print(f"CPU: {updated['cpu'] / whole['cpu']:.2f} of a whole run's")


def main() -> None:
    if len(sys.argv) < 2 or set(sys.argv[2:]) - set(PARTS):
        sys.exit(__doc__)
    checkout, parts = Path(sys.argv[1]).resolve(), sys.argv[2:] or PARTS
    python = checkout / ".venv" / "bin" / "python"
    earlier = ["env", f"PYTHONPATH={checkout}", python if python.exists() else sys.executable, "-P", "-m", "designer"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        study = shutil.copytree(checkout / "studies", folder / "studies") / STUDY
        for at, command in enumerate([DESIGNER, *[earlier] * ("cpu" in parts)]):  # so that no kernel is compiled below
            searched(command, study, folder / f"warm-{at}", "--trials", "4", "--refine", "1", "--workers", "1")
        if "cpu" in parts:
            against_earlier(earlier, study, folder)
        if "workers" in parts:
            with_workers(study, folder, (1, 2, 2, 1))  # In this order a drift in the machine's speed cancels.
        if "own" in parts:
            with_workers(STUDIES / STUDY, folder, (1, 2))
        if "update" in parts:
            after_an_edit(study, folder)


run(main)
