"""Prints each published figure beside Designer's, as the tables of docs/validation.md.

Usage: validate.py [FOLDER]. FOLDER may hold run-lengths/arl.csv and petri-nets/philosophers.4.PNPRO.
"""

import csv
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import designer

STUDIES = Path(__file__).resolve().parents[1] / "studies"
Rows = Iterator[tuple[str, float, object]]


def outputs(name: str, **design: object) -> dict:
    return designer.load(STUDIES / f"{name}.yaml").evaluate(design).outputs


def flight_control() -> Rows:
    paper = {
        "none": (11, "5.12e-4", "5.82e-4", "5.20e-4", 3086),
        "self_check": (5, "1.14e-4", "1.87e-4", "1.17e-4", 3922),
        "lockstep": (3, "1.49e-5", "9.47e-5", "1.51e-5", 4640),
    }
    for monitor, (points, lower, upper, deeper, count) in paper.items():
        one, two = (outputs("flight-control", monitor=monitor, depth=depth) for depth in (1, 2))
        yield f"{monitor}: single points", one["flight.single_points"], points
        yield f"{monitor}: depth 1, lower bound", one["flight.unreliability_lower"], lower
        yield f"{monitor}: depth 1, upper bound", one["flight.unreliability"], upper
        yield f"{monitor}: depth 2, upper bound", two["flight.unreliability"], deeper
        yield f"{monitor}: depth 2, sequences", two["flight.sequences"], count


def duplex() -> Rows:
    for fault, threshold, unreliability in ((3.5, "5.0", "4.1e-4"), (10, "8.4", "1e-6")):
        with tempfile.TemporaryDirectory() as folder:
            best = designer.load(STUDIES / "duplex-threshold.yaml", {"fault": fault}).run(out=folder).front.iloc[0]
        yield f"fault {fault}: best threshold", best.threshold, threshold
        yield f"fault {fault}: unreliability", best.unreliability, unreliability


def semi_markov() -> Rows:
    better = dict.fromkeys(("healthy", "weak_stabiliser", "weak_rudder"), 0.99)
    cases = {
        "as given": ({}, 47.34),
        "half the false alarms": ({"false_alarm": 0.3}, 80.91),
        "performance 0.99": (better, 76.77),
    }
    for label, (values, paper) in cases.items():
        yield f"MTTF in minutes, {label}", outputs("imperfect-diagnosis", **values)["mttf_minutes"], paper
    full, tenth = (outputs("f14", uncertainty=size) for size in (1, 0.1))
    for mode, (norm, share) in enumerate(((0.6671, 0.86), (1.0558, 0.70), (0.7021, 0.96))):
        yield f"F-14 mode {mode}: norm", full[f"aircraft.norm_{mode}"], norm
        yield f"F-14 mode {mode}: performance, uncertainty 1", full[f"aircraft.performance_{mode}"], share
        yield f"F-14 mode {mode}: performance, uncertainty 0.1", tenth[f"aircraft.performance_{mode}"], "none"


def allocation() -> Rows:
    yield "integrated on three modules", outputs("roll-control")["roll.unreliability"], "3.47e-12"
    yield (
        "separated",
        outputs("roll-control", outer_host="cpiom4", inner_host="cpiom5")["roll.unreliability"],
        "1.00e-12",
    )


def actuation() -> Rows:
    yield (
        "perfect monitors: availability",
        outputs("dissimilar-actuation", coverage=1, false_alarm=0)["rudder.availability"],
        0.9460,
    )
    for measure, paper in (("availability", 0.8953), ("outage", 0.0599), ("hazard", 0.0447)):
        yield f"coverage 0.9, false alarms 0.05: {measure}", outputs("dissimilar-actuation")[f"rudder.{measure}"], paper
    fits = {
        ("coverage", 0.7, 1): {"availability": 0.2869, "outage": 0.1289, "hazard": -0.4158},
        ("false_alarm", 0, 0.15): {"availability": -0.3526, "outage": 0.3290, "hazard": 0.0239},
    }
    for (name, low, high), slopes in fits.items():
        first, last = (outputs("dissimilar-actuation", **{name: value}) for value in (low, high))
        for measure, slope in slopes.items():
            yield (
                f"slope of {measure} with {name}",
                (last[f"rudder.{measure}"] - first[f"rudder.{measure}"]) / (high - low),
                slope,
            )


def public_data() -> Rows:
    errors: dict[str, list[float]] = {}
    for row in csv.DictReader(Path(sys.argv[1], "run-lengths", "arl.csv").read_text().splitlines()):
        if row["measure"] == "zero-state" and not float(row["headstart"]):
            model = {"kind": "detector", "test": row["chart"], "noise": 1, "fault": row["mu"], "time": 1}
            if row["chart"] == "cusum":
                model |= {"drift": row["k"], "threshold": row["h"], "sides": 1 + (row["sided"] == "two")}
            else:
                weight = float(row["lambda"])
                model |= {"weight": weight, "threshold": float(row["L"]) * math.sqrt(weight / (2 - weight))}
            study = designer.load({"models": {"m": model | {"sample_rate": 1, "deadline_samples": 1}}})
            error = abs(study.evaluate().outputs["m.delay"] / float(row["arl_spc"]) - 1)
            errors.setdefault(f"{row['sided']}-sided {row['chart'].upper()}", []).append(error)
    for label, each in errors.items():
        yield f"{len(each)} run lengths, {label}: largest relative difference", max(each), "spc 0.6.7"
    net = Path(sys.argv[1], "petri-nets", "philosophers.4.PNPRO").resolve()
    found = designer.load(
        {"models": {"m": {"kind": "petri", "net": net, "down": "wait1 + wait2 + wait3 + wait4 == 4"}}}
    ).evaluate()
    yield "four philosophers: markings", found.outputs["m.states"], 34
    yield "four philosophers: mean time to deadlock", found.outputs["m.mttf"], 5.445544554455446


for source in (flight_control, duplex, semi_markov, allocation, actuation, *[public_data] * len(sys.argv[1:2])):
    print(f"\n{source.__name__}\n\n| Figure | Designer | Published |\n|---|---|---|")
    for figure, value, published in source():
        shown = f"{value:.3e}" if 0 < abs(value) < 1e-3 else f"{value:.5g}"
        print(f"| {figure} | {shown} | {published} |")
