"""A sparse continuous-time Markov chain, and what its graph alone tells."""

from dataclasses import dataclass

import numpy as np

from designer.numerics.kernels import kernel


@dataclass(frozen=True)
class Chain:
    """State i has the edges first[i]:first[i + 1]. Rates are positive; edges may repeat, and loops do nothing."""

    first: np.ndarray
    target: np.ndarray
    rate: np.ndarray

    @staticmethod
    def from_edges(size: int, source: np.ndarray, target: np.ndarray, rate: np.ndarray) -> "Chain":
        order = np.argsort(source, kind="stable")
        order = order[rate[order] > 0]
        first = np.searchsorted(source[order], np.arange(size + 1)).astype(np.int64)
        return Chain(first, target[order].astype(np.int32), rate[order].astype(float))

    @staticmethod
    def from_matrix(rates: np.ndarray) -> "Chain":
        source, target = np.nonzero(rates)
        return Chain.from_edges(len(rates), source, target, rates[source, target])

    @property
    def size(self) -> int:
        return len(self.first) - 1

    def source(self) -> np.ndarray:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.first))

    def leaving(self) -> np.ndarray:
        return _leaving(self.first, self.target, self.rate)

    def matrix(self) -> np.ndarray:
        rates = np.zeros((self.size, self.size))
        np.add.at(rates, (self.source(), self.target), self.rate)
        np.fill_diagonal(rates, 0)
        return rates

    def stopped_at(self, absorbing: np.ndarray) -> "Chain":
        """The chain with no way out of the states marked in `absorbing`."""
        counts = np.diff(self.first)
        kept = np.repeat(~absorbing, counts)
        return Chain(np.concatenate([[0], np.cumsum(counts * ~absorbing)]), self.target[kept], self.rate[kept])

    def classes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each state's communicating class, and for each class whether it is closed."""
        return strong_components(self.first, self.target)

    def reachable(self, initial: np.ndarray) -> np.ndarray:
        return _reachable(self.first, self.target, initial > 0)


@kernel
def _leaving(first: np.ndarray, target: np.ndarray, rate: np.ndarray) -> np.ndarray:
    total = np.zeros(len(first) - 1)
    for state in range(len(total)):
        for edge in range(first[state], first[state + 1]):
            if target[edge] != state:
                total[state] += rate[edge]
    return total


@kernel
def _reachable(first: np.ndarray, target: np.ndarray, seen: np.ndarray) -> np.ndarray:
    pending = np.empty(len(seen), np.int32)
    count = 0
    for state in range(len(seen)):
        if seen[state]:
            pending[count] = state
            count += 1
    while count:
        count -= 1
        state = pending[count]
        for edge in range(first[state], first[state + 1]):
            if not seen[target[edge]]:
                seen[target[edge]] = True
                pending[count] = target[edge]
                count += 1
    return seen


@kernel
def strong_components(first: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tarjan's method. No edge leads to a class with a higher number."""
    size = len(first) - 1
    label = np.full(size, -1, np.int32)
    order, lowest = np.zeros(size, np.int32), np.zeros(size, np.int32)
    path, held = np.empty(size, np.int32), np.empty(size, np.int32)
    next_edge = first[:-1].copy()
    visited = classes = holding = 0
    for root in range(size):
        depth = -1 if order[root] else 0
        path[0] = root
        while depth >= 0:
            state = path[depth]
            if order[state] == 0:
                visited += 1
                order[state] = lowest[state] = visited
                held[holding] = state
                holding += 1
            if next_edge[state] < first[state + 1]:
                other = target[next_edge[state]]
                next_edge[state] += 1
                if order[other] == 0:
                    depth += 1
                    path[depth] = other
                elif label[other] < 0:
                    lowest[state] = min(lowest[state], order[other])
                continue
            if lowest[state] == order[state]:
                while label[state] < 0:
                    holding -= 1
                    label[held[holding]] = classes
                classes += 1
            depth -= 1
            if depth >= 0:
                lowest[path[depth]] = min(lowest[path[depth]], lowest[state])
    closed = np.ones(classes, np.bool_)
    for state in range(size):
        for edge in range(first[state], first[state + 1]):
            if label[target[edge]] != label[state]:
                closed[label[state]] = False
    return label, closed
