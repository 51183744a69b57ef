"""The node store of a decision diagram, and the Boolean operations on it.

A node is a row (level, low, high). Rows 0 and 1 are false and true, and a node follows its children.
There are no complemented edges, since they would turn a small probability into 1 minus a large one.
"""

from typing import Any

import numpy as np

from designer.numerics.kernels import kernel

AND, OR, XOR = 0, 1, 2
FULL = -1
TERMINAL_LEVEL = 2**31 - 1


class Store:
    """`used[0]` counts the nodes and `used[1]` the steps of work. `unique` finds nodes; `memo` may forget."""

    def __init__(self, capacity: int, nodes: np.ndarray | None = None) -> None:
        if nodes is None:
            nodes = np.array([[TERMINAL_LEVEL, 0, 0], [TERMINAL_LEVEL, 1, 1]], np.int32)
        self.nodes = np.empty((capacity, 3), np.int32)
        self.nodes[: len(nodes)] = nodes
        self.used = np.array([len(nodes), 0], np.int64)
        self.unique = np.zeros(1 << (capacity * 3 // 2).bit_length(), np.int32)
        # A memo that fits the processor's cache is faster, until the diagram dwarfs it.
        slots = len(self.unique)
        self.memo = np.zeros((max(min(slots // 2, 1 << 18), slots // 16), 4), np.int32)
        _index(self.nodes, len(nodes), self.unique)

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.nodes, self.used, self.unique, self.memo


@kernel
def slot_of(first: int, second: int, third: int, slots: int) -> int:
    mixed = np.uint64(first) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(second) * np.uint64(0xC2B2AE3D27D4EB4F)
    mixed = (mixed + np.uint64(third)) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(34)) & (slots - 1)  # type: ignore[return-value]


@kernel
def _index(nodes: np.ndarray, count: int, unique: np.ndarray) -> None:
    for node in range(2, count):
        slot = slot_of(nodes[node, 0], nodes[node, 1], nodes[node, 2], len(unique))
        while unique[slot]:
            slot = (slot + 1) & (len(unique) - 1)
        unique[slot] = node


@kernel
def find_or_add(nodes: np.ndarray, used: np.ndarray, unique: np.ndarray, level: int, low: int, high: int) -> int:
    slot = slot_of(level, low, high, len(unique))
    while unique[slot]:
        node = unique[slot]
        if nodes[node, 1] == low and nodes[node, 2] == high and nodes[node, 0] == level:
            return node
        slot = (slot + 1) & (len(unique) - 1)
    node = used[0]
    if node == len(nodes):
        return FULL
    used[0] += 1
    nodes[node, 0], nodes[node, 1], nodes[node, 2] = level, low, high
    unique[slot] = node
    return node


@kernel
def run_steps(
    nodes: np.ndarray,
    used: np.ndarray,
    unique: np.ndarray,
    memo: np.ndarray,
    steps: np.ndarray,
    values: np.ndarray,
    at: int,
    levels: int,
    most_work: int,
) -> int:
    """Run the rows (op, a, b) of `steps` from `at` on, and return the first that is not done.

    `values` holds false, true, the variables, then each step's result; a and b index it.
    """
    stack = np.empty((levels + 2, 5), np.int64)  # f, g, level, the low result or -1, the memo's slot
    offset = len(values) - len(steps)
    for step in range(at, len(steps)):
        op, f, g = np.int64(steps[step, 0]), np.int64(values[steps[step, 1]]), np.int64(values[steps[step, 2]])
        depth = 0
        while True:
            f, g = min(f, g), max(f, g)
            result: Any = -1
            if f == g:
                result = 0 if op == XOR else f
            elif f == 0:
                result = 0 if op == AND else g
            elif f == 1 and op != XOR:
                result = g if op == AND else 1
            else:
                slot = slot_of(f, g, op, len(memo))
                if memo[slot, 0] == f and memo[slot, 1] == g and memo[slot, 2] == op:
                    result = memo[slot, 3]
                else:
                    used[1] += 1
                    if used[1] > most_work:
                        return step
                    level = min(nodes[f, 0], nodes[g, 0])
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, level
                    stack[depth, 3], stack[depth, 4] = -1, slot
                    depth += 1
                    f = nodes[f, 1] if nodes[f, 0] == level else f
                    g = nodes[g, 1] if nodes[g, 0] == level else g
                    continue
            while depth and stack[depth - 1, 3] >= 0:
                depth -= 1
                if stack[depth, 3] != result:
                    result = find_or_add(nodes, used, unique, stack[depth, 2], stack[depth, 3], result)
                    if result == FULL:
                        return step
                slot = stack[depth, 4]
                memo[slot, 0], memo[slot, 1] = stack[depth, 0], stack[depth, 1]
                memo[slot, 2], memo[slot, 3] = op, result
            if depth == 0:
                break
            f, g, level = stack[depth - 1, 0], stack[depth - 1, 1], stack[depth - 1, 2]
            stack[depth - 1, 3] = result
            f = nodes[f, 2] if nodes[f, 0] == level else f
            g = nodes[g, 2] if nodes[g, 0] == level else g
        values[offset + step] = result
    return len(steps)


@kernel
def keep_only(nodes: np.ndarray, count: int, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that the roots reach, renumbered, and the roots' new numbers."""
    number = np.zeros(count, np.int32)
    number[:2] = 1
    for root in roots:
        number[root] = 1
    for node in range(count - 1, 1, -1):
        if number[node]:
            number[nodes[node, 1]] = number[nodes[node, 2]] = 1
    kept = np.empty((number.sum(), 3), np.int32)
    size = 0
    for node in range(count):
        if number[node]:
            number[node] = size
            kept[size, 0], kept[size, 1], kept[size, 2] = nodes[node, 0], number[nodes[node, 1]], number[nodes[node, 2]]
            size += 1
    return kept, number[roots]
