"""The Aralia fault trees, beside SCRAM. Usage: trees.py FOLDER, which holds the trees and expected.csv."""

import csv
import os
import re
import statistics
import sys
import time
from pathlib import Path

from measure import DESIGNER, STUDIES, apart, nudged, process, run, typical

import designer


def load(path: str, **fields: object) -> designer.Study:
    model = {"kind": "blocks", "open_psa": path, **fields}
    return designer.load({"parameters": {"q": {"range": [0, 1], "default": 0.01}}, "models": {"m": model}})


def solve(paths: list[str]) -> dict:
    found = {}
    for path in paths:
        try:
            found[path] = load(path).evaluate().outputs["m.unreliability"]
        except designer.DesignerError as error:
            found[path] = str(error)
    return {"found": found}


def cut_sets(path: str) -> float:
    from designer.numerics.diagrams.cut_sets import CutSets

    return CutSets(load(path)._problem.models["m"].structure({}).diagram, 30_000_000).count()


def again(path: str, share: float) -> float:
    names = re.findall(r'<define-basic-event name="([^"]+)"', Path(path).read_text())
    study = load(path, overrides={name: {"probability": "q"} for name in names[: max(1, round(share * len(names)))]})
    return typical(lambda: study.evaluate({"q": nudged(0.01)}), 300)


def main() -> None:
    folder = Path(sys.argv[1]).resolve()
    rows = {
        str(folder / f"{row['tree']}.xml"): row
        for row in csv.DictReader((folder / "expected.csv").read_text().splitlines())
    }
    known = [path for path, row in rows.items() if row["p_computed"]]
    process(*DESIGNER, "evaluate", STUDIES / "sensing-chain.yaml")  # fills the kernels' cache
    peer = {
        path: process("scram", "--bdd", "--probability", "true", "-l", "1", "-o", os.devnull, path) for path in known
    }
    ours, theirs = apart(solve, known), sum(each["cpu"] for each in peer.values())
    print(f"{len(known)} trees: Designer {ours['cpu']:.1f} s of CPU with its start-up, in {ours['mb']:.0f} MB")
    print(f"SCRAM {theirs:.1f} s; ratio {theirs / ours['cpu']:.2f}")
    worst = max(abs(ours["found"][path] / float(rows[path]["p_computed"]) - 1) for path in known)
    counted = [path for path in known if rows[path]["mcs_computed"]]
    matched = sum(cut_sets(path) == float(rows[path]["mcs_computed"]) for path in counted)
    print(f"largest relative error {worst:.1e}; cut set counts matched: {matched} of {len(counted)}")
    median = next(p for p in known if peer[p]["cpu"] == statistics.median_low(each["cpu"] for each in peer.values()))
    for label, share in (("one probability", 0), ("every probability", 1)):
        seconds = again(median, share)
        print(
            f"{rows[median]['tree']} again with {label} changed: {seconds * 1e6:.0f} us; "
            f"ratio {peer[median]['cpu'] / seconds:.0f}"
        )
    for path in sorted(rows.keys() - set(known)):
        start, hard = time.perf_counter(), apart(solve, [path])
        print(f"{rows[path]['tree']}: {time.perf_counter() - start:.0f} s, {hard['mb']:.0f} MB: {hard['found'][path]}")


run(main)
