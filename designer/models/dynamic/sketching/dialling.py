"""Builds one design's simulators so that each lane can have its own gains, limits and tolerances.

Which numbers of a program follow a name, and how, is found by building it with that name changed. The name is a *dial*
if they follow it in straight lines and nothing else changes; a further build, with all the dials changed, checks that.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.models.dynamic.verdicts.bench import Bench
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.numerics.simulation import dials

# Shares of the way from one end of a name's span to the other. They are irrational and differ from name to name, since
# numbers that happen to be 0, 1 or equal give another program.
_BASE, _CHANGED, _CHECKED = 0.4 * 2**0.5, 0.1 * 3**0.5, 0.4 * 5**0.5
_STAGGER = 0.01 * 7**0.5


class _Build(NamedTuple):
    bench: Bench
    fixed: Hashable  # all that no dial may change
    numbers: np.ndarray  # for each scenario in turn, the program's constants and then its initial state


class _Probe:
    """Builds the bench with some of the names moved from their base values."""

    def __init__(
        self, bench_at: Callable[[Scope], Bench], scope: Scope, spans: Mapping[str, tuple[float, float]]
    ) -> None:
        self._bench_at, self._spans = bench_at, spans
        self.scope = {**scope, **{name: self._value(name, _BASE) for name in spans}}

    def _value(self, name: str, share: float) -> float:
        low, high = self._spans[name]
        return low + (high - low) * ((share + _STAGGER * list(self._spans).index(name)) % 1)

    def move(self, name: str, share: float) -> float:
        return self._value(name, share) - self.scope[name]

    def build(self, names: Sequence[str], share: float) -> _Build | None:
        try:
            bench = self._bench_at(self.scope | {name: self._value(name, share) for name in names})
            each = bench.simulators.values()
            fixed = tuple(bench.tests), *map(_fixed_part, each)
        except DesignerError:
            return None
        numbers = [array.ravel() for one in each for array in (one.runner.code.constants, one.runner.initial)]
        return _Build(bench, fixed, np.concatenate(numbers))


class Dialled:
    """`names` are the dials."""

    @staticmethod
    def of(
        bench_at: Callable[[Scope], Bench], scope: Scope, spans: Mapping[str, tuple[float, float]]
    ) -> "Dialled | None":
        """`spans` are the names to try, each with its lowest and highest value. None if none is a dial."""
        probe = _Probe(bench_at, scope, spans)
        if not spans or not (base := probe.build([], _BASE)):
            return None
        dialled = Dialled(probe, base, list(spans))
        if len(dialled.names) == len(spans):
            return dialled
        # Again, so that the other names have the design's own values.
        return Dialled.of(bench_at, scope, {name: spans[name] for name in dialled.names})

    def __init__(self, probe: _Probe, base: _Build, names: list[str]) -> None:
        self._probe, self._base, self.bench = probe, base, base.bench
        self._slopes: dict[str, np.ndarray] = {}
        for name in names:
            if (changed := probe.build([name], _CHANGED)) and changed.fixed == base.fixed:
                slope = (changed.numbers - base.numbers) / probe.move(name, _CHANGED)
                if all(dials.can_dial(each.runner.code, marks) for each, marks, _ in self._split(slope != 0)):
                    self._slopes[name] = slope
        self.names = list(self._slopes)
        if not self._is_straight(self.names):
            self.names = []
            for name in self._slopes:
                self.names += [name] * self._is_straight([*self.names, name])
        self._varying = np.any([np.zeros(len(base.numbers)), *(self._slopes[name] for name in self.names)], axis=0)
        self._layout = self._split(self._varying)
        for simulator, marks, _ in self._layout:
            runner = simulator.runner
            simulator.replace_program(dials.with_dials(runner.code, runner.initial.size, marks), int(marks.sum()))

    def _split(self, marks: np.ndarray) -> list[tuple[Simulator, np.ndarray, np.ndarray]]:
        """For each simulator: the marks of its constants; and where its initial state, then those, are in `numbers`."""
        found, start = [], 0
        for each in self._base.bench.simulators.values():
            middle = start + each.runner.code.constants.size
            end = middle + each.runner.initial.size
            own = marks[start:middle]
            found.append((each, own.reshape(-1, 2), np.append(np.arange(middle, end), start + np.flatnonzero(own))))
            start = end
        return found

    def _is_straight(self, names: Sequence[str]) -> bool:
        built, base = self._probe.build(names, _CHECKED), self._base
        moves = sum(self._slopes[name] * self._probe.move(name, _CHECKED) for name in names)
        return bool(
            built and built.fixed == base.fixed and np.allclose(built.numbers, base.numbers + moves, 1e-9, 1e-12)
        )

    def initial(self, values: Mapping[str, np.ndarray], count: int) -> list[np.ndarray]:
        """For each simulator, the first state of each of `count` settings of the dials."""
        found = []
        for _, _, places in self._layout:
            states = np.tile(self._base.numbers[places], (count, 1))
            moving = np.flatnonzero(self._varying[places])
            for name in self.names:
                states[:, moving] += np.outer(
                    values[name] - self._probe.scope[name], self._slopes[name][places[moving]]
                )
            found.append(states)
        return found


def _fixed_part(simulator: Simulator) -> Hashable:
    code, meters = simulator.runner.code, simulator.meters
    longest = max(len(each.after_failure) for each in meters.requirements)
    arrays = [code.instructions, code.data, simulator.runner.table(0, simulator.window)]
    arrays += [meters.limits(failures) for failures in range(longest + 1)]
    return simulator.window, simulator.follow, *(array.tobytes() for array in arrays)
