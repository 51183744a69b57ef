"""Eliminates the markings in which no time passes, exactly and without subtraction, loops among them too."""

from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.markov.chain import Chain, strong_components
from designer.numerics.markov.elimination import until_exit
from designer.numerics.nets.reachability import Graph

MOST_IN_A_LOOP = 3000


class Layout(NamedTuple):
    """Loop k holds the vanishing markings members[starts[k]:starts[k + 1]], and leads only to earlier loops.

    `number` is a tangible marking's state in the chain, and -1 - its position in `members` for a vanishing one.
    """

    number: np.ndarray
    members: np.ndarray
    starts: np.ndarray


def lay_out(graph: Graph, vanishing: np.ndarray) -> tuple[Layout, np.ndarray]:
    """The layout, and the markings of one trap that immediate transitions never leave, if there is any."""
    number, members = np.cumsum(~vanishing) - 1, np.flatnonzero(vanishing)
    if not len(members):
        return Layout(number, members, np.zeros(1, np.int64)), members
    instant = Chain(graph.first, graph.target, graph.transition).stopped_at(~vanishing)
    label, closed = strong_components(instant.first, instant.target)
    members = members[np.argsort(label[members], kind="stable")]
    number[members] = -1 - np.arange(len(members))
    starts = np.flatnonzero(np.diff(label[members], prepend=-1, append=-1))
    trapped = members[closed[label[members]]]
    return Layout(number, members, starts), trapped[label[trapped] == label[trapped[:1]].sum()]


def tangible_chain(graph: Graph, layout: Layout, rates: np.ndarray) -> tuple[Chain, np.ndarray]:
    """The chain and its initial distribution, from each edge's rate or weight."""
    initial = np.zeros(len(layout.number) - len(layout.members))
    if not len(layout.members):
        initial[0] = 1
        return Chain(graph.first, graph.target, rates), initial
    first, target, rate = _eliminate(graph.first, graph.target, rates, *layout)
    own = first[len(layout.members) :]
    if (start := layout.number[0]) >= 0:
        initial[start] = 1
    else:
        row = slice(first[-1 - start], first[-start])
        initial[target[row]] = rate[row]
    return Chain(own - own[0], target[own[0] :], rate[own[0] :]), initial


def throughputs(graph: Graph, layout: Layout, rates: np.ndarray, distribution: np.ndarray, count: int) -> np.ndarray:
    """Firings an hour of each of the `count` transitions."""
    return _firings(graph.first, graph.target, graph.transition, rates, *layout, distribution, count)


@kernel
def _stays(
    first: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    number: np.ndarray,
    members: np.ndarray,
    start: int,
    end: int,
) -> np.ndarray:
    """Entry (i, j) times the weight of an edge of j is how often that edge fires once the loop is entered at i."""
    size = end - start
    moves, exits = np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        for edge in range(first[members[start + i]], first[members[start + i] + 1]):
            j = -1 - number[target[edge]] - start
            if 0 <= j < size:
                moves[i, j] += weights[edge]
            else:
                exits[i] += weights[edge]
    return until_exit(moves, exits, np.eye(size))


@kernel
def _eliminate(
    first: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    number: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sparse rows over the tangible states: where each vanishing marking ends, then each tangible one's rates."""
    tangible = np.flatnonzero(number >= 0)
    rows = np.zeros(len(number) + 1, np.int64)
    columns, entries = np.empty(len(target) + 1, np.int32), np.empty(len(target) + 1)
    sums, touched = np.zeros(len(tangible)), np.empty(len(tangible), np.int32)
    loop, stays = -1, np.ones((1, 1))
    start = end = 0
    for row in range(len(number)):
        if row >= len(members):
            start, end = len(number), len(number) + 1
        elif row == starts[loop + 1]:
            loop += 1
            start, end = starts[loop], starts[loop + 1]
            stays = _stays(first, target, weights, number, members, start, end)
        count = 0
        for j in range(end - start):
            marking = members[start + j] if row < len(members) else tangible[row - len(members)]
            share = stays[row - start, j] if row < len(members) else 1.0
            for edge in range(first[marking], first[marking + 1]):
                onward = -1 - number[target[edge]]
                if start <= onward < end:
                    continue
                for at in range(rows[onward], rows[onward + 1]) if onward >= 0 else range(-1, 0):
                    state = columns[at] if at >= 0 else -1 - onward
                    amount = share * weights[edge] * (entries[at] if at >= 0 else 1.0)
                    if sums[state] == 0 and amount > 0:
                        touched[count] = state
                        count += 1
                    sums[state] += amount
        while rows[row] + count > len(columns):
            columns, entries = np.concatenate((columns, columns)), np.concatenate((entries, entries))
        for at in range(count):
            columns[rows[row] + at], entries[rows[row] + at] = touched[at], sums[touched[at]]
            sums[touched[at]] = 0
        rows[row + 1] = rows[row] + count
    return rows, columns[: rows[-1]], entries[: rows[-1]]


@kernel
def _firings(
    first: np.ndarray,
    target: np.ndarray,
    transition: np.ndarray,
    weights: np.ndarray,
    number: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    distribution: np.ndarray,
    count: int,
) -> np.ndarray:
    firings, arriving = np.zeros(count), np.zeros(len(number))
    for marking in range(len(number)):
        if number[marking] >= 0:
            for edge in range(first[marking], first[marking + 1]):
                firings[transition[edge]] += distribution[number[marking]] * weights[edge]
                arriving[target[edge]] += distribution[number[marking]] * weights[edge]
    for loop in range(len(starts) - 2, -1, -1):
        inside = members[starts[loop] : starts[loop + 1]]
        stays, entering = (
            _stays(first, target, weights, number, members, starts[loop], starts[loop + 1]),
            arriving[inside],
        )
        for j in range(len(inside)):
            time = (entering * stays[:, j]).sum()
            for edge in range(first[inside[j]], first[inside[j] + 1]):
                firings[transition[edge]] += time * weights[edge]
                arriving[target[edge]] += time * weights[edge]
    return firings
