"""Expressions of the marking, as programs for a small stack machine. What is undefined comes out as NaN."""

from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel

UNARY = ("neg", "not", "abs", "sqrt", "exp", "log", "log10", "floor", "ceil", "round")
BINARY = ("+", "*", "/", "**", "min", "max", "<", "<=", ">", ">=", "==", "!=")
CODES = {name: code for code, name in enumerate(("number", "place", "if", *UNARY, *BINARY))}
_FIRST_BINARY = CODES["+"]
STACK = 512


class Formulas(NamedTuple):
    """Formula f is the rows starts[f]:starts[f + 1] of `code`: (operation, index of a number or of a place)."""

    code: np.ndarray
    starts: np.ndarray
    numbers: np.ndarray


@kernel
def _unary(operation: int, x: float) -> float:
    """In the order of UNARY."""
    if operation < 3:
        return -x if operation == 0 else (x == 0) * 1.0 + 0 * x if operation == 1 else abs(x)
    if operation < 7:
        return (
            np.sqrt(x)
            if operation == 3
            else np.exp(x)
            if operation == 4
            else np.log(x)
            if operation == 5
            else np.log10(x)
        )
    return np.floor(x) if operation == 7 else np.ceil(x) if operation == 8 else np.sign(x) * np.floor(abs(x) + 0.5)


@kernel
def _binary(operation: int, x: float, y: float) -> float:
    """In the order of BINARY."""
    if np.isnan(x) or np.isnan(y):
        return np.nan
    if operation < 4:
        return x + y if operation == 0 else x * y if operation == 1 else x / y if operation == 2 else x**y
    if operation < 6:
        return min(x, y) if operation == 4 else max(x, y)
    return 1.0 * (x < y, x <= y, x > y, x >= y, x == y, x != y)[operation - 6]


@kernel
def value_of(formulas: Formulas, formula: int, marking: np.ndarray, stack: np.ndarray) -> float:
    code, starts, numbers = formulas
    top = -1
    for at in range(starts[formula], starts[formula + 1]):
        operation, index = code[at, 0], code[at, 1]
        if operation < 2:
            top += 1
            stack[top] = numbers[index] if operation == 0 else marking[index]
            continue
        if operation == 2:
            top -= 2
            result = stack[top] if np.isnan(stack[top]) else stack[top + 1] if stack[top] else stack[top + 2]
        elif operation < _FIRST_BINARY:
            result = _unary(operation - 3, stack[top])
        else:
            top -= 1
            result = _binary(operation - _FIRST_BINARY, stack[top], stack[top + 1])
        stack[top] = result if np.isfinite(result) else np.nan
    return stack[0]


@kernel
def values_of(formulas: Formulas, chosen: np.ndarray, markings: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Formula chosen[i] in the marking rows[i]. A single formula serves all rows."""
    stack, result = np.empty(STACK), np.empty(len(rows))
    for at in range(len(rows)):
        result[at] = value_of(formulas, chosen[at % len(chosen)], markings[rows[at]], stack)
    return result
