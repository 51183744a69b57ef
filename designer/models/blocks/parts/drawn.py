"""A scope for many draws at once. A part reads its fields through `numbers`, and so serves one design or all draws."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.columns import Columns, as_column
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.numerics.lives.groups import Numbers


class OneAtATime(Exception):
    """A number that shapes the work, such as a test interval, differs between the draws."""


class Drawn(dict[str, Any]):
    """The point values, with `columns`, each (draws, 1), in place of some."""

    def __init__(self, scope: Scope, columns: Mapping[str, np.ndarray], warnings: dict[str, None]) -> None:
        super().__init__(scope)
        self.columns, self.warnings = columns, warnings
        self.count = len(next(iter(columns.values()), [0]))

    def without(self, names: Collection[str]) -> "Drawn":
        kept = {name: column for name, column in self.columns.items() if name not in names}
        return Drawn(self, kept, self.warnings)


def numbers(expression: Expression, scope: Scope) -> Numbers:
    if type(scope) is not Drawn or not any(name in scope.columns for name in expression.names):
        return expression.number(scope)
    try:
        column = _product(expression.tree, scope)
    except KeyError:
        given, same = Columns(scope.count), np.zeros(scope.count, np.int64)
        for name in expression.names:
            if name in scope.columns:
                given.add(name, scope.columns[name][:, 0])
            else:
                given.add(name, np.broadcast_to(as_column([scope[name]]), scope.count), same)
        column = given.evaluate(expression)[0][:, None]
    for extreme in column[:, 0].tolist() if column.dtype == object else (column.min(), column.max()):
        if objection := expression.rule.objection(extreme):
            raise expression.error(objection)
    return column


def _product(node: Node, scope: Drawn) -> Numbers:
    """A rate times its factor, which is nearly all that is ever drawn. Raises KeyError for anything else."""
    if node.op == "*":
        return _product(node.args[0], scope) * _product(node.args[1], scope)
    if node.op == "name" and not isinstance(scope[node.value], str):
        return scope.columns.get(node.value, scope[node.value])
    if node.op == "number":
        return node.value
    raise KeyError(node.op)


def single(value: Numbers) -> float:
    if isinstance(value, np.ndarray) and value.size > 1:
        raise OneAtATime
    return float(value.item() if isinstance(value, np.ndarray) else value)


def held_within(value: np.ndarray, high: float, what: str, scope: Scope) -> np.ndarray:
    """Draws below 0 or above `high` count as that end, with a warning."""
    if not isinstance(scope, Drawn) or (value.min() >= 0 and value.max() <= high):
        return value
    side = "below 0" if value.min() < 0 else f"above {high:g}"
    scope.warnings[f"some draws of {what} lie {side}. They count as that end, which shifts its mean."] = None
    return value.clip(0, high)
