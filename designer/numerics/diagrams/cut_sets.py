"""Minimal cut sets as a zero-suppressed diagram (Rauzy's method), so they are counted without being listed.

A cut set fails the structure while every other event is absent. That also defines it where there is negation.
"""

import heapq
from collections.abc import Iterator

import numpy as np

from designer.numerics.diagrams.building import too_large
from designer.numerics.diagrams.diagram import Diagram
from designer.numerics.diagrams.nodes import (
    FIRST,
    FULL,
    HIGH,
    LEVEL,
    LOW,
    NODES,
    RESULT,
    SECOND,
    Store,
    find_or_add,
    keep_only,
    slot_of,
)
from designer.numerics.kernels import kernel

_STAGE, _LOW_RESULT = 2, 3  # a stack row's columns after FIRST and SECOND
# What has just come back: the low branch, the high one against the sets without the variable, or against those with it.
_LOW_DONE, _HIGH_HALF_DONE = 0, 1


class CutSets:
    """`nodes` has the layout of Diagram.nodes: low leaves the variable out of a set, and high puts it in."""

    def __init__(self, diagram: Diagram, most_nodes: int) -> None:
        """For a diagram with one root."""
        self.events = events = diagram.events
        at_rest = diagram.node_chances(np.tile([0.0, 1.0], (events, 1)))[:, 0] > 0
        renamed = {event: event for event in range(events)} | {events: events, events + 1: events}
        level = np.zeros(len(at_rest), np.int32)
        pieces, size = [np.zeros((2, 3), np.int32)], 2
        for start, end, root, variables in diagram.modules:
            level[variables] = np.arange(len(variables))
            nodes = diagram.nodes[start:end].copy()
            # A module that is true at rest enters negated, so that the empty set never changes it.
            flipped = at_rest[nodes[:, LEVEL]]
            nodes[flipped, 1:] = nodes[flipped, :0:-1]
            nodes[:, LEVEL] = level[nodes[:, LEVEL]]
            links = nodes[:, LOW:]
            links[links > 1] -= start - 2
            inner = variables is not diagram.modules[-1][3]
            if inner and at_rest[events + root]:
                links[links <= 1] ^= 1
            sets, top = _minimal(nodes, root - start + 2 if root > 1 else root, len(variables), most_nodes)
            sets = sets[2:]
            sets[:, LEVEL] = np.array([renamed[variable] for variable in variables.tolist()], np.int32)[sets[:, LEVEL]]
            sets[:, LOW:][sets[:, LOW:] > 1] += size - 2
            self.root = top + size - 2 if top > 1 else top
            if root > 1:
                renamed[events + root] = events + self.root
            pieces.append(sets)
            size += len(sets)
        self.nodes = np.concatenate(pieces)

    def count(self) -> float:
        """Exact up to 9e15, and rounded beyond."""
        return float(_fold(self.nodes, np.ones(self.events), False)[self.events + self.root])

    def likeliest(self, chances: np.ndarray) -> Iterator[tuple[float, tuple[int, ...]]]:
        """Each set with the product of its events' chances, from the largest down."""
        events = self.events
        best = _fold(self.nodes, chances.astype(float), True)
        # Best first. An entry is (minus the best product it can reach, age, events chosen, nodes still to expand).
        heap: list[tuple[float, int, tuple[int, ...], tuple[int, ...]]] = [(0.0, 0, (), (events + self.root,))]
        pushed = 0
        while heap:
            bound, _, chosen, pending = heapq.heappop(heap)
            if events in pending:
                continue
            if not pending:
                yield -bound, chosen
                continue
            item, rest = pending[-1], pending[:-1]
            variable, low, high = self.nodes[max(0, item - events)].tolist()
            options = [(chosen, (*rest, events + low)), (chosen, (*rest, events + high, variable))]
            if item <= events + 1:
                options = [((*chosen, item) if item < events else chosen, rest)]
            for option in options:
                pushed -= 1  # Ties go to the newest, which finishes one set before starting many.
                factors = np.sort(best[[*option[0], *option[1]]])
                heapq.heappush(heap, (-float(f"{factors.prod():.12e}"), pushed, *option))


def _minimal(nodes: np.ndarray, root: int, levels: int, most_nodes: int) -> tuple[np.ndarray, int]:
    store, done = Store(min(most_nodes, 8 * len(nodes) + 16)), 0
    solved = np.zeros(len(nodes) + 2, np.int32)
    solved[1] = 1
    while (done := _solve(*store.arrays(), nodes, solved, done, levels)) < len(nodes):
        if len(store.nodes) >= most_nodes:
            raise too_large(most_nodes)
        store = Store(min(most_nodes, 4 * len(store.nodes)), store.nodes)
    kept, roots = keep_only(store.nodes, store.used[NODES], solved[root : root + 1])
    return kept, int(roots[0])


@kernel
def _solve(
    sets: np.ndarray,
    used: np.ndarray,
    unique: np.ndarray,
    memo: np.ndarray,
    nodes: np.ndarray,
    solved: np.ndarray,
    at: int,
    levels: int,
) -> int:
    """From node `at` on: its minimal sets are those of its low branch, and those of its high one that hold none.

    `nodes` lacks the two terminals that `solved` has. Returns the first node that the store had no room for.
    """
    stack = np.empty((2 * levels + 4, 4), np.int64)
    for node in range(at, len(nodes)):
        low = np.int64(solved[nodes[node, LOW]])
        high = _without_supersets(sets, used, unique, memo, stack, np.int64(solved[nodes[node, HIGH]]), low)
        result = high if high == FULL else low
        if high > 0:
            result = find_or_add(sets, used, unique, np.int64(nodes[node, LEVEL]), low, high)
        if result == FULL:
            return node
        solved[node + 2] = result
    return len(nodes)


@kernel
def _without_supersets(
    sets: np.ndarray, used: np.ndarray, unique: np.ndarray, memo: np.ndarray, stack: np.ndarray, f: int, g: int
) -> int:
    """The sets of f that contain no set of g. Node 0 is no set at all, and node 1 the empty set alone."""
    depth = 0
    while True:
        while f and g > 1 and sets[g, LEVEL] < sets[f, LEVEL]:
            g = sets[g, LOW]
        slot = slot_of(f, g, 0, len(memo))
        if f == 0 or g == 1 or f == g:
            result = 0
        elif g == 0:
            result = f
        elif memo[slot, FIRST] == f and memo[slot, SECOND] == g:
            result = memo[slot, RESULT]
        else:
            stack[depth, FIRST], stack[depth, SECOND], stack[depth, _STAGE] = f, g, _LOW_DONE
            depth += 1
            f, g = sets[f, LOW], sets[g, LOW] if sets[g, LEVEL] == sets[f, LEVEL] else g
            continue
        while True:
            if depth == 0:
                return result
            f, g, stage = stack[depth - 1, FIRST], stack[depth - 1, SECOND], stack[depth - 1, _STAGE]
            level = sets[f, LEVEL]
            stack[depth - 1, _STAGE] += 1
            if stage == _LOW_DONE:
                stack[depth - 1, _LOW_RESULT] = result
                f, g = sets[f, HIGH], sets[g, LOW] if sets[g, LEVEL] == level else g
                break
            if stage == _HIGH_HALF_DONE and sets[g, LEVEL] == level:
                f, g = result, sets[g, HIGH]
                break
            depth -= 1
            low = stack[depth, _LOW_RESULT]
            result = find_or_add(sets, used, unique, np.int64(level), low, np.int64(result)) if result else low
            if result == FULL:
                return FULL
            slot = slot_of(f, g, 0, len(memo))
            memo[slot, FIRST], memo[slot, SECOND], memo[slot, RESULT] = f, g, result


@kernel
def _fold(nodes: np.ndarray, weights: np.ndarray, largest: bool) -> np.ndarray:
    """For each event and then each node, the sum or the largest of its sets' products of weights."""
    events = len(weights)
    values = np.zeros(events + len(nodes))
    values[:events] = weights
    values[events + 1] = 1
    for node in range(2, len(nodes)):
        without, within = (
            values[events + nodes[node, LOW]],
            values[nodes[node, LEVEL]] * values[events + nodes[node, HIGH]],
        )
        values[events + node] = max(without, within) if largest else without + within
    return values
