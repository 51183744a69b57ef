"""Compiles a diagram to a flat program. The order of the blocks follows from their wiring."""

import math
import zlib
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.behaviours import healthy_output
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program, Slot, Value

Column = Callable[[np.ndarray], np.ndarray]  # from step numbers to values
_NOISE_BLOCK = 4096
_COMPARISONS = {"<": op.LESS, "<=": op.AT_MOST, ">": op.LESS, ">=": op.AT_MOST, "==": op.EQUAL, "!=": op.EQUAL}


class Lowering:
    """Each part that can fail has two settings: its state, and its failure's position in the sequence."""

    def __init__(self, diagram: Diagram, share: bool) -> None:
        self.diagram, self.program = diagram, Program(share)
        self.seed = diagram.blueprint.spec.seed.whole(diagram.scope)
        self.columns: list[Column] = []
        self.later: list[Callable[[], None]] = []
        self.settings = {
            part: (self.program.setting(), self.program.setting())
            for part in (*diagram.hosts, *diagram.blocks)
            if part.states
        }
        self._made: dict[Hashable, Any] = {}
        self._outputs: dict[tuple[int, int], Value] = {}
        self._open: dict[tuple[int, int], None] = {}
        self._hazards: list[Value] = []
        self._guard: Value = 1.0
        for block in diagram.blocks:
            for channel in range(len(block.channels or ())):
                self.output(block.index, channel)

    def finish(self) -> op.Code:
        while self.later:
            self.later.pop(0)()
        if self._hazards:  # One state turns NaN for good if any of them is ever not finite.
            poison = total = self.program.state()
            for hazard in self._hazards:
                total = self.program.emit(op.BLEND, total, hazard, k=1.0, m=0.0)
            self.program.update(poison, total)
        return self.program.finish()

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def mode(self, part: Instance) -> Value:
        return self.settings[part][0] if part in self.settings else 0.0

    def column(self, values: Column) -> int:
        self.columns.append(values)
        return len(self.columns) - 1

    def source(self, values: Column) -> Slot:
        return self.program.emit(op.SOURCE, k=self.column(values))

    def noise(self, name: str) -> Slot:
        def values(steps: np.ndarray) -> np.ndarray:
            blocks = range(steps[0] // _NOISE_BLOCK, steps[-1] // _NOISE_BLOCK + 1)
            seeds = ([self.seed, zlib.crc32(name.encode()), block] for block in blocks)
            drawn = np.concatenate([np.random.default_rng(seed).standard_normal(_NOISE_BLOCK) for seed in seeds])
            return drawn[steps - blocks[0] * _NOISE_BLOCK]

        return self.source(values)

    def delay_line(self, given: Callable[[], Value], longest: int, initial: float = 0.0) -> Callable[[int], Value]:
        """The input is asked for only at the end of the step, so a delay breaks a loop."""
        ring = self.program.state(initial, longest)
        if longest:
            self.later.append(lambda: self.program.remember(ring, longest, given()))
        return lambda steps: self.program.emit(op.RECALL, ring, k=steps, m=longest) if steps else given()

    def previous(self, node: Node) -> Slot:
        def make() -> Slot:
            state = self.program.state()
            self.later.append(lambda: self.program.update(state, self.tree(node)))
            return state

        return self.once(node, make)

    def output(self, index: int, named: int | str) -> Value:
        block = self.diagram.instances[index]
        channel = named if isinstance(named, int) else (block.channels or []).index(named)
        key = (index, channel)
        if key in self._open:
            loop = [self.diagram.instances[at].path for at, _ in list(self._open)[list(self._open).index(key) :]]
            raise block.spec.error(
                f"algebraic loop: {' <- '.join([*loop, block.path])}. Break it with a delay, previous(), "
                "or a system without feedthrough."
            )
        if key not in self._outputs:
            self._open[key] = None
            guard, self._guard = self._guard, 1.0
            value = healthy_output(self, block, channel)
            for part in (block, block.host):
                value = self._failed(value, part, channel) if part in self.settings else value
            if block.shutdown is not None:
                value = self.program.where(self.tree(block.shutdown), 0.0, value)
            self._outputs[key], self._guard = value, guard
            del self._open[key]
        return self._outputs[key]

    def _failed(self, healthy: Value, part: Any, channel: int) -> Value:
        program, (mode, position) = self.program, self.settings[part]
        gain: Value = 1.0
        bias: Value = 0.0
        for state, (kind, numbers) in part.effects.items():
            if kind == "distort":
                gain, bias = (
                    program.select(mode, state, numbers[0], gain),
                    program.select(mode, state, numbers[1], bias),
                )
        value = healthy if (gain, bias) == (1.0, 0.0) else program.emit(op.DISTORT, healthy, gain, bias)
        recall = self.delay_line(
            lambda: healthy, max([0, *(n for kind, n in part.effects.values() if kind == "delay")])
        )
        held = program.state() if any(kind == "stuck" for kind, _ in part.effects.values()) else None
        for kind, numbers in dict.fromkeys(effect for effect in part.effects.values() if effect[0] != "distort"):
            struck: Value = 0.0  # The failure's position in the sequence, in any state that has this effect.
            for state in (state for state, effect in part.effects.items() if effect == (kind, numbers)):
                struck = program.select(mode, state, position, struck)
            if kind == "random":
                # The stream follows the position, not the copy, so that copies stay interchangeable.
                salt = self.seed % 2**31 * 4096 + channel
                value = program.emit(op.RANDOM, value, struck, numbers[0], k=salt, m=numbers[1] - numbers[0])
            elif kind == "forced":
                value = program.where(struck, self.tree(numbers[channel % len(numbers)]), value)
            elif kind == "delay":
                value = program.where(struck, recall(numbers), value)
            elif kind == "stuck" and held is not None:
                value = program.where(struck, held, value)
        if held is not None:
            program.update(held, value)
        return value

    def tree(self, node: Node) -> Value:
        program, kind = self.program, node.value if node.op == "call" else node.op
        if kind == "number":
            return node.value
        if kind == "signal":
            return self.output(*node.value)
        if kind == "handled":
            block = self.diagram.instances[node.value]
            flag: Value = 0.0
            for part in filter(None, (block, block.host)):
                for at in (at for at, state in enumerate(part.states, 1) if state.handled):
                    flag = program.select(self.mode(part), at, 1.0, flag)
            return flag
        if kind == "previous":
            return self.previous(node.args[0])
        if kind in ("+", "neg", "*"):
            return program.total(self._terms(node, 1.0))
        if kind == "if":
            condition = self.tree(node.args[0])
            return program.where(condition, *(self._guarded(b, condition, b is node.args[1]) for b in node.args[1:]))
        if kind in ("and", "or"):
            result: Value = float(kind == "and")
            for argument in node.args:
                truth = program.where(self._guarded(argument, result, kind == "and"), 1.0, 0.0)
                result = program.where(result, truth, 0.0) if kind == "and" else program.where(result, 1.0, truth)
            return result
        return self._operation(kind, [self.tree(argument) for argument in node.args])

    def _terms(self, node: Node, factor: float) -> list[tuple[Value, Value]]:
        if node.op in ("+", "neg"):
            return [term for each in node.args for term in self._terms(each, factor if node.op == "+" else -factor)]
        if node.op != "*":
            return [(factor, self.tree(node))]
        one, other = node.args if node.args[0].op == "number" else node.args[::-1]
        if one.op == "number":
            return self._terms(other, factor * one.value)
        return [(factor, self.program.times(self.tree(one), self.tree(other)))]

    def _guarded(self, node: Node, condition: Value, when: bool) -> Value:
        """Both branches are computed, but only the one that is taken may count as undefined."""
        outer = self._guard
        self._guard = self.program.where(condition, *((outer, 0.0) if when else (0.0, outer)))
        value, self._guard = self.tree(node), outer
        return value

    def _operation(self, kind: str, values: list[Value]) -> Value:
        program, first = self.program, values[0]
        if kind in _COMPARISONS:
            holds = program.emit(_COMPARISONS[kind], *(values[::-1] if kind[0] == ">" else values))
            return program.where(holds, 0.0, 1.0) if kind == "!=" else holds
        if kind == "not":
            return program.where(first, 0.0, 1.0)
        if kind in ("min", "max"):
            return program.extreme(op.SMALLER if kind == "min" else op.LARGER, values)
        if kind == "abs":
            return program.emit(op.ABSOLUTE, first)
        if kind in ("floor", "ceil"):
            sign = 1.0 if kind == "floor" else -1.0
            return program.emit(op.FLOOR, first, k=sign, m=sign)
        if kind == "round":
            size = program.emit(
                op.FLOOR, program.total([(1.0, program.emit(op.ABSOLUTE, first)), (1.0, 0.5)]), k=1, m=1
            )
            return program.where(program.emit(op.LESS, first, 0.0), program.times(-1.0, size), size)
        operation = {"/": op.DIVIDE, "**": op.POWER, "sqrt": op.ROOT, "exp": op.EXP}.get(kind, op.LOG)
        result = program.emit(operation, *values)
        if kind != "/" or isinstance(values[1], Slot) or values[1] == 0:
            self._hazards.append(program.where(self._guard, result, 0.0))
        return program.times(1 / math.log(10), result) if kind == "log10" else result
