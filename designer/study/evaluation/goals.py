"""Objectives and constraints, and the scales on which the search compares them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from designer.language.expression import Expression
from designer.language.syntax import Node

_ROUNDING = 1e-12
_EQUAL = 1e-9


@dataclass(frozen=True)
class Objective:
    label: str
    maximize: bool
    log: bool


def minimised(objectives: list[Objective], values: np.ndarray) -> np.ndarray:
    return values * np.array([-1.0 if objective.maximize else 1.0 for objective in objectives])


def on_search_scale(objectives: list[Objective], values: np.ndarray) -> np.ndarray:
    """Finite, logarithmic where the objective is, and smaller is better."""
    clipped = np.clip(values, -1e99, 1e99)
    logs = np.log10(np.maximum(clipped, 1e-99))
    return minimised(objectives, np.where([objective.log for objective in objectives], logs, clipped))


class Constraint:
    """Held as `used` <= `allowed`."""

    def __init__(self, expression: Expression) -> None:
        tree = expression.tree
        if tree.op not in ("<=", ">=", "=="):
            raise expression.error("a constraint is one comparison: A <= B, A >= B or A == B. Split or rewrite it.")
        self.equality = tree.op == "=="
        sides = [expression.part(side) for side in (_balanced(*tree.args) if self.equality else tree.args)]
        self.used, self.allowed = sides[::-1] if tree.op == ">=" else sides

    def load(self, used: Any, allowed: Any) -> tuple[Any, Any]:
        """For numbers or arrays. Only == may compare words."""
        if any(isinstance(side, str) or getattr(side, "dtype", None) == np.dtype(object) for side in (used, allowed)):
            if not self.equality:
                raise self.used.error("words can only be compared with ==.")
            return (used != allowed) * 1.0, 0.0
        if not self.equality:
            return used, allowed
        # The miss is what is used, and none is allowed. The sign of that zero keeps the side on which it fell.
        miss = np.where(np.isclose(used, allowed, _EQUAL, 0), 0.0, _difference(used, allowed))
        return np.abs(miss), np.copysign(0.0, miss)


def _balanced(left: Node, right: Node) -> tuple[Node, Node]:
    """a + b - c == 0 as a + b == c. The sides are equal within a share of their size, and 0 has no size."""
    total, zero = (left, right) if left.op == "+" else (right, left)
    if total.op != "+" or zero.op != "number" or zero.value != 0:
        return left, right
    return Node("+", total.args[:-1]), Node("neg", total.args[-1:])


def residual(loads: np.ndarray) -> np.ndarray:
    """For equalities: the one side less the other, or 0 where they count as equal."""
    return np.copysign(loads[..., 0], loads[..., 1])


def _difference(used: Any, allowed: Any) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.where(used == allowed, 0.0, np.subtract(used, allowed))


def excess(loads: np.ndarray) -> np.ndarray:
    """By how much each (used, allowed) pair is over: positive only for a violation beyond rounding."""
    over = _difference(loads[..., 0], loads[..., 1])
    return np.where(over <= _ROUNDING * np.minimum(np.abs(loads[..., 1]), 1e300), np.minimum(over, 0.0), over)


def pressure(loads: np.ndarray) -> np.ndarray:
    """The excess relative to the limit, compressed, so that 1e-9 requirements and masses weigh alike."""
    allowed = np.minimum(np.abs(loads[..., 1]), 1e300)
    with np.errstate(over="ignore"):
        relative = np.clip(excess(loads) / np.where(allowed > 0, allowed, 1.0), -1e300, 1e300)
    return np.sign(relative) * np.log1p(np.abs(relative))
