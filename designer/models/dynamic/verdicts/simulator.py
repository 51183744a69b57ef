"""One design in one scenario, compiled: it advances many simulations at once, and strikes them with events."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from designer.language import limits
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.models.dynamic.diagram.schema import Noise
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts import commands
from designer.models.dynamic.verdicts.lumping import Shapes
from designer.models.dynamic.verdicts.masking import Masking, Strike
from designer.models.dynamic.verdicts.meters import Meters, References
from designer.numerics.simulation import specialising
from designer.numerics.simulation.machine import DIVERGED, Code

_SCATTER = 2.5  # standard deviations of the noise by which two stretches' peaks may differ by chance


class Simulator:
    """Times are in steps. While `tape` is a list, it collects the first row's signals and targets."""

    def __init__(
        self,
        spec: DynamicSpec,
        shapes: Shapes,
        strikes: Sequence[Strike],
        references: Callable[[], References],
        shortcuts: bool,
    ) -> None:
        diagram = shapes.diagram
        self.shapes = shapes
        self.spec, self.diagram, self.shortcuts, scope = spec, diagram, shortcuts, diagram.scope
        self.window = diagram.steps(spec.window.number(scope), spec.window, "the window")
        self.instants = list(dict.fromkeys(diagram.steps(at.number(scope), at, "inject_at") for at in spec.inject_at))
        if max(self.instants) >= self.window:
            raise spec.error(
                "a failure must strike before the window ends. Lower it, or lengthen `window`.", "inject_at"
            )
        self.follow = math.ceil(spec.follow.number(scope) * diagram.rate - 1e-6)
        if self.follow > limits.WINDOW_STEPS:
            raise spec.error(f"this is {self.follow} steps. Make it at most {limits.WINDOW_STEPS}.", "follow")
        self.follow_all = spec.follow_all.whole(scope) if self.follow else -1
        requirements, nodes = list(spec.requirements.values()), iter(diagram.judged)
        judged = [(next(nodes), None if each.target is None else next(nodes)) for each in requirements]
        limited = [node for each, pair in zip(requirements, judged) if each.is_limited for node in pair if node]
        self.influences = commands.upstream(diagram, limited)
        by_path = {part.path: part for part in (*diagram.hosts, *diagram.blocks)}
        lowering = Lowering(diagram, shortcuts, trips=[by_path[each.path] for each in strikes if each.trip])
        self.meters = Meters(lowering, requirements, judged, references)
        idle = lowering.program.setting()  # for `Masking.nothing` to strike
        self.runner = Runner(lowering, diagram.judged)
        settings = [(lowering.trips if each.trip else lowering.settings)[by_path[each.path]] for each in strikes]
        registers = np.array([(mode.number, position.number) for mode, position in (*settings, (idle, idle))])
        self._mode_register, self._position_register = registers.T
        self._mode = np.array([*(each.state for each in strikes), 0], float)
        self.passing = np.array([*(each.trip and not by_path[each.path].spec.latch for each in strikes), False])
        self._masking = Masking(shapes, strikes) if shortcuts else None
        self.tape: list[np.ndarray] | None = None

    @cached_property
    def _specialiser(self) -> specialising.Specialiser | None:
        runner = self.runner
        if self.shortcuts and not runner.has_calls and specialising.applies_to(runner.code):
            return specialising.Specialiser(runner.code, runner.initial.shape[1])
        return None

    def replace_program(self, code: Code, more_registers: int) -> None:
        """Before its first use, by one with more persistent registers after its own."""
        self.runner.code, self.runner.initial = code, np.pad(self.runner.initial, ((0, 0), (0, more_registers)))

    def with_window(self, steps: int) -> Self:
        other = copy.copy(self)
        other.window, other.period, other.scatter = steps, self.period, self.scatter
        return other

    def start(self, failures: int) -> int:
        """The step at which a sequence's last window opens. The first failure's opens at 0, like the fault-free one."""
        return max(0, failures - 1) * self.window

    def initial(self, count: int) -> np.ndarray:
        states = np.repeat(self.runner.initial, count, axis=0)
        self.meters.clear(states)
        return states

    def advance(self, states: np.ndarray, first: int, end: int) -> None:
        if self._specialiser and self.tape is None and end - first >= specialising.FEWEST_STEPS:
            self._specialiser.advance(states, first, self.runner.table(first, end))
        elif end > first and len(states):
            trace = self.runner.advance(states, first, end, traced=self.tape is not None)
            if self.tape is not None and trace is not None:
                self.tape.append(trace)

    def distinct(self, sequences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sequences that need simulating, and which of those stands for each of the given ones.

        Neighbours fail the same parts, so that a batch leaves most of the program out.
        """
        if self._masking is None or not sequences.size:
            return sequences, np.arange(len(sequences))
        simple = self._masking.simplified(sequences)
        order = np.lexsort([*simple.T[::-1], *self._mode_register[simple].T[::-1]])
        is_new = np.append(True, (np.diff(simple[order], axis=0) != 0).any(axis=1))
        return simple[order[is_new]], (np.cumsum(is_new) - 1)[np.argsort(order)]

    def strike(self, states: np.ndarray, events: np.ndarray, position: int) -> None:
        """Each row with its own event, which is the `position`-th of its sequence."""
        rows = np.arange(len(states))
        states[rows, self._mode_register[events]] = self._mode[events]
        states[rows, self._position_register[events]] = position

    def repeat_trips(self, states: np.ndarray, earlier: np.ndarray) -> None:
        """Once more, each false alarm among the `earlier` events (rows, length) whose monitor does not latch."""
        rows, positions = np.nonzero(self.passing[earlier])
        events = earlier[rows, positions]
        states[rows, self._mode_register[events]] = self._mode[events]

    def diverged(self, states: np.ndarray) -> np.ndarray:
        return ~(np.abs(states).max(axis=1) <= DIVERGED)

    @cached_property
    def period(self) -> int:
        hosts = [block.host for block in self.influences if block.host is not None]
        return commands.period([*self.influences, *hosts], self.diagram.rate, 4 * self.window)

    @cached_property
    def scatter(self) -> np.ndarray:
        """For each meter, how much its peaks differ from stretch to stretch through noise alone."""
        if not any(isinstance(block.spec, Noise) for block in self.influences):
            return np.zeros(len(self.meters.owner))
        quiet = Runner(Lowering(self.diagram, True, noise=lambda *_: 0.0), self.diagram.judged)
        with_noise, without = (each.traces(each.initial.copy(), 0, self.window)[0] for each in (self.runner, quiet))
        deviations = iter(np.nan_to_num(np.sqrt(np.mean((with_noise - without) ** 2, axis=0))).tolist())
        found = []
        for index, each in enumerate(self.meters.requirements):
            deviation = math.hypot(next(deviations), 0 if each.target is None else next(deviations))
            if each.metric == "overshoot":
                last = np.array([(self.window - 1) / self.diagram.rate])
                deviation /= abs(self.meters.references().step_sizes(last, index)[0]) or 1
            found.append(deviation * (0.5 if each.metric == "rms" else _SCATTER))
        return np.array(found)[self.meters.owner]
