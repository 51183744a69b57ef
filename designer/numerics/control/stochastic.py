"""Powers and exponentials of dense stochastic matrices. Only non-negative terms meet, so tiny entries stay exact."""

import math

import numpy as np

_SERIES_TERMS = 18


def restore_rows(matrix: np.ndarray) -> np.ndarray:
    """Make the rows sum to 1 again, in place. Otherwise each squaring would double the rounding error."""
    matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix


def squarings(matrix: np.ndarray, highest_power: int) -> list[np.ndarray]:
    """The matrix to the powers 1, 2, 4, ... as far as `highest_power` needs."""
    powers = [matrix]
    for _ in range(highest_power.bit_length() - 1):
        powers.append(restore_rows(powers[-1] @ powers[-1]))
    return powers


def advance(distribution: np.ndarray, powers: list[np.ndarray], steps: int) -> np.ndarray:
    for bit, power in enumerate(powers):
        if steps >> bit & 1:
            distribution = distribution @ power
    return distribution


def halvings(states: int, jumps: float) -> int:
    """Enough that a short series covers every path: no slice of time holds many jumps, even of the longest."""
    return math.ceil(math.log2(max(jumps, states, 1))) + 1


def transition_matrix(rates: np.ndarray, time: float) -> np.ndarray:
    """exp(Q time) for off-diagonal `rates` (n, n) with a zero diagonal."""
    size = len(rates)
    leaving = rates.sum(axis=1)
    fastest = float(leaving.max())
    count = halvings(size, fastest * time)
    shifted = (rates + np.diag(fastest - leaving)) * math.ldexp(time, -count)
    result = identity = np.eye(size)
    for order in range(_SERIES_TERMS, 0, -1):
        result = identity + shifted @ result / order
    result = restore_rows(result)
    for _ in range(count):
        result = restore_rows(result @ result)
    return result
