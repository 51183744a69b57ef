"""What one sequence of failures does to a design, window by window."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.language.errors import StudyError, suggest
from designer.models.dynamic.designs import Design
from designer.models.dynamic.explaining import responses, wording
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts.lines import Line, Test
from designer.models.dynamic.verdicts.tree import FAILED, UNSETTLED
from designer.models.sections import Section, Table


def check_scenario(spec: DynamicSpec, name: str) -> None:
    if name not in spec.scenarios:
        hint = suggest(name, spec.scenarios) if spec.scenarios else "This model has no `scenarios`."
        raise StudyError(f"there is no scenario '{name}'. {hint}")


def parse_failures(design: Design, failures: Sequence[str]) -> list[int]:
    """The events that PART[:MODE] names. A mode that only `then` leads to may also come first."""
    events, offered = design.chain.events(len(design.findings.trips)), dict[str, dict[str, list[int]]]()
    for event, name in enumerate(design.event_names()):
        path, _, mode = name.partition(":")
        offered.setdefault(path, {}).setdefault(mode, []).append(event)
    sequence: list[int] = []
    for failure in failures:
        path, _, mode = failure.partition(":")
        if path not in offered:
            raise StudyError(f"there is no part '{path}' that can fail in this design. {suggest(path, offered)}")
        modes = offered[path]
        if (mode := mode or (next(iter(modes)) if len(modes) == 1 else "")) not in modes:
            raise StudyError(f"give a mode of '{path}', as {path}:MODE. {suggest(mode, modes)}")
        before = [event for event in sequence if events.part[event] == events.part[modes[mode][0]]]
        state = events.state[before[-1]] if before else 0
        if not (possible := [event for event in modes[mode] if events.origin[event] == state]):
            earlier = next(name for name, each in modes.items() if before[-1] in each)
            raise StudyError(f"'{path}' has already failed, and no `then` leads from {earlier} to {mode}.")
        sequence.append(possible[0])
    return sequence


def _tests(design: Design, at: float | None) -> list[Test]:
    if at is None:
        return design.bench.tests
    tests = []
    for name, simulator in design.bench.simulators.items():
        rate = simulator.diagram.rate
        if not 0 <= at * rate < simulator.window or abs(at * rate - round(at * rate)) > 1e-6:
            raise StudyError(
                f"a failure cannot strike at {at:g} s. Give a multiple of {1 / rate:g} s that is inside the window of "
                f"{simulator.window / rate:g} s."
            )
        tests += design.bench.tests_at(name, [round(at * rate)])
    return tests


class _Trace:
    """One sequence in one test: the fate and the metrics of each of its beginnings."""

    def __init__(self, line: Line, sequence: list[int]) -> None:
        self.line, self.length = line, len(sequence)
        judged = [line.judge(np.array([sequence[:count]], np.int32)) for count in range(len(sequence) + 1)]
        self.fates, self.metrics = [int(fate[0]) for fate, _ in judged], [metrics[0] for _, metrics in judged]

    def severity(self) -> tuple[int, int, float]:
        excess = np.nan_to_num(self.line.meters.excess(self.metrics[-1], self.length), nan=-np.inf)
        return self.fates[-1] == FAILED, max(self.fates), float(excess.max())

    def cells(self, count: int) -> list[Any]:
        names, metrics = list(self.line.simulator.spec.requirements), self.metrics[count]
        verdict = wording.verdict(self.fates[count], metrics, self.line.meters.excess(metrics, count), names)
        return [verdict + ", unsettled" * (self.fates[count] == UNSETTLED), *metrics.tolist()]


def sections(design: Design, failures: Sequence[str], at: float | None) -> list[Section]:
    sequence, bench, events = parse_failures(design, failures), design.bench, design.event_names()
    tests = [test for test in _tests(design, at) if test.shortest <= len(sequence)]
    traces = [_Trace(Line(bench.simulators[test.scenario], test, to_the_end=True), sequence) for test in tests]
    worst, names = max(traces, key=_Trace.severity), list(design.spec.requirements)
    line, label = worst.line, bench.label(worst.line.test)
    rows = [["no failure", None, *worst.cells(0)]]
    for count, event in enumerate(sequence, 1):
        rows.append([events[event], (line.start(count) + line.test.instant) / line.simulator.diagram.rate])
        rows[-1] += worst.cells(count)
    rows.append(["the limits at the end", None, "", *line.meters.limits(len(sequence)).tolist()])
    notes = [f"In the test {label}{', the worst' * (len(tests) > 1)}."] * (len(tests) > 1 or bool(line.test.scenario))
    notes += ["Each row starts from the initial state, with the rows above it present."] * (
        line.test.afresh is not None
    )
    if worst.fates[-1] == FAILED and np.isinf(worst.metrics[-1]).all() and (fault := line.first_fault(sequence)):
        notes.append(f"{fault}.")
    found: list[Section] = [Table("Windows", ["failure", "at (s)", "verdict", *names], rows, " ".join(notes))]
    if len(tests) > 1:
        listed = [[bench.label(each.line.test), *each.cells(len(sequence))] for each in traces]
        found.append(Table("Tests", ["test", "verdict", *names], listed, "The last failure's window in each."))
    return [*found, *responses.plots(line, sequence, wording.story(events[event] for event in sequence))]
