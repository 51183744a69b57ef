"""Averages over time for 50 parts with three inspection intervals, beside SCRAM stepping the same tree through time."""

import math
import re
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from measure import nudged, process, run

import designer

PARTS = 50
YEARS = 87_600
RATES = [2e-6 * (1 + index % 7) for index in range(PARTS)]
# Ten votes in series, each lost with two of its five parts, and a few pairs across them.
VOTES = [range(first, first + 5) for first in range(0, PARTS, 5)]
PAIRS = [(index, (index + 7) % PARTS) for index in range(0, PARTS, 10)]


def study(figure: str, intervals: tuple[int, ...], part: dict, model: dict) -> designer.Study:
    """Every rate reads the parameter, so no part's work is reused between evaluations."""
    components = {
        f"p{index}": {"rate": f"{rate} * scale", "inspected": intervals[index % 3], **part}
        for index, rate in enumerate(RATES)
    }
    terms = [f"at_least(4, {', '.join(f'p{index}' for index in vote)})" for vote in VOTES]
    logic = " and ".join([*terms, *(f"(p{one} or p{other})" for one, other in PAIRS)])
    return designer.load(
        {
            "parameters": {"scale": {"range": [0.5, 2], "default": 1}},
            "models": {"m": {"kind": "blocks", "components": components, "systems": {"works": logic}, **model}},
            "objectives": {"figure": {"minimize": f"m.{figure}"}},
        }
    )


def milliseconds(loaded: designer.Study) -> float:
    """Of CPU, as a search evaluates a design."""
    spent = []
    for _ in range(21):
        start = time.process_time()
        loaded._problem.evaluator.trace({"scale": nudged(1)})
        spent.append(time.process_time() - start)
    return 1000 * statistics.median(spent[1:])


def by_brute_force(figure: str, intervals: tuple[int, ...], part: dict, model: dict) -> float:
    """Closed forms for each part at every flight's end, or at eight Gauss points in every two hours."""
    if figure == "per_flight_hour":
        times = model["flight"] * np.arange(1.0, model["time"] / model["flight"] + 1)
        weights = np.full(len(times), 1 / model["time"])
    else:
        nodes, weights = np.polynomial.legendre.leggauss(8)
        starts = np.arange(0, model["time"], 2.0)
        times, weights = (starts[:, None] + 1 + nodes).ravel(), np.tile(weights / model["time"], len(starts))
    diagram, total = study(figure, intervals, {}, model)._problem.models["m"].structure({}).diagram, 0.0
    for some in np.array_split(np.arange(len(times)), 20):
        failed = np.array([one_part(rate, intervals[i % 3], times[some], part, model) for i, rate in enumerate(RATES)])
        total += diagram.probabilities(np.stack([failed.T, 1 - failed.T], axis=-1))[:, 0, 0] @ weights[some]
    return total


def one_part(rate: float, interval: int, times: np.ndarray, part: dict, model: dict) -> np.ndarray:
    cycles = np.ceil(times / interval).astype(int) - 1
    ages = times - cycles * interval
    if "repair" in part:  # What an inspection finds is in repair after it.
        mending, found = 1 / part["repair"], [0.0]

        def failed(in_repair: np.ndarray, age: np.ndarray) -> np.ndarray:
            back = mending * (np.exp(-rate * age) - np.exp(-mending * age)) / (mending - rate)
            return (1 - in_repair) * -np.expm1(-rate * age) + in_repair * (1 - back)

        for _ in range(cycles.max()):
            found.append(failed(found[-1], interval))
        return failed(np.array(found)[cycles], ages)
    if "detected" in part:  # Each earlier flight may have left a hidden failure.
        flight = model["flight"]
        unharmed = np.log1p((1 - part["detected"]) * math.expm1(-rate * flight))
        return -np.expm1(unharmed * (ages / flight - 1) - rate * flight)
    return -np.expm1(-rate * ages)


def scram(intervals: tuple[int, ...], part: dict, hours: int, step: float) -> tuple[float, float]:
    """Its seconds of CPU, and its mean probability."""

    def events(indexes: object) -> str:
        return "".join(f'<basic-event name="p{index}"/>' for index in indexes)

    gates = [f'<atleast min="2">{events(vote)}</atleast>' for vote in VOTES] + [
        f"<and>{events(p)}</and>" for p in PAIRS
    ]
    definitions = [f'<define-gate name="g{index}">{gate}</define-gate>' for index, gate in enumerate(gates)]
    top = "".join(f'<gate name="g{index}"/>' for index in range(len(gates)))
    for index, rate in enumerate(RATES):
        numbers = [rate, *([1 / part["repair"]] if part else []), *[intervals[index % 3]] * 2]
        law = "".join(f'<float value="{number}"/>' for number in numbers) + "<system-mission-time/>"
        definitions.append(
            f'<define-basic-event name="p{index}"><periodic-test>{law}</periodic-test></define-basic-event>'
        )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "tree.xml")).write_text(
            f'<opsa-mef><define-fault-tree name="t"><define-gate name="top"><or>{top}</or></define-gate>'
            f"{''.join(definitions)}</define-fault-tree></opsa-mef>"
        )
        options = ["--probability", "true", "--sil", "true", "--mission-time", hours, "--time-step", step, "-l", 1]
        found = process("scram", "--bdd", *options, path)
    return found["cpu"], float(re.search(r'PFD-avg="([^"]+)"', found["output"])[1])


def main() -> None:
    warnings.simplefilter("ignore")
    usual, odd, flights = (730, 2190, 8760), (168, 730, 8760), {"time": 50_000, "flight": 5}
    cases = {
        "ten years; monthly, quarterly, yearly": ("unavailability", usual, {}, {"time": YEARS}),
        "the same, with 8 h repairs": ("unavailability", usual, {"repair": 8}, {"time": YEARS}),
        "ten years; weekly, monthly, yearly": ("unavailability", odd, {}, {"time": YEARS}),
        "the same, with 8 h repairs ": ("unavailability", odd, {"repair": 8}, {"time": YEARS}),
        "10,000 flights; 500, 2,500, 10,000 h": ("per_flight_hour", (500, 2500, 10_000), {}, flights),
        "10,000 flights; 55, 745, 50,000 h": ("per_flight_hour", (55, 745, 50_000), {}, flights),
        "the same, with 90% detected": ("per_flight_hour", (55, 745, 50_000), {"detected": 0.9}, flights),
    }
    for label, case in cases.items():
        figure, intervals, part, model = case
        loaded, exact = study(*case), by_brute_force(*case)
        ours, spent = loaded._problem.evaluator.trace({}).scope[f"m.{figure}"], milliseconds(loaded)
        line = f"{label.strip()}: {spent:.1f} ms, error {abs(ours / exact - 1):.0e}"
        if figure == "unavailability":
            line += f"; frequency {milliseconds(study('frequency', *case[1:])):.1f} ms"
            seconds, theirs = scram(intervals, part, model["time"], 1)
            line += f"; SCRAM at 1 h steps {1000 * seconds:.0f} ms, error {abs(theirs / exact - 1):.0e}"
            line += f"; ratio {1000 * seconds / spent:.0f}"
        print(line, flush=True)


run(main)
