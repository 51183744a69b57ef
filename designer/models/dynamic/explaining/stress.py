"""Tries a design under tests that its study did not list: other instants, and a longer window.

Every single failure meets every extra test. The likeliest longer sequences meet those that pressed the single ones
hardest. So the growth that is found is real, and there may be more.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from designer.models.dynamic.designs import Design
from designer.models.dynamic.explaining.wording import joined
from designer.models.dynamic.pricing import Pricing
from designer.models.dynamic.verdicts.judge import survive_all
from designer.models.dynamic.verdicts.lines import Line
from designer.models.dynamic.verdicts.tree import FAILED

NOTABLE_GROWTH = 1.5
_INSTANTS = 8
_LONGER = 3  # times the window
_HARDEST = 3  # extra tests that longer sequences meet
_LIKELIEST = 128  # rows of each length


class _Extra(NamedTuple):
    lines: list[Line]
    words: str
    remedy: str


def _instants(design: Design, scenario: str) -> list[int]:
    """Spread over one period of the commands, or else over half the window, and where a command starts."""
    simulator = design.bench.simulators[scenario]
    span = min(simulator.period or simulator.window / 2, 0.75 * simulator.window)
    unit = max(1, 10 ** math.floor(math.log10(span / _INSTANTS)) // 10)  # in steps, for round numbers
    # A quarter of the way into each share: just after a command's edge is often the worst.
    spread = [round((share + 0.25) * span / _INSTANTS / unit) * unit for share in range(_INSTANTS)]
    listed = {test.instant for test in design.bench.tests if test.scenario == scenario}
    return sorted({*spread, *design.bench.command_starts(scenario, ramps=False)} - listed)


def _extras(design: Design) -> tuple[list[_Extra], str]:
    extras, instants, windows = [], set[float](), set[float]()
    for name, simulator in design.bench.simulators.items():
        rate, where = simulator.diagram.rate, f" in the scenario '{name}'" * bool(name)
        for instant in _instants(design, name):
            lines = [
                Line(simulator, test._replace(shortest=max(1, test.shortest)))
                for test in design.bench.tests_at(name, [instant])
            ]
            seconds = instant / rate
            extras.append(_Extra(lines, f"failures at {seconds:g} s{where}", f"add {seconds:g} to `inject_at`"))
            instants.add(seconds)
        longer = simulator.with_window(_LONGER * simulator.window)
        lines, seconds = [Line(longer, design.bench.tests_at(name, simulator.instants)[0])], longer.window / rate
        extras.append(_Extra(lines, f"a window of {seconds:g} s{where}", f"lengthen `window` to {seconds:g}"))
        windows.add(seconds)
    tried = f"Failures at {joined(f'{at:g}' for at in sorted(instants))} s; a" if instants else "A"
    return extras, f"{tried} window of {joined(f'{each:g}' for each in sorted(windows))} s."


class _Stress:
    def __init__(self, design: Design) -> None:
        self.design, self.times = design, np.array([design.time])
        exploration, _ = design.explore()
        self.events, self.verdicts = exploration.events, exploration.verdicts
        entered = Pricing(self.events, self.verdicts).chances(design.rates, self.times).entered[:, 0]
        self.weight = entered * self.verdicts.alike

    def unreliability(self, lost: np.ndarray) -> float:
        """With the marked sequences failed too, and so all that come from them never reached."""
        verdicts, lost = self.verdicts, lost.copy()
        for length in range(1, verdicts.length.max() + 1):
            rows = np.flatnonzero(verdicts.length == length)
            lost[rows] |= lost[verdicts.parent[rows]]
        changed = dataclasses.replace(verdicts, fate=np.where(lost, FAILED, verdicts.fate), open=verdicts.open & ~lost)
        return float(Pricing(self.events, changed).figures(self.design.rates, self.times).upper[0])

    def meet(self, extra: _Extra, length: int, lost: np.ndarray) -> float:
        """Marks the sequences of one length that fail as `lost`. Gives how near they come to a limit, on average."""
        verdicts = self.verdicts
        rows = np.flatnonzero(verdicts.survived & (verdicts.length == length) & ~lost[verdicts.parent.clip(0)])
        rows = rows if length == 1 else rows[np.argsort(-self.weight[rows], kind="stable")[:_LIKELIEST]]
        if not len(rows) or all(length < line.test.shortest for line in extra.lines):
            return 0.0
        fate, _, metrics = survive_all(extra.lines, verdicts.sequences(rows))
        lost[rows] = fate == FAILED
        excess = np.nan_to_num(extra.lines[0].meters.excess(metrics, length), nan=-1.0).max(axis=1)
        return float(self.weight[rows] @ excess.clip(-1, 0))


def stress(design: Design) -> dict[str, Any]:
    tester, (extras, tried) = _Stress(design), _extras(design)
    lost = np.zeros((len(extras), len(tester.weight)), bool)
    stated = tester.unreliability(lost[0])
    pressure = [[tester.meet(extra, length, marks) for length in (0, 1)][1] for extra, marks in zip(extras, lost)]
    for at in np.argsort(pressure, kind="stable")[::-1][:_HARDEST]:
        for length in range(2, tester.verdicts.length.max() + 1):
            tester.meet(extras[at], length, lost[at])
    stressed, chosen, covered = tester.unreliability(lost.max(axis=0)), list[_Extra](), np.zeros(lost.shape[1], bool)
    # The fewest tests to add, after which the rest of what was found is not notable.
    while stressed > NOTABLE_GROWTH * tester.unreliability(covered):
        best = int(np.argmax([tester.unreliability(covered | marks) for marks in lost]))
        chosen.append(extras[best])
        covered |= lost[best]
    found = {"unreliability": stated, "stressed": stressed, "tried": tried, "test": "", "remedy": "", "warning": ""}
    if chosen:
        test, remedy = joined(each.words for each in chosen), joined(dict.fromkeys(each.remedy for each in chosen))
        remedy = f"{remedy[0].upper()}{remedy[1:]}."
        warning = (
            f"its unreliability grows from {stated:.2g} to at least {stressed:.2g} under tests that the study does not "
            f"list, above all {test}. {remedy}"
        )
        found |= {"test": test, "remedy": remedy, "warning": warning}
    return found
