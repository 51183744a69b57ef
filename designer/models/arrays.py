"""Vectors and matrices among a model's outputs. Each entry is an output of its own, such as gain[1][2], from 1."""

import re
from collections.abc import Hashable

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.expression import Expression

MOST_ENTRIES = 10_000
_INDEXES = re.compile(r"(\[\d+\]){1,2}$")


def flattened(name: str, array: np.ndarray) -> dict[str, float]:
    return {name + "".join(f"[{i + 1}]" for i in index): float(value) for index, value in np.ndenumerate(array)}


def array_name(output: str) -> str:
    """gain, for gain[1][2]."""
    return _INDEXES.sub("", output)


def entry_of(scope: Scope, name: str) -> Hashable:
    """`scope[name]`, or the entries of the array of that name as nested tuples. Raises KeyError."""
    if name in scope:
        return scope[name]
    entries: list[Hashable] = []
    while (entry := f"{name}[{len(entries) + 1}]") in scope or f"{entry}[1]" in scope:
        entries.append(entry_of(scope, entry))
    if not entries:
        raise KeyError(name)
    return tuple(entries)


def arrays_read(expression: Expression, scope: Scope) -> list[str]:
    return [n for n in expression.names if n not in scope and (f"{n}[1]" in scope or f"{n}[1][1]" in scope)]


def number_or_array(expression: Expression, scope: Scope) -> float | np.ndarray:
    """An expression that reads an array is worked out for each of its entries."""
    if expression.constant is not None or not (names := arrays_read(expression, scope)):
        return expression.number(scope)
    if len(names) > 1:
        raise expression.error(f"'{names[0]}' and '{names[1]}' are both arrays. Combine them in your function.")
    array = np.array(entry_of(scope, names[0]))
    others = {name: scope[name] for name in expression.names if name in scope}
    return np.reshape([expression.number(others | {names[0]: each}) for each in array.ravel().tolist()], array.shape)
