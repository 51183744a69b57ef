"""Expressions of the marking, as programs for a small stack machine. What is undefined comes out as NaN."""

import math
from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel

_BASIC = ("neg", "not", "abs", "floor", "ceil", "round", "sign", "factorial")
_SMOOTH = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")
_HYPERBOLIC = ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")
UNARY = (*_BASIC, *_SMOOTH, *_HYPERBOLIC)
BINARY = ("+", "*", "/", "**", "min", "max", "atan2", "binomial", "<", "<=", ">", ">=", "==", "!=")
CODES = {name: code for code, name in enumerate(("number", "place", "if", *UNARY, *BINARY))}
NUMBER, PLACE, IF, NEG, NOT, ABS, FLOOR, CEIL, ROUND, SIGN, FACTORIAL, SQRT, EXP, LOG, LOG10 = range(CODES["sin"])
SIN, SINH = CODES["sin"], CODES["sinh"]
ADD, MULTIPLY, DIVIDE, POWER, MIN, MAX, ATAN2, BINOMIAL, LESS = range(CODES["+"], CODES["<="])
STACK = 512


class Formulas(NamedTuple):
    """Formula f is the rows starts[f]:starts[f + 1] of `code`: (operation, index of a number or of a place)."""

    code: np.ndarray
    starts: np.ndarray
    numbers: np.ndarray


@kernel
def _unary(operation: int, x: float) -> float:
    if np.isnan(x):
        return np.nan
    if operation <= ABS:
        return -x if operation == NEG else 1.0 * (x == 0) if operation == NOT else abs(x)
    if operation <= SIGN:
        return (np.floor(x), np.ceil(x), np.sign(x) * np.floor(abs(x) + 0.5), np.sign(x))[operation - FLOOR]
    if operation == FACTORIAL:
        return np.rint(math.gamma(x + 1)) if x >= 0 and x == np.floor(x) else np.nan
    if operation <= EXP:
        return np.sqrt(x) if operation == SQRT else np.exp(x)
    if operation <= LOG10:
        return np.log(x) if operation == LOG else np.log10(x)
    # These are rare in a net, so a whole family is worked out, in the order of UNARY.
    if operation < SINH:
        return (np.sin(x), np.cos(x), np.tan(x), np.arcsin(x), np.arccos(x), np.arctan(x))[operation - SIN]
    return (np.sinh(x), np.cosh(x), np.tanh(x), np.arcsinh(x), np.arccosh(x), np.arctanh(x))[operation - SINH]


@kernel
def _binomial(n: float, k: float) -> float:
    if n < 0 or n != np.floor(n) or k != np.floor(k):
        return np.nan
    ways = 1.0 * (0 <= k <= n)
    for step in range(int(min(k, n - k, 1100.0))):  # By then it has overflowed.
        ways = ways * (n - step) / (step + 1)
    return np.rint(ways)


@kernel
def _binary(operation: int, x: float, y: float) -> float:
    if np.isnan(x) or np.isnan(y):
        return np.nan
    if operation <= MULTIPLY:
        return x + y if operation == ADD else x * y
    if operation <= POWER:
        return x / y if operation == DIVIDE else x**y
    if operation <= MAX:
        return min(x, y) if operation == MIN else max(x, y)
    if operation <= BINOMIAL:
        return np.arctan2(x, y) if operation == ATAN2 else _binomial(x, y)
    return 1.0 * (x < y, x <= y, x > y, x >= y, x == y, x != y)[operation - LESS]


@kernel
def value_of(formulas: Formulas, formula: int, marking: np.ndarray, stack: np.ndarray) -> float:
    code, starts, numbers = formulas
    top = -1
    for at in range(starts[formula], starts[formula + 1]):
        operation, index = code[at, 0], code[at, 1]
        if operation <= PLACE:
            top += 1
            stack[top] = numbers[index] if operation == NUMBER else marking[index]
            continue
        if operation == IF:  # Both branches were worked out; the one not taken may be undefined.
            top -= 2
            result = stack[top] if np.isnan(stack[top]) else stack[top + 1] if stack[top] else stack[top + 2]
        elif operation < ADD:
            result = _unary(operation, stack[top])
        else:
            top -= 1
            result = _binary(operation, stack[top], stack[top + 1])
        stack[top] = result if np.isfinite(result) else np.nan
    return stack[0]


@kernel
def values_of(formulas: Formulas, chosen: np.ndarray, markings: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Formula chosen[i] in the marking rows[i]. A single formula serves all rows."""
    stack, result = np.empty(STACK), np.empty(len(rows))
    for at in range(len(rows)):
        result[at] = value_of(formulas, chosen[at % len(chosen)], markings[rows[at]], stack)
    return result
