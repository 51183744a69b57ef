"""The node store of a decision diagram, and the Boolean operations on it.

A node is a row (level, low, high). Rows 0 and 1 are false and true, and a node follows its children.
There are no complemented edges, since they would turn a small probability into 1 minus a large one.
"""

from typing import Any

import numpy as np

from designer.numerics.kernels import kernel

AND, OR, XOR = 0, 1, 2
LEVEL, LOW, HIGH = range(3)  # the columns of a node
NODES, WORK = range(2)  # the entries of Store.used
FIRST, SECOND, OPERATION, RESULT = range(4)  # the columns of the memo; the first two are also the stack's
_SPLIT_LEVEL, _LOW_RESULT, _MEMO_SLOT = range(2, 5)  # the stack's other columns
_STEP_OPERATION, _STEP_FIRST, _STEP_SECOND = range(3)
_PENDING = -1  # The low branch of this stack row is still being worked out.
FULL = -1  # in place of a node, when the store has no room for it
TERMINAL_LEVEL = 2**31 - 1  # below every variable


class Store:
    """`nodes` is (capacity, 3), and `used` counts its rows and the steps of work so far.

    `unique` is an open hash table of node numbers, at most two thirds full, in which 0 marks a free slot. `memo` holds
    results of operations; a new one overwrites whatever shares its slot, which costs time but never correctness.
    """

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
    """A multiplicative hash, whose high bits are the well mixed ones. `slots` is a power of 2."""
    mixed = np.uint64(first) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(second) * np.uint64(0xC2B2AE3D27D4EB4F)
    mixed = (mixed + np.uint64(third)) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(34)) & (slots - 1)  # type: ignore[return-value]


@kernel
def _index(nodes: np.ndarray, count: int, unique: np.ndarray) -> None:
    for node in range(2, count):
        slot = slot_of(nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH], len(unique))
        while unique[slot]:
            slot = (slot + 1) & (len(unique) - 1)
        unique[slot] = node


@kernel
def find_or_add(nodes: np.ndarray, used: np.ndarray, unique: np.ndarray, level: int, low: int, high: int) -> int:
    slot = slot_of(level, low, high, len(unique))
    while unique[slot]:
        node = unique[slot]
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return node
        slot = (slot + 1) & (len(unique) - 1)
    node = used[NODES]
    if node == len(nodes):
        return FULL
    used[NODES] += 1
    nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH] = level, low, high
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

    This is Bryant's apply, with a stack of its own, so that it can stop anywhere when the work or the store runs out.
    The step is then run again from its start, and the memo spares most of what it had done.

    `values` holds false, true, the variables, then each step's result; a and b index it.
    """
    stack = np.empty((levels + 2, 5), np.int64)
    offset = len(values) - len(steps)
    for step in range(at, len(steps)):
        op = np.int64(steps[step, _STEP_OPERATION])
        f, g = np.int64(values[steps[step, _STEP_FIRST]]), np.int64(values[steps[step, _STEP_SECOND]])
        depth = 0
        while True:
            # Down the low branches, until a terminal or the memo gives the result. Every operation is symmetric.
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
                if memo[slot, FIRST] == f and memo[slot, SECOND] == g and memo[slot, OPERATION] == op:
                    result = memo[slot, RESULT]
                else:
                    used[WORK] += 1
                    if used[WORK] > most_work:
                        return step
                    level = min(nodes[f, LEVEL], nodes[g, LEVEL])
                    stack[depth, FIRST], stack[depth, SECOND], stack[depth, _SPLIT_LEVEL] = f, g, level
                    stack[depth, _LOW_RESULT], stack[depth, _MEMO_SLOT] = _PENDING, slot
                    depth += 1
                    f = nodes[f, LOW] if nodes[f, LEVEL] == level else f
                    g = nodes[g, LOW] if nodes[g, LEVEL] == level else g
                    continue
            # Up through the rows that now have both results, then into the high branch of the first that has not.
            while depth and stack[depth - 1, _LOW_RESULT] != _PENDING:
                depth -= 1
                if stack[depth, _LOW_RESULT] != result:
                    level, low = stack[depth, _SPLIT_LEVEL], stack[depth, _LOW_RESULT]
                    result = find_or_add(nodes, used, unique, level, low, result)
                    if result == FULL:
                        return step
                slot = stack[depth, _MEMO_SLOT]
                memo[slot, FIRST], memo[slot, SECOND] = stack[depth, FIRST], stack[depth, SECOND]
                memo[slot, OPERATION], memo[slot, RESULT] = op, result
            if depth == 0:
                break
            f, g, level = stack[depth - 1, FIRST], stack[depth - 1, SECOND], stack[depth - 1, _SPLIT_LEVEL]
            stack[depth - 1, _LOW_RESULT] = result
            f = nodes[f, HIGH] if nodes[f, LEVEL] == level else f
            g = nodes[g, HIGH] if nodes[g, LEVEL] == level else g
        values[offset + step] = result
    return len(steps)


@kernel
def keep_only(nodes: np.ndarray, count: int, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that the roots reach, renumbered, and the roots' new numbers."""
    number = np.zeros(count, np.int32)  # first a mark for each node that is reached, then its new number
    number[:2] = 1
    for root in roots:
        number[root] = 1
    for node in range(count - 1, 1, -1):
        if number[node]:
            number[nodes[node, LOW]] = number[nodes[node, HIGH]] = 1
    kept = np.empty((number.sum(), 3), np.int32)
    size = 0
    for node in range(count):
        if number[node]:
            number[node] = size
            kept[size, LEVEL] = nodes[node, LEVEL]
            kept[size, LOW], kept[size, HIGH] = number[nodes[node, LOW]], number[nodes[node, HIGH]]
            size += 1
    return kept, number[roots]
