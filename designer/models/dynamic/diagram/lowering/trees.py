"""Turns the trees of expressions into instructions."""

import math
from collections.abc import Callable

from designer.language.syntax import Node
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.functions import ONE_BY_ONE
from designer.numerics.simulation.program import Program, Slot, Value

COMPARISONS = {"<": op.LESS, "<=": op.AT_MOST, ">": op.LESS, ">=": op.AT_MOST, "==": op.EQUAL, "!=": op.EQUAL}
JUMPS = frozenset({*COMPARISONS, "sign", "floor", "ceil", "round", "if", "and", "or", "not"})
_LEAVES = frozenset({"signal", "handled", "previous", "state", "input", "shared"})


class Trees:
    """`leaf` gives the value of a node that is no arithmetic. `hazard` is told of each value that must be finite.

    A comparison or a limit further on would hide an undefined result, so it is noted where it arises. Both branches of
    a condition are computed; `guard` is 0 wherever the branch in hand is not the one that is taken.
    """

    def __init__(self, program: Program, leaf: Callable[[Node], Value], hazard: Callable[[Value], None]) -> None:
        self.program, self.leaf, self.hazard = program, leaf, hazard
        self.guard: Value = 1.0

    def value(self, node: Node) -> Value:
        program, kind = self.program, node.value if node.op == "call" else node.op
        if kind == "number":
            return node.value
        if kind in _LEAVES:
            return self.leaf(node)
        if kind in ("+", "neg", "*"):
            return program.total(self._terms(node, 1.0))
        if kind == "if":
            condition, (_, then, otherwise) = self.value(node.args[0]), node.args
            branches = self._guarded(then, condition, True), self._guarded(otherwise, condition, False)
            return program.where(condition, *branches)
        if kind in ("and", "or"):
            result: Value = float(kind == "and")
            for argument in node.args:
                truth = program.where(self._guarded(argument, result, kind == "and"), 1.0, 0.0)
                result = program.where(result, truth, 0.0) if kind == "and" else program.where(result, 1.0, truth)
            return result
        values = [self.value(argument) for argument in node.args]
        if (exact := self._always_defined(kind, values)) is not None:
            return exact
        result = self._partly_defined(kind, values)
        if kind != "/" or isinstance(values[1], Slot) or values[1] == 0:
            self.hazard(program.where(self.guard, result, 0.0))
        return result

    def _terms(self, node: Node, factor: float) -> list[tuple[Value, Value]]:
        """Sums and constant factors are flattened, so that each instruction can take two terms."""
        if node.op in ("+", "neg"):
            return [term for each in node.args for term in self._terms(each, factor if node.op == "+" else -factor)]
        if node.op != "*":
            return [(factor, self.value(node))]
        one, other = node.args if node.args[0].op == "number" else node.args[::-1]
        if one.op == "number":
            return self._terms(other, factor * one.value)
        return [(factor, self.program.times(self.value(one), self.value(other)))]

    def _guarded(self, node: Node, condition: Value, when: bool) -> Value:
        outer = self.guard
        self.guard = self.program.where(condition, *((outer, 0.0) if when else (0.0, outer)))
        value, self.guard = self.value(node), outer
        return value

    def _always_defined(self, kind: str, values: list[Value]) -> Value | None:
        program, first = self.program, values[0]
        if kind in COMPARISONS:
            holds = program.emit(COMPARISONS[kind], *(values[::-1] if kind[0] == ">" else values))
            return program.where(holds, 0.0, 1.0) if kind == "!=" else holds
        if kind == "not":
            return program.where(first, 0.0, 1.0)
        if kind in ("min", "max"):
            return program.extreme(op.SMALLER if kind == "min" else op.LARGER, values)
        if kind == "abs":
            return program.emit(op.ABSOLUTE, first)
        if kind == "sign":
            return program.minus(program.emit(op.LESS, 0.0, first), program.emit(op.LESS, first, 0.0))
        if kind in ("sin", "cos"):
            return program.emit(op.SINE, first, k=float(kind == "cos"))
        if kind in ("floor", "ceil"):
            sign = 1.0 if kind == "floor" else -1.0
            return program.emit(op.FLOOR, first, k=sign, m=sign)
        if kind == "round":  # Halves go away from 0.
            size = program.emit(op.FLOOR, program.plus(program.emit(op.ABSOLUTE, first), 0.5), k=1, m=1)
            return program.where(program.emit(op.LESS, first, 0.0), program.times(-1.0, size), size)
        return None

    def _partly_defined(self, kind: str, values: list[Value]) -> Value:
        program, first, last = self.program, values[0], values[-1]
        if kind == "/":
            return program.emit(op.DIVIDE, first, last)
        if kind == "sqrt":
            return program.emit(op.ROOT, first)
        if kind == "tan":
            return program.emit(op.DIVIDE, program.emit(op.SINE, first), program.emit(op.SINE, first, k=1.0))
        if kind == "log10":
            return program.times(1 / math.log(10), self._partly_defined("log", values))
        if kind == "**" and last in (2.0, 3.0, 4.0):
            square = program.emit(op.MULTIPLY, first, first)
            return square if last == 2 else program.emit(op.MULTIPLY, square, first if last == 3 else square)
        return program.emit(op.FUNCTION, first, last, k=ONE_BY_ONE.index(kind))
