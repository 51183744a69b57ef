"""Turns an expression tree into a function of a scope. Only the operations listed here exist."""

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from designer.language.syntax import Node

Value = float | str
Scope = Mapping[str, Any]
Compiled = Callable[[Scope], Any]


def _round(value: float) -> float:
    whole = math.floor(abs(value))
    return math.copysign(whole + (abs(value) - whole >= 0.5), value)


def _sign(value: float) -> float:
    return float((value > 0) - (value < 0))


def _factorial(count: float) -> float:
    if count % 1:
        raise ValueError("not a whole number")
    return math.gamma(count + 1)


def _binomial(count: float, chosen: float) -> float:
    if count < 0 or count % 1 or chosen % 1:
        raise ValueError("not a whole number")
    if not 0 <= chosen <= count:
        return 0.0
    if min(chosen, count - chosen) > 1024:  # The result is over 2 ** 1024, and would take long to find.
        raise OverflowError
    return float(math.comb(int(count), int(chosen)))


# Ordinary names, which a study's own name hides.
CONSTANTS = {"pi": math.pi}

_OF_AN_ANGLE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

# name: (function, fewest arguments, most arguments)
FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {
    "min": (lambda *values: min(+value for value in values), 1, math.inf),
    "max": (lambda *values: max(+value for value in values), 1, math.inf),
    "abs": (abs, 1, 1),
    "sqrt": (math.sqrt, 1, 1),
    "exp": (math.exp, 1, 1),
    "log": (math.log, 1, 1),
    "log10": (math.log10, 1, 1),
    "floor": (lambda value: float(math.floor(value)), 1, 1),
    "ceil": (lambda value: float(math.ceil(value)), 1, 1),
    "round": (_round, 1, 1),
    "factorial": (_factorial, 1, 1),
    "binomial": (_binomial, 2, 2),
    "sign": (_sign, 1, 1),
    **{name: (getattr(math, name), 1, 1) for name in _OF_AN_ANGLE},
    **{f"a{name}": (getattr(math, f"a{name}"), 1, 1) for name in _OF_AN_ANGLE},
    "atan2": (math.atan2, 2, 2),
}
_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARE = {**_ORDERINGS, "==": operator.eq, "!=": operator.ne}
_BINARY = {"*": operator.mul, "/": operator.truediv, "**": math.pow}


def defined(value: Any) -> Any:
    """Infinity minus infinity raises nothing by itself, and a comparison would then hide it."""
    if value != value:
        raise ValueError("not a number")
    return value


def _truth(value: Any) -> bool:
    return bool(+value)  # The plus refuses a word.


def compile_tree(node: Node) -> Compiled:
    """The function raises ArithmeticError, ValueError or TypeError where the result is undefined."""
    op, value = node.op, node.value
    if op in ("number", "word"):
        return lambda scope: value
    if op == "name":
        return operator.itemgetter(value)
    parts = [compile_tree(argument) for argument in node.args]
    first, last = parts[0], parts[-1]
    if op == "neg":
        return lambda scope: -first(scope)
    if op == "not":
        return lambda scope: float(not _truth(first(scope)))
    if op == "and":
        return lambda scope: float(all(_truth(part(scope)) for part in parts))
    if op == "or":
        return lambda scope: float(any(_truth(part(scope)) for part in parts))
    if op == "if":
        then = parts[1]
        return lambda scope: then(scope) if _truth(first(scope)) else last(scope)
    if op == "+":
        return lambda scope: _total(parts, scope)
    if op == "call":
        function = FUNCTIONS[value][0]
        return lambda scope: function(*[part(scope) for part in parts])
    if op in COMPARE:
        compare = COMPARE[op]
        if op in _ORDERINGS:
            return lambda scope: float(compare(+first(scope), +last(scope)))
        return lambda scope: float(compare(first(scope), last(scope)))
    binary = _BINARY[op]
    return lambda scope: defined(binary(first(scope), last(scope)))


def _total(parts: list[Compiled], scope: Scope) -> float:
    # Not sum(): its rounding differs between Python versions.
    total = 0.0
    for part in parts:
        total += part(scope)
    return defined(total)
