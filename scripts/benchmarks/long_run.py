"""A whole run of the integrated study: against an earlier checkout, with two workers, and updated after an edit.

Usage: long_run.py EARLIER_CHECKOUT [cpu] [workers] [update]

Both versions run the earlier checkout's own study. `workers` compares clocks, so it needs two idle cores. An earlier
version may need other packages, so it runs in its own .venv if it has one.
"""

import json
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measure import DESIGNER, process, run

import designer
from designer.results import pareto

STUDY = "integrated-flight-control.yaml"
PARTS = ("cpu", "workers", "update")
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
        one = searched(DESIGNER, study, folder / "one", "--workers", "1")
        print(described("one worker", one), flush=True)
        if "cpu" in parts:
            before = searched(earlier, study, folder / "earlier", "--workers", "1")
            recheck = json.loads((folder / "one" / "run.json").read_text())["recheck"]
            ours, theirs = hypervolumes(study, recheck, [one["front"], before["front"]])
            print(described("the earlier version", before))
            print(f"CPU: {one['cpu'] / before['cpu']:.2f} of the earlier version's; hypervolume {ours / theirs:.3f}")
        if "workers" in parts:
            two = searched(DESIGNER, study, folder / "two", "--workers", "2")
            print(described("two workers", two))
            print(
                f"{one['seconds'] / two['seconds']:.2f} times as fast; the same front: {two['front'] == one['front']}"
            )
        if "update" in parts:
            study.write_text(study.read_text().replace(*EDIT))
            updated = searched(DESIGNER, study, folder / "one", "--workers", "1", "--update")
            print(described("--update with a tighter constraint", updated))
            print(f"CPU: {updated['cpu'] / one['cpu']:.2f} of a whole run's")


run(main)
