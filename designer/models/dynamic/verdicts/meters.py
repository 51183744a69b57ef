"""The registers that gather each requirement's metric while a simulation advances."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.schema import Requirement
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Value

PEAK, TROUGH, SUM, LAST_OUTSIDE = range(4)  # what a register gathers


class References(Protocol):
    def at(self, seconds: np.ndarray, index: int) -> np.ndarray: ...

    def step_sizes(self, seconds: np.ndarray, index: int) -> np.ndarray: ...


class Meter(NamedTuple):
    requirement: int
    gathers: int
    register: int


class Meters:
    """A reading is (rows, meters), with troughs negated so that higher is always worse.

    Readings only ever grow over a window, so a simulation can fail early. `judged` holds each requirement's signal,
    and its target or None.
    """

    def __init__(
        self,
        lowering: Lowering,
        requirements: Sequence[Requirement],
        judged: Sequence[tuple[Node, Node | None]],
        references: Callable[[], References],
    ) -> None:
        self.requirements, self.references = requirements, references
        self.diagram, self.meters = lowering.diagram, list[Meter]()
        for index, (signal, target) in enumerate(judged):
            self._add(lowering, index, lowering.tree(signal), target)
        self.owner, self.gathers, self.registers = np.array(self.meters).T
        self._firsts = np.unique(self.owner, return_index=True)[1]
        self._signs = np.where(self.gathers == TROUGH, -1.0, 1.0)
        self._summed = self.gathers == SUM
        self._empty = np.where(self.gathers <= TROUGH, -op.DIVERGED * self._signs, 0.0)
        self._kinds = np.array([each.metric for each in requirements])
        self.is_minimum = self._kinds == "minimum"
        self._limits: dict[int, np.ndarray] = {}

    def _add(self, lowering: Lowering, index: int, signal: Value, target: Node | None) -> None:
        program, requirement, rate = lowering.program, self.requirements[index], self.diagram.rate
        metric, references = requirement.metric, self.references

        def gather(gathers: int, value: Value) -> None:
            register = program.state()
            if gathers == SUM:
                program.update(register, program.total([(1.0, register), (1.0, value)]))
            else:
                program.update(register, program.emit(op.SMALLER if gathers == TROUGH else op.LARGER, register, value))
            self.meters.append(Meter(index, gathers, register.number))

        def inverse_sizes(steps: np.ndarray) -> np.ndarray:
            sizes = references().step_sizes(steps / rate, index)
            return np.divide(1, sizes, out=np.zeros(len(steps)), where=sizes != 0)

        error = signal
        if target is not None:
            error = program.minus(signal, lowering.tree(target))
        elif requirement.has_reference:
            error = program.minus(signal, lowering.source(lambda steps: references().at(steps / rate, index)))
        if metric == "overshoot":
            error = program.times(error, lowering.source(inverse_sizes))
        if metric == "rms":
            gather(SUM, program.times(error, error))
        if requirement.band is not None:
            outside = program.emit(op.LESS, self.number(requirement.band), program.emit(op.ABSOLUTE, error))
            steps_done = lowering.source(lambda steps: steps + 1)
            gather(LAST_OUTSIDE, program.where(outside, steps_done, 0.0))
        if metric not in ("rms", "minimum"):
            gather(PEAK, error)
        if metric in ("deviation", "settling_time", "minimum"):
            gather(TROUGH, error)

    def number(self, expression: Expression) -> float:
        return self.diagram.resolver.number(expression, self.diagram.root)

    def clear(self, states: np.ndarray) -> None:
        states[:, self.registers] = self._empty

    def take(self, states: np.ndarray) -> np.ndarray:
        """The reading since the meters were last cleared. It clears them."""
        reading = states[:, self.registers] * self._signs
        self.clear(states)
        return reading

    def joined(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        return np.where(self._summed, earlier + later, np.maximum(earlier, later))

    def metrics(self, reading: np.ndarray, diverged: np.ndarray, clock: int, end: int, window: int) -> np.ndarray:
        """Of a window that ends at step `end`, with settling times counted from step `clock`.

        A simulation that diverged has the worst possible value in every metric.
        """
        kinds = self._kinds
        values = np.maximum.reduceat(reading, self._firsts, axis=1)
        floored = (kinds == "deviation") | (kinds == "overshoot")
        values[:, floored] = np.maximum(values[:, floored], 0)
        values[:, kinds == "rms"] = np.sqrt(values[:, kinds == "rms"] / window)
        last = reading[:, self.gathers == LAST_OUTSIDE]
        settling = np.maximum(0, last - clock) / self.diagram.rate
        values[:, kinds == "settling_time"] = np.where(last == end, np.inf, settling)
        values[diverged | np.isnan(values).any(axis=1)] = np.inf
        return np.where(self.is_minimum, -values, values) + 0.0

    def limits(self, failures: int) -> np.ndarray:
        """NaN where a metric is only measured."""
        if failures not in self._limits:
            chosen = [each.limit_after(failures) for each in self.requirements]
            self._limits[failures] = np.array([np.nan if limit is None else self.number(limit) for limit in chosen])
        return self._limits[failures]

    def excess(self, metrics: np.ndarray, failures: int) -> np.ndarray:
        """How far each metric is past its limit, as a share of the limit: above 0 it is missed. NaN with no limit."""
        limits = self.limits(failures)
        beyond = np.where(self.is_minimum, limits - metrics, metrics - limits)
        return beyond / np.where(limits == 0, 1, np.abs(limits))

    def worse(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.where(self.is_minimum, np.fmin(one, other), np.fmax(one, other))

    def gauges(self, reading: np.ndarray, steps: int) -> np.ndarray:
        """A stretch's reading in the units of `gauge_limits`."""
        return np.where(self._summed, np.sqrt(np.abs(reading) / steps), reading)

    def gauge_limits(self, failures: int, latest: np.ndarray) -> np.ndarray:
        """What each meter must stay under, given its `latest` gauge; NaN if it is not watched.

        A settling time's error is watched against its band, once it is inside.
        """
        limits = np.where(self.is_minimum, -1, 1) * self.limits(failures)
        found = np.tile(np.where(self.gathers == LAST_OUTSIDE, np.nan, limits[self.owner]), (len(latest), 1))
        for index, requirement in enumerate(self.requirements):
            if requirement.band is not None and not np.isnan(limits[index]):
                band, sides = self.number(requirement.band), (self.owner == index) & (self.gathers != LAST_OUTSIDE)
                found[:, sides] = np.where(latest[:, sides] <= band, band, np.nan)
        return found
