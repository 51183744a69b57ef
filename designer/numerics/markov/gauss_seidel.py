"""The stationary distribution of a large chain, by Gauss-Seidel sweeps from two different starts at once.

A small residual proves nothing where a chain moves rarely between groups of states. Two starts that end at
the same answer, state by state and in relative terms, have also settled those slow moves.
"""

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.markov.chain import Chain
from designer.numerics.markov.elimination import banded_stationary

TOLERANCE = 1e-10
_SWEEPS_BETWEEN_CHECKS = 10
_NEGLIGIBLE = 1e-280
_MOST_WELLS = 1000


def iterate(chain: Chain, most_sweeps: int) -> tuple[np.ndarray | None, float]:
    """The distribution and its largest relative balance residual; or None and how far the starts still differ."""
    first, source, share = _incoming(chain.first, chain.target, chain.rate, chain.leaving())
    guesses = np.column_stack([np.ones(chain.size), np.logspace(0, -6, chain.size)])
    wells, change, difference, hurrying = None, 1.0, 1.0, True
    for sweeps in range(0, most_sweeps, _SWEEPS_BETWEEN_CHECKS):
        if sweeps == 100 and difference > 1e-2:
            wells, hurrying = _wells(chain), False
        if wells is not None:
            _balance_wells(chain, wells, guesses)
        if hurrying and sweeps >= 30:  # Over-relaxation often halves the sweeps. It is kept only while it helps.
            trial = guesses.copy()
            found = _sweep(first, source, share, trial, -0.18)
            if hurrying := bool(trial.min() > 0 and found[0] < change):
                guesses, (change, difference) = trial, found
        else:  # Damping ends the cycling that some orders of the states cause.
            change, difference = _sweep(first, source, share, guesses, 0.0 if sweeps < 500 else 0.1)
        if max(change, difference) <= TOLERANCE:
            distribution = guesses.mean(axis=1)
            return distribution, _residual(first, source, share, distribution)
    return None, difference


def _wells(chain: Chain) -> np.ndarray | None:
    """Groups of states that only slow transitions join."""
    source = chain.source()
    moves = source != chain.target
    fastest = np.maximum.reduceat(chain.rate * moves, chain.first[:-1])
    fast = moves & (chain.rate >= 0.01 * fastest[source])
    skeleton = Chain.from_edges(chain.size, source[fast], chain.target[fast], chain.rate[fast])
    label, closed = skeleton.classes()
    if not 1 < closed.sum() <= _MOST_WELLS:
        return None
    lower = np.arange(len(closed))
    np.minimum.at(lower, label[skeleton.source()], label[skeleton.target])
    while not closed[lower].all():
        lower = lower[lower]
    return np.unique(lower, return_inverse=True)[1][label]


def _balance_wells(chain: Chain, wells: np.ndarray, guesses: np.ndarray) -> None:
    source, count = chain.source(), int(wells.max()) + 1
    pair = wells[source] * count + wells[chain.target]
    for guess in guesses.T:
        flows = np.bincount(pair, guess[source] * chain.rate, count * count).reshape(count, count)
        coarse = Chain.from_matrix(flows)
        factors = banded_stationary(coarse.first, coarse.target, coarse.rate, count)
        if (factors > 0).all():
            guess *= factors[wells]


@kernel
def _incoming(
    first: np.ndarray, target: np.ndarray, rate: np.ndarray, leaving: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = len(leaving)
    start = np.zeros(size + 1, np.int64)
    for state in range(size):
        for edge in range(first[state], first[state + 1]):
            start[target[edge] + 1] += target[edge] != state
    start = np.cumsum(start)
    free = start[:-1].copy()
    source, share = np.empty(start[-1], np.uint32), np.empty(start[-1])
    for state in range(size):
        for edge in range(first[state], first[state + 1]):
            other = target[edge]
            if other != state:
                source[free[other]] = state
                share[free[other]] = rate[edge] / leaving[other]
                free[other] += 1
    return start.astype(np.uint64), source, share


@kernel
def _sweep(
    first: np.ndarray, source: np.ndarray, share: np.ndarray, guesses: np.ndarray, damping: float
) -> tuple[float, float]:
    before = guesses[:, 0] / guesses[:, 0].sum()
    for _ in range(_SWEEPS_BETWEEN_CHECKS):
        for state in range(len(guesses)):
            one = other = 0.0
            for edge in range(first[state], first[state + 1]):
                one += share[edge] * guesses[source[edge], 0]
                other += share[edge] * guesses[source[edge], 1]
            guesses[state, 0] = (1 - damping) * one + damping * guesses[state, 0]
            guesses[state, 1] = (1 - damping) * other + damping * guesses[state, 1]
    totals = guesses[:, 0].sum(), guesses[:, 1].sum()
    if not (0 < totals[0] < np.inf and 0 < totals[1] < np.inf):
        return np.inf, np.inf
    change = difference = 0.0
    for state in range(len(guesses)):
        one, other = guesses[state, 0] / totals[0], guesses[state, 1] / totals[1]
        guesses[state, 0], guesses[state, 1] = one, other
        change = max(change, abs(one - before[state]) / (one + _NEGLIGIBLE))
        difference = max(difference, abs(one - other) / (max(one, other) + _NEGLIGIBLE))
    return change, difference


@kernel
def _residual(first: np.ndarray, source: np.ndarray, share: np.ndarray, distribution: np.ndarray) -> float:
    worst = 0.0
    for state in range(len(distribution)):
        inflow = 0.0
        for edge in range(first[state], first[state + 1]):
            inflow += share[edge] * distribution[source[edge]]
        worst = max(worst, abs(inflow - distribution[state]) / (distribution[state] + _NEGLIGIBLE))
    return worst
