"""Many designs at once: a scope whose entries are arrays. Results equal the one-by-one results bit for bit."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from designer.language.arithmetic import COMPARE, Scope
from designer.language.expression import Expression
from designer.language.syntax import Node

T = TypeVar("T")

# Only operations that IEEE arithmetic rounds exactly: numpy's exp and log may differ from math's.
_EXACT: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "+": lambda *terms: functools.reduce(np.add, terms),
    "*": np.multiply,
    "/": np.divide,
    "min": lambda *terms: functools.reduce(np.minimum, terms),
    "max": lambda *terms: functools.reduce(np.maximum, terms),
    "abs": np.abs,
    **{sign: (lambda a, b, compare=compare: compare(a, b) * 1.0) for sign, compare in COMPARE.items()},
}


def as_column(values: Sequence[Any]) -> np.ndarray:
    """Floats, or objects where there are words."""
    return np.array(values, dtype=object if any(isinstance(value, str) for value in values) else float)


class Columns:
    def __init__(self, size: int) -> None:
        self.size = size
        self.arrays: dict[str, np.ndarray] = {}
        self._codes: dict[str, np.ndarray] = {}

    def add(self, name: str, array: np.ndarray, codes: np.ndarray | None = None) -> None:
        """`codes` are small whole numbers that are equal only where the entries are; they save a sort."""
        self.arrays[name] = array
        if codes is not None:
            self._codes[name] = codes

    def subset(self, rows: np.ndarray) -> "Columns":
        """For increasing `rows`."""
        if len(rows) == self.size:
            return self
        part = Columns(len(rows))
        for name, array in self.arrays.items():
            part.add(name, array[rows])
        return part

    def _code(self, name: str) -> np.ndarray:
        if name not in self._codes:
            array = self.arrays[name]
            self._codes[name] = np.unique(array.astype(str) if array.dtype == object else array, return_inverse=True)[1]
        return self._codes[name]

    def distinct(self, names: Sequence[str], function: Callable[[Scope], T]) -> tuple[list[T], np.ndarray]:
        """Call `function` once for each distinct setting of `names`; give the results and each row's index."""
        index, first = np.zeros(self.size, dtype=np.int64), np.zeros(1, dtype=np.int64)
        for codes in {id(codes): codes for codes in map(self._code, names)}.values():
            _, first, index = np.unique(index * (codes.max() + 1) + codes, return_index=True, return_inverse=True)
        settings = zip(*(self.arrays[name][first].tolist() for name in names)) if names else [()]
        return [function(dict(zip(names, setting))) for setting in settings], index

    def evaluate(self, expression: Expression) -> tuple[np.ndarray, np.ndarray | None]:
        """The expression's column, and its codes where they come free."""
        try:
            with np.errstate(all="raise", under="ignore"):
                return np.broadcast_to(self._exactly(expression.tree), self.size), None
        except (FloatingPointError, KeyError):
            results, index = self.distinct(expression.names, expression)
            return as_column(results)[index], index

    def _exactly(self, node: Node) -> Any:
        """Raises KeyError for anything that needs the one-by-one evaluation."""
        if node.op == "number":
            return np.float64(node.value)
        if node.op == "name" and self.arrays[node.value].dtype != object:
            return self.arrays[node.value]
        return _EXACT[node.value if node.op == "call" else node.op](*map(self._exactly, node.args))
