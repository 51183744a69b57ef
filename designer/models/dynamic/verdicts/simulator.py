"""Simulates windows of one design, for many sequences at once, and judges each against the requirements."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from designer.language.expression import Expression
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.models.dynamic.schema import Requirement
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Slot, Value

References = Callable[[np.ndarray], np.ndarray]  # from seconds to one column for each requirement
_CHECKS = (0.1, 0.25, 0.5, 1.0)  # shares of the time after the injection at which failed runs are dropped


class Event(NamedTuple):
    part: Instance
    origin: int
    state: int
    rate: float

    @property
    def name(self) -> str:
        return f"{self.part.path}:{self.part.states[self.state - 1].name}"


class Simulator:
    def __init__(self, diagram: Diagram, references: References, shortcuts: bool) -> None:
        spec, scope = diagram.blueprint.spec, diagram.scope
        self.diagram, self.references, self.shortcuts = diagram, references, shortcuts
        self.requirements = list(spec.requirements.values())
        self.window = diagram.steps(spec.window.number(scope), spec.window, "the window")
        self.inject_at = diagram.steps(spec.inject_at.number(scope), spec.inject_at, "inject_at")
        if self.inject_at >= self.window:
            raise spec.error(
                "a failure must strike before the window ends. Lower it, or lengthen `window`.", "inject_at"
            )
        lowering = Lowering(diagram, shortcuts)
        self.meters = [self._meter(lowering, index, each) for index, each in enumerate(self.requirements)]
        self.runner = Runner(lowering, diagram.judged)
        self.parts = list(lowering.settings)
        self.events = [Event(part, *move) for part in self.parts for move in part.moves]
        self.mode_registers = [mode.number for mode, _ in lowering.settings.values()]
        self._settings = {part: [slot.number for slot in slots] for part, slots in lowering.settings.items()}
        self._kinds = np.array([each.metric for each in self.requirements])

    def _meter(self, lowering: Lowering, index: int, requirement: Requirement) -> int:
        """A register that gathers the metric over a window. It only ever grows, so a run can fail early."""
        program, metric, rate = lowering.program, requirement.metric, self.diagram.rate
        signal, meter = lowering.tree(self.diagram.judged[index]), program.state()
        following: Value
        if metric in ("maximum", "minimum"):
            following = program.emit(op.LARGER, meter, program.times(1.0 if metric == "maximum" else -1.0, signal))
        else:
            column = lowering.column(lambda steps: self.references(steps / rate)[:, index])
            target = program.emit(op.SOURCE, k=column)
            error = program.minus(signal, target)
            if metric == "deviation":
                following = program.emit(op.WORST, signal, meter, k=column)
            elif metric == "rms":
                following = program.total([(1.0, meter), (error, error)])
            elif metric == "overshoot":
                beyond = program.where(target, program.emit(op.DIVIDE, error, target), 0.0)
                following = program.emit(op.LARGER, meter, beyond)
            else:
                assert requirement.band is not None
                band = self.number(requirement.band)
                elapsed: Slot = lowering.source(lambda steps: steps % self.window + 1)
                following = program.where(program.emit(op.LESS, band, program.emit(op.ABSOLUTE, error)), elapsed, meter)
        program.update(meter, following)
        return meter.number

    def number(self, expression: Expression) -> float:
        return self.diagram.resolver.number(expression, self.diagram.root)

    def limits(self, failures: int) -> np.ndarray:
        """NaN where a metric is only measured."""
        chosen = [
            [each.limit, *each.after_failure][min(failures, len(each.after_failure))] for each in self.requirements
        ]
        return np.array([np.nan if limit is None else self.number(limit) for limit in chosen])

    def metrics(self, states: np.ndarray, failures: int) -> np.ndarray:
        """A run that diverged has the worst possible value in every metric."""
        values, kinds = states[:, self.meters], self._kinds
        values[:, kinds == "rms"] = np.sqrt(values[:, kinds == "rms"] / self.window)
        last = values[:, kinds == "settling_time"]
        settled = np.maximum(0, last - self.inject_at * bool(failures)) / self.diagram.rate
        values[:, kinds == "settling_time"] = np.where(last == self.window, np.inf, settled)
        values[self.diverged(states)] = np.inf
        return np.where(kinds == "minimum", -values, values) + 0.0

    def diverged(self, states: np.ndarray) -> np.ndarray:
        return ~((states.max(axis=1) <= op.DIVERGED) & (states.min(axis=1) >= -op.DIVERGED))

    def missed(self, metrics: np.ndarray, failures: int) -> np.ndarray:
        limits = self.limits(failures)
        return np.where(self._kinds == "minimum", metrics < limits, metrics > limits)

    def start(self, failures: int) -> int:
        """The step at which a sequence's last window opens. The first failure's opens at 0, like the fault-free one."""
        return max(0, failures - 1) * self.window

    def open_window(self, states: np.ndarray, failures: int, traced: bool = False) -> np.ndarray | None:
        """From the end of the last window to just before the next failure strikes."""
        states[:, self.meters] = np.where(np.isin(self._kinds, ["maximum", "minimum"]), -op.DIVERGED, 0.0)
        return self.runner.advance(states, self.start(failures), self.start(failures) + self.inject_at, traced)

    def strike(self, states: np.ndarray, rows: np.ndarray | int, event: Event, position: int) -> None:
        mode, order = self._settings[event.part]
        states[rows, mode], states[rows, order] = event.state, position

    def close_window(self, states: np.ndarray, failures: int, to_the_end: bool) -> tuple[np.ndarray, np.ndarray]:
        """The metrics, and which rows survive. A failed run's metrics are lower bounds unless run `to_the_end`."""
        start, length = self.start(failures) + self.inject_at, self.window - self.inject_at
        ends = [start + round(share * length) for share in (_CHECKS if self.shortcuts and not to_the_end else [1])]
        metrics, alive, running = np.empty((len(states), len(self.meters))), np.arange(len(states)), states
        for first, end in zip([start, *ends], ends):
            self.runner.advance(running, first, end)
            metrics[alive] = found = self.metrics(running, failures)
            passed = ~(self.missed(found, failures).any(axis=1) | self.diverged(running))
            if not passed.all():
                alive, running = alive[passed], running[passed]
        states[alive] = running
        return metrics, np.isin(np.arange(len(states)), alive)

    def replay(self, sequence: Sequence[Event]) -> list[tuple[np.ndarray, np.ndarray, bool]]:
        """For the fault-free window and each failure's: the judged signals, the metrics, and whether it diverged."""
        states, windows = self.runner.initial.copy(), []
        for failures, event in enumerate([None, *sequence]):
            states = self.runner.initial.copy() if failures == 1 else states
            before = self.open_window(states, failures, traced=True)
            if event is not None:
                self.strike(states, 0, event, failures)
            start = self.start(failures)
            after = self.runner.advance(states, start + self.inject_at, start + self.window, traced=True)
            assert before is not None and after is not None
            windows.append(
                (np.vstack([before, after]), self.metrics(states, failures)[0], bool(self.diverged(states)[0]))
            )
        return windows
