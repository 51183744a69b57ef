"""A Markov chain whose states form a tree, solved for many sets of rates side by side.

By uniformisation, with x the largest leaving rate times the time and q_n the chance of being in a state after n jumps:
the chance of being there at the end is the sum of q_n Poisson(n; x), and the share of the time spent there is the sum
of q_n P(Poisson(x) > n) / x. No term is negative, so tiny probabilities keep their relative accuracy.
"""

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.markov.transient import path_probabilities

_MOST_JUMPS = 400.0  # exp(-x) must not underflow
_LAST_TERM = 1e-17


def tree_probabilities(
    parent: np.ndarray, arriving: np.ndarray, leaving: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each state, the chance of being in it at time 1, and the integral of that chance from 0 to 1.

    State 0 is the start, and each other comes after its `parent`. `arriving` is the rate from the parent and `leaving`
    the total rate out. They and the results are (states, draws). States not `wanted` get 0, and have no children.
    """
    jumps, rows = np.maximum(leaving.max(axis=0), 1e-200), np.flatnonzero(wanted)
    present, stay, level = np.zeros(leaving.shape), np.zeros(leaving.shape), np.zeros(len(parent), np.int64)
    _levels(parent, level)
    if jumps.max() <= _MOST_JUMPS:
        weights, parents = _weights(jumps, level.max() + 1), np.unique(parent[rows[1:]])
        # Each parent has a slot. The last but one starts the chain, and the last is shared by those without children.
        slot, kept = np.full(len(parent), -1), np.zeros((len(parents) + 2, *weights[0].shape[1:]))
        slot[parents], kept[-2, 0] = np.arange(len(parents)), 1
        _sum_series((parent, level, slot, rows), arriving, 1 - leaving / jumps, weights, kept, present, stay)
        return present, stay
    for length in np.unique(level[rows]).tolist():
        paths = rows[level[rows] == length][:, None]
        for _ in range(length):
            paths = np.column_stack([parent[paths[:, 0]], paths])
        for draw in range(leaving.shape[1]):
            steps, stages = arriving[paths[:, 1:], draw], leaving[paths, draw]
            present[paths[:, -1], draw] = path_probabilities(steps, stages, 1.0)
            # The integral, times a rate, is the chance of an absorbing state that follows at that rate.
            onward = np.where(stages[:, -1] > 0, stages[:, -1], 1e-20)
            absorbed = path_probabilities(np.column_stack([steps, onward]), np.pad(stages, ((0, 0), (0, 1))), 1.0)
            stay[paths[:, -1], draw] = absorbed / onward
    return present, stay


def _weights(jumps: np.ndarray, levels: int) -> tuple[np.ndarray, np.ndarray]:
    """As (levels, terms, draws), for n = level + term: Poisson(n; x) / x ** level, and P(> n) / x ** (level + 1)."""
    terms, size, most = 1, 1.0, float(jumps.max())
    while terms < most or size > _LAST_TERM:
        size *= most / terms
        terms += 1
    level = np.arange(levels + 1.0)
    factors = jumps / np.maximum(1, level[:, None] + np.arange(terms))[:, :, None]
    factors[:, 0] = np.cumprod(1 / np.maximum(1, level))[:, None] * np.exp(-jumps)
    ending = np.cumprod(factors, axis=1)
    return ending, np.ascontiguousarray(np.cumsum(ending[1:, ::-1], axis=1)[:, ::-1])


@kernel
def _levels(parent: np.ndarray, level: np.ndarray) -> None:
    for state in range(1, len(parent)):
        level[state] = level[parent[state]] + 1


@kernel
def _sum_series(
    tree: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    arriving: np.ndarray,
    remaining: np.ndarray,
    weights: tuple[np.ndarray, np.ndarray],
    kept: np.ndarray,
    present: np.ndarray,
    stay: np.ndarray,
) -> None:
    """A state at level d has q_n = 0 for n < d, so `kept` (slots, terms, draws) holds it from n = d on.

    It is kept times x ** d, and the weights over x ** d, so that a tiny x does no harm.
    """
    (parent, level, slot, wanted), (ending, staying) = tree, weights
    terms, draws = np.uint64(kept.shape[1]), np.uint64(kept.shape[2])  # Unsigned indexes let the loops be vectorised.
    for state in wanted:
        own, above = kept[slot[state]], kept[slot[parent[state]] if state else -2]
        rate, stays, at_end, spent = arriving[state], remaining[state], present[state], stay[state]
        for term in range(terms):
            now, came, to_end, to_stay = own[term], above[term], ending[level[state], term], staying[level[state], term]
            last = own[term - np.uint64(1)] if term else kept[-2, -1]
            for draw in range(draws):
                now[draw] = came[draw] * (rate[draw] if state else 1.0) + last[draw] * stays[draw]
            for draw in range(draws):
                at_end[draw] += now[draw] * to_end[draw]
            for draw in range(draws):
                spent[draw] += now[draw] * to_stay[draw]
