"""Plots of what one sequence of failures does in one test."""

import numpy as np

from designer.models.dynamic.verdicts.lines import Line
from designer.models.dynamic.verdicts.tree import FAILED, SETTLED
from designer.models.sections import Curve, Plot

MOST_POINTS = 600


def plots(line: Line, sequence: list[int], title: str, only_worst: bool = False) -> list[Plot]:
    """With `only_worst`, from the last event's window on, and just the first requirement that is missed."""
    simulator, meters, length = line.simulator, line.meters, len(sequence)
    simulator.tape = tape = list[np.ndarray]()
    try:
        fate, metrics = Line(simulator, line.test, to_the_end=True).judge(np.array([sequence], np.int32))
    finally:
        simulator.tape = None
    first = line.start(length) if only_worst else 0
    # The second look at a sequence that turns out to be settled is of no interest.
    end = None if simulator.follow and fate[0] != SETTLED else line.start(length) + simulator.window
    trace = np.vstack(tape)[first:end]
    steps = first + np.arange(len(trace))
    times = steps / simulator.diagram.rate
    failures = np.minimum(length, steps // simulator.window + 1) if line.test.afresh is None else 0 * steps + length
    limits = np.array([meters.limits(count) for count in range(length + 1)])[failures]
    worst, columns, found = int((meters.excess(metrics, length)[0] > 0).argmax()), iter(trace.T), []
    for index, (name, requirement) in enumerate(simulator.spec.requirements.items()):
        response, limit = next(columns), limits[:, index]
        aim = np.zeros(len(times)) if requirement.target is None else next(columns)
        if only_worst and index != worst:
            continue
        lines = {"response": response} | ({} if requirement.target is None else {"target": aim})
        if requirement.has_reference:
            lines["reference"] = aim = meters.references().at(times, index)
        if requirement.metric in ("deviation", "settling_time"):
            width = limit if requirement.band is None else meters.number(requirement.band)
            lines |= {"upper limit": aim + width, "lower limit": aim - width}
        elif requirement.metric == "overshoot":
            lines["limit"] = aim + limit * meters.references().step_sizes(times, index)
        elif requirement.metric != "rms":
            lines["limit"] = limit
        rows = _peaks(response - aim)
        curves = [
            Curve(
                label,
                times[rows].tolist(),
                [float(f"{y:.5g}") for y in values[rows]],
                "dashed" if "limit" in label else "line",
            )
            for label, values in lines.items()
            if not np.isnan(values).all()
        ]
        found.append(Plot(f"Response of {name}: {title}", "seconds", requirement.signal.text, curves))
    if fate[0] == FAILED and np.isinf(metrics).all() and (fault := line.first_fault(sequence)):
        for plot in found:
            plot.note = f"{fault}."
    return found


def _peaks(errors: np.ndarray) -> np.ndarray:
    """Few enough rows to plot, which keep each stretch's highest and lowest error."""
    stretches = np.array_split(np.arange(len(errors)), min(len(errors), MOST_POINTS // 2))
    return np.unique([rows[pick(errors[rows])] for rows in stretches for pick in (np.argmin, np.argmax)])
