"""Gaussian elimination without subtraction (Grassmann, Taksar and Heyman): a pivot is the sum of what leaves."""

import numpy as np

from designer.numerics.kernels import kernel


@kernel
def until_exit(moves: np.ndarray, exits: np.ndarray, rewards: np.ndarray) -> np.ndarray:
    """Expected rewards (n, m) gathered from each state until exit.

    `moves` (n, n) and `exits` (n) are probabilities or rates, real or complex; the diagonal is ignored.
    A state that can never exit gives infinity or NaN.
    """
    size = len(exits)
    moves, pivots, result = moves.copy(), exits.copy(), rewards.copy()
    exits = exits.copy()
    for k in range(size - 1, -1, -1):  # Take state k out: what led to it now leads to where it leads.
        pivots[k] = exits[k]
        for j in range(k):
            pivots[k] += moves[k, j]
        for i in range(k):
            if moves[i, k] != 0:
                share = moves[i, k] / pivots[k]
                exits[i] += share * exits[k]
                for j in range(k):
                    moves[i, j] += share * moves[k, j]
                for column in range(result.shape[1]):
                    result[i, column] += share * result[k, column]
    for k in range(size):  # State k now leads only to lower states, whose rewards are known.
        for j in range(k):
            if moves[k, j] != 0:
                for column in range(result.shape[1]):
                    result[k, column] += moves[k, j] * result[j, column]
        for column in range(result.shape[1]):
            result[k, column] /= pivots[k]
    return result


@kernel
def each_until_exit(moves: np.ndarray, exits: np.ndarray, rewards: np.ndarray) -> np.ndarray:
    """`until_exit` from state 0, for each of several problems along the first axis: (problems, m)."""
    result = np.empty_like(rewards[:, 0])
    for problem in range(len(moves)):
        found = until_exit(moves[problem], exits[problem], rewards[problem])
        for column in range(found.shape[1]):
            result[problem, column] = found[0, column]
    return result


@kernel
def bandwidth(first: np.ndarray, target: np.ndarray) -> int:
    """How far apart two linked states are at most, state 0 aside."""
    width = 0
    for state in range(1, len(first) - 1):
        for edge in range(first[state], first[state + 1]):
            if target[edge] > 0:
                width = max(width, abs(target[edge] - state))
    return width


@kernel
def banded_stationary(first: np.ndarray, target: np.ndarray, rate: np.ndarray, width: int) -> np.ndarray:
    """The stationary distribution of an irreducible chain in which only state 0 has links outside the band."""
    size = len(first) - 1
    band = np.zeros((size, 2 * width + 1))  # band[i, width + j - i] is the rate from i to j
    to_hub, from_hub, pivots = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        for edge in range(first[i], first[i + 1]):
            j = target[edge]
            if i == 0:
                from_hub[j] += rate[edge]
            elif j == 0:
                to_hub[i] += rate[edge]
            else:
                band[i, width + j - i] += rate[edge]
    for k in range(size - 1, 0, -1):
        low = max(1, k - width)
        leaving = band[k, width + low - k : width]
        pivots[k] = to_hub[k] + leaving.sum()
        for j in range(low, k):
            from_hub[j] += from_hub[k] / pivots[k] * leaving[j - low]
        for i in range(low, k):
            share = band[i, width + k - i] / pivots[k]
            if share != 0:
                to_hub[i] += share * to_hub[k]
                row = band[i, width + low - i : width + k - i]
                for j in range(k - low):
                    row[j] += share * leaving[j]
    weights = np.ones(size)
    for k in range(1, size):
        inflow = weights[0] * from_hub[k]
        for i in range(max(1, k - width), k):
            inflow += weights[i] * band[i, width + k - i]
        weights[k] = inflow / pivots[k]
        if weights[k] > 1e150:  # Only ratios count, so scale them down before they overflow.
            weights[: k + 1] /= weights[k]
    return weights / weights.sum()
