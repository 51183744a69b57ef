"""The fixed reference: signals of the default design's fault-free simulation, in one scenario."""

import math
from functools import cached_property

import numpy as np

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.errors import StudyError
from designer.language.syntax import number
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.models.dynamic.diagram.schema import Step
from designer.models.dynamic.schema import DynamicSpec
from designer.numerics.simulation.machine import DIVERGED

_LOOK_AHEAD = 16  # windows over which a slow divergence is looked for
_POLYNOMIAL_GROWTH = 20.0  # in twice the time; a ramp through three integrators grows 16-fold
_REMEDY = "Give the parameters stable defaults, or each requirement a `reference` or a `target`."


class Reference:
    """It is simulated as far as it is asked for, once for all designs.

    The trace has a column for each requirement's reference, and then one for each requirement's own signal.
    """

    def __init__(self, blueprint: Blueprint, spec: DynamicSpec, scope: Scope, label: str) -> None:
        self.spec, self.label = spec, label
        self.diagram = diagram = Diagram(blueprint, scope, [])
        requirements = spec.requirements.values()
        wanted = [(each.reference or each.signal) if each.has_reference else None for each in requirements]
        wanted += [each.signal if each.metric == "overshoot" else None for each in requirements]
        self.probes = [number(0) if each is None else diagram.signal(each, diagram.root) for each in wanted]
        diagram.resolver.check_channels()
        self.rate, self.runner = diagram.rate, Runner(Lowering(diagram, True), self.probes)
        self.window = max(1, round(spec.window.number(scope) * self.rate))
        self.state, self.trace = self.runner.initial.copy(), np.zeros((0, len(self.probes)))
        self._sizes: dict[tuple[int, int], np.ndarray] = {}

    def _up_to(self, steps: int) -> np.ndarray:
        if steps > len(self.trace):
            end = math.ceil(steps / self.window) * self.window + 1
            self.trace = np.vstack([self.trace, self.runner.traces(self.state, len(self.trace), end)[0]])
        return self.trace[:steps]

    def at(self, seconds: np.ndarray, index: int) -> np.ndarray:
        """One requirement's. Interpolated, where a design has another sample rate than the default one."""
        steps = np.round(seconds * self.rate, 6)
        first, end = math.floor(steps[0]), math.ceil(steps[-1]) + 1
        values = self._up_to(end)[first:, index]
        if not (np.abs(values) <= DIVERGED).all():
            raise self._diverged(end)
        return np.interp(steps, np.arange(first, end), values)

    def _diverged(self, end: int) -> StudyError:
        fault = self.runner.first_fault(self.runner.initial, 0, end)
        return self.spec.error(
            f"the default design diverges without any failure{self.label}{f' ({fault})' * bool(fault)}, so it is no "
            f"reference. {_REMEDY}",
            "requirements",
        )

    @cached_property
    def warnings(self) -> list[str]:
        """A slow divergence stays finite for many windows. It shows as growth that outruns any likely power of time."""
        windows = _LOOK_AHEAD if self.runner.resumes_cheaply else _LOOK_AHEAD // 4
        end = min(windows * self.window, max(self.window, limits.WINDOW_STEPS))
        trace = np.nan_to_num(np.abs(self._up_to(end)[:, : len(self.spec.requirements)]), nan=np.inf, posinf=np.inf)
        if end < 4:
            return []
        early, middle, late = (trace[: end // parts].max(axis=0) for parts in (4, 2, 1))
        growing = (late > _POLYNOMIAL_GROWTH * middle) & (middle > math.sqrt(_POLYNOMIAL_GROWTH) * early) & (early > 0)
        return [
            f"the default design diverges without any failure{self.label}, so it is no reference for '{name}'. "
            + _REMEDY
            for name, diverges in zip(self.spec.requirements, growing | (late > DIVERGED))
            if diverges
        ][:1]

    def step_sizes(self, seconds: np.ndarray, index: int) -> np.ndarray:
        """The signed size of the reference's latest move: from where it left a level or turned, to where it ends."""
        steps = np.floor(np.round(seconds * self.rate, 6)).astype(int)
        sizes = np.empty(len(steps))
        # A move is cut off at its window's end, so that the sizes do not depend on how far the trace has come.
        for window in np.unique(steps // self.window).tolist():
            if (index, window) not in self._sizes:
                values = self._up_to((window + 1) * self.window)[:, index]
                self._sizes[index, window] = _move_sizes(values, self._first_level(index))[-self.window :].copy()
            inside = steps // self.window == window
            sizes[inside] = self._sizes[index, window][steps[inside] % self.window]
        return sizes

    def _first_level(self, index: int) -> float:
        """Where a reference that is already there at 0 s has stepped from."""
        probe, trace = self.probes[index], self._up_to(self.window)
        source = self.diagram.instances[probe.value[0]] if probe.op == "signal" else None
        if source and isinstance(source.spec, Step) and source.numbers[0]["at"] == 0 and source.numbers[0]["amplitude"]:
            return source.numbers[0]["offset"]
        aim, response = trace[0, index], trace[:, len(self.spec.requirements) + index]
        distance = aim - response[0]
        held = np.logical_and.accumulate(trace[:, index] == aim)
        travels = abs(distance) > 1e-9 * abs(aim) and ((response[held] - response[0]) / distance).max() >= 0.5
        return response[0] if travels else 0.0


def _move_sizes(values: np.ndarray, first_level: float) -> np.ndarray:
    """For each sample, the size of the latest run of changes in one direction. Zero before the first."""
    changes = np.diff(values, prepend=first_level)
    changes[np.abs(changes) <= 1e-12 * np.abs(values)] = 0
    direction = np.sign(changes)
    starts = (direction != 0) & (direction != np.append(0, direction[:-1]))
    starts[1:2] = direction[1:2] != 0  # a move from 0 s on is not part of the step to the first value
    move = np.cumsum(starts)
    return np.bincount(move, changes)[move]
