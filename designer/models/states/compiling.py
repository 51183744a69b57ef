"""Compiles expressions of the marking. The parts that read no place become numbers, set anew for each design."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.language.syntax import Node, number
from designer.numerics.nets.formulas import CODES, Formulas

_ZERO, _ONE = number(0), number(1)


class FormulaSet:
    def __init__(self, places: Mapping[str, int]) -> None:
        self.places = places
        self.parts: list[Expression] = []
        self._code: list[tuple[int, int]] = []
        self._starts = [0]
        self._arrays: tuple[np.ndarray, np.ndarray] | None = None

    def reads_marking(self, names: Sequence[str]) -> bool:
        return any(name in self.places for name in names)

    def add(self, expression: Expression | None, always: bool = False) -> int:
        """The formula's number; or -1 where it reads no place and so needs none."""
        if expression is None or not (always or self.reads_marking(expression.names)):
            return -1
        self._emit(expression.tree, expression)
        self._starts.append(len(self._code))
        return len(self._starts) - 2

    def _emit(self, node: Node, whole: Expression) -> None:
        kind = node.value if node.op == "call" else node.op
        if node.op == "word":
            raise whole.error(
                f"'{node.value}' is a word here. A state or a place is a number: write it without quotes."
            )
        if not self.reads_marking(node.names()):
            self._code.append((CODES["number"], len(self.parts)))
            self.parts.append(whole.part(node))
        elif kind == "name":
            self._code.append((CODES["place"], self.places[node.value]))
        elif kind in ("and", "or"):  # As conditions, so that a term that is never reached may be undefined.
            self._emit(_ONE if kind == "and" else _ZERO, whole)
            for term in node.args:
                self._code += [] if kind == "and" else [(CODES["not"], 0)]
                self._emit(Node("!=", (term, _ZERO)), whole)
                self._emit(_ZERO if kind == "and" else _ONE, whole)
                self._code.append((CODES["if"], 0))
        elif kind not in CODES:
            raise whole.error(f"{kind}() cannot read the marking. Write it with arithmetic and `if`.")
        else:
            folded = kind in ("+", "min", "max")
            for position, term in enumerate(node.args):
                self._emit(term, whole)
                self._code += [(CODES[kind], 0)] * (position > 0 if folded else position == len(node.args) - 1)

    def numbers(self, scope: Scope) -> list[float]:
        return [_or_nan(part, scope) for part in self.parts]

    def bound(self, numbers: Sequence[float]) -> Formulas:
        if self._arrays is None:
            self._arrays = np.array(self._code, np.int32).reshape(-1, 2), np.array(self._starts, np.int64)
        return Formulas(self._arrays[0], self._arrays[1], np.array(numbers, float))


def _or_nan(part: Expression, scope: Scope) -> float:
    try:
        return part.number(scope)
    except StudyError:  # It may stand in a branch that is never taken.
        return math.nan
