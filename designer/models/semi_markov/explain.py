"""Why a `semi_markov` model gives its figures."""

import math
from typing import TYPE_CHECKING

import numpy as np

from designer.models.sections import Curve, Plot, Section, Table, basis, times_up_to
from designer.models.semi_markov import judging
from designer.models.semi_markov.processes import Modes

if TYPE_CHECKING:
    from designer.models.semi_markov.performance import Sampled

_READINGS: dict[judging.Method, str] = {
    "stationary": "The diagnosis is taken as stationary in each true mode.",
    "joint": "The diagnosis is followed as part of the state.",
}


def explanation(
    modes: Modes, met: np.ndarray, sampled: "Sampled | None", time: float | None, method: judging.Method | None
) -> list[Section]:
    found = judging.figures(modes, met, time, method)
    sections: list[Section] = [_modes_table(modes, met, sampled)]
    end = 3 * found.mttf if time is None else time
    if 0 < end < math.inf:
        sections += _over_time(modes, met, found.method, end)
    both = [judging.solve(modes, met, time, each) for each in _READINGS]
    rows = [
        [each.method, each.mttf, *[each.unreliability] * (time is not None), each.method == found.method]
        for each in both
    ]
    columns = ["method", "mttf", *["unreliability"] * (time is not None), "in use"]
    sections.append(
        Table("The two methods", columns, rows, " ".join(f"{key}: {text}" for key, text in _READINGS.items()))
    )
    other = next(each for each in both if each.method != found.method)
    figure = f"an mttf of {other.mttf:.3g} h" if time is None else f"an unreliability of {other.unreliability:.3g}"
    how_sure = [f"{_READINGS[found.method]} The {other.method} method gives {figure}."]
    how_sure += ["The chances of meeting the objective are sampled: see mttf_lower."] * bool(sampled)
    tested = [
        f"{met.shape[0]} true and {met.shape[1]} diagnosed modes, with a deadline of {modes.deadline * 3600:g} s."
    ]
    not_tested = ["Misses that add up: the deadline restarts at every jump.", "A start with the objective missed."]
    return [*sections, basis(how_sure, tested, not_tested)]


def _modes_table(modes: Modes, met: np.ndarray, sampled: "Sampled | None") -> Table:
    mix, columns = modes.stationary(met).mix, {"performance": met}
    if sampled:
        columns |= {"95% from": sampled.low, "to": sampled.high, "nominal norm": sampled.norms}
    columns |= {"pi": modes.long_run, "w": mix[::2], "v": mix[1::2]}
    rows = [[i, j, *(float(matrix[i, j]) for matrix in columns.values())] for i, j in np.ndindex(met.shape)]
    note = "pi is the chance of this diagnosis in this mode; w is that while the objective is met, v while it is not."
    return Table("Modes and diagnoses", ["true mode", "diagnosed", *columns], rows, note)


def _over_time(modes: Modes, met: np.ndarray, method: judging.Method, end: float) -> list[Section]:
    count, times = 2 * len(met), times_up_to(end)
    process, groups = modes.joint(met) if method == "joint" else (modes.stationary(met), np.arange(count))
    failed = [process.failed_by(time)[0] for time in times]
    curves = [Curve("reliability", times, [1 - each for each in failed]), Curve("unreliability", times, failed)]
    chances = np.array([np.bincount(groups, process.state_probabilities(time), count) for time in times]).T.tolist()
    states = [Curve(f"mode {at // 2}, {('met', 'missed')[at % 2]}", times, each) for at, each in enumerate(chances)]
    return [
        Plot("Reliability over time", "hours", "probability", curves, log_y=0 < failed[-1] < 0.01),
        Plot("State probabilities", "hours", "probability", states, log_y=True),
    ]
