"""Prints each published figure beside Designer's, as the tables of docs/validation.md.

Usage: validate.py [FOLDER]. FOLDER may hold run-lengths/arl.csv and petri-nets/philosophers.4.PNPRO.
"""

import csv
import math
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import designer

STUDIES = Path(__file__).resolve().parents[1] / "studies"
Rows = Iterator[tuple[str, float, object]]

REPAIR, YEAR = 8, 8760
# copies, need, dangerous rate, diagnostic coverage, beta, and the printed figure. Tests are yearly.
PFD = [
    (1, 1, 5e-7, 0.0, 0.0, 2.2e-3),
    (1, 1, 5e-7, 0.9, 0.0, 2.2e-4),
    (2, 1, 5e-7, 0.9, 0.02, 4.5e-6),
    (2, 1, 5e-7, 0.9, 0.1, 2.2e-5),
    (2, 1, 5e-6, 0.6, 0.02, 2.8e-4),
    (2, 1, 5e-6, 0.0, 0.02, 1.1e-3),
    (3, 2, 5e-7, 0.9, 0.02, 4.6e-6),
    (3, 2, 2.5e-6, 0.9, 0.02, 2.7e-5),
]
PFH = [(1, 1, 5e-7, 0.9, 0.0, 5.0e-8), (2, 1, 2.5e-7, 0.9, 0.02, 5.1e-10), (3, 2, 2.5e-7, 0.9, 0.02, 5.2e-10)]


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


def voted(figure: str, copies: int, need: int, rate: float, detected: float, beta: float) -> float:
    part = {"rate": rate, "copies": copies, "need": need, "detected": detected, "common_cause": beta}
    components = {"channel": part | {"inspected": YEAR, "repair": REPAIR}}
    model = {"kind": "blocks", "time": 10 * YEAR, "components": components, "systems": {"trips": "channel"}}
    with warnings.catch_warnings(action="ignore"):  # Some cases leave a field idle.
        return designer.load({"models": {"m": model}}).evaluate().outputs[f"m.{figure}"]


def annex_b(copies: int, need: int, rate: float, detected: float, beta: float) -> tuple[float, float]:
    """The standard's simplified PFDavg and PFH. Its tables halve beta for detected failures."""
    hidden, found = rate * (1 - detected), rate * detected
    channel_down, group_down = ((1 - detected) * YEAR / share + REPAIR for share in (2, 3))
    if copies == need:
        return rate * channel_down, hidden
    own, pairs = (1 - beta / 2) * found + (1 - beta) * hidden, copies * (copies - 1)
    shared = beta / 2 * found * REPAIR + beta * hidden * (YEAR / 2 + REPAIR)
    pfd = pairs * own**2 * channel_down * group_down + shared
    return pfd, pairs * own * (1 - beta) * hidden * channel_down + beta * hidden


def iec_61508() -> None:
    """PFDavg and PFH beside the tables of IEC 61508-6, annex B, and beside the formulas that those tables print."""
    print("| Voting | Rate | Detected | Beta | PFDavg printed | Its formula | Ours | Ratio |\n" + "|---" * 8 + "|")
    for *case, printed in PFD:
        formula, found = annex_b(*case)[0], voted("unavailability", *case)
        print(f"| {described(*case)} | {printed:.1e} | {formula:.3e} | {found:.3e} | {found / formula:.3f} |")
    print("\n| Voting | Rate | Detected | Beta | PFH printed | Its formula | Ours | Ours, hidden rate only |")
    print("|---" * 8 + "|")
    for copies, need, rate, detected, beta, printed in PFH:
        case = copies, need, rate, detected, beta
        hidden = voted("frequency", copies, need, rate * (1 - detected), 0, beta)
        figures = f"{annex_b(*case)[1]:.3e} | {voted('frequency', *case):.3e} | {hidden:.3e}"
        print(f"| {described(*case)} | {printed:.1e} | {figures} |")


def described(copies: int, need: int, rate: float, detected: float, beta: float) -> str:
    return f"{need}oo{copies} | {rate:g} | {detected:.0%} | {beta:.0%}"


def main() -> None:
    for source in (flight_control, duplex, semi_markov, allocation, actuation, *[public_data] * len(sys.argv[1:2])):
        print(f"\n{source.__name__}\n\n| Figure | Designer | Published |\n|---|---|---|")
        for figure, value, published in source():
            shown = f"{value:.3e}" if 0 < abs(value) < 1e-3 else f"{value:.5g}"
            print(f"| {figure} | {shown} | {published} |")
    print("\niec_61508\n")
    iec_61508()


if __name__ == "__main__":
    main()
