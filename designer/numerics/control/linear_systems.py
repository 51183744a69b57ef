"""Linear systems as plain (A, B, C, D) arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class StateSpace(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray


def static(gain: np.ndarray) -> StateSpace:
    return StateSpace(np.zeros((0, 0)), np.zeros((0, gain.shape[1])), np.zeros((len(gain), 0)), gain)


def realised(numerator: Sequence[float], denominator: Sequence[float]) -> StateSpace:
    """Observable canonical form: the first state is the output, so it stays continuous if a coefficient changes."""
    top, bottom = np.trim_zeros(np.array(numerator, float), "f"), np.trim_zeros(np.array(denominator, float), "f")
    if not len(bottom):
        raise ValueError("the denominator is zero. Give it a coefficient.")
    if len(top) > len(bottom):
        raise ValueError("the numerator's degree is above the denominator's. Add a fast pole.")
    top, bottom = np.append(np.zeros(len(bottom) - len(top)), top) / bottom[0], bottom / bottom[0]
    order = len(bottom) - 1
    a = np.eye(order, k=1)
    a[:, :1] = -bottom[1:, None]
    return StateSpace(a, (top[1:] - top[0] * bottom[1:])[:, None], np.eye(1, order), top[None, :1])


def side_by_side(systems: Sequence[StateSpace]) -> StateSpace:
    def diagonal(blocks: Sequence[np.ndarray]) -> np.ndarray:
        result = np.zeros(np.sum([block.shape for block in blocks], axis=0))
        row = column = 0
        for block in blocks:
            result[row : (row := row + len(block)), column : (column := column + block.shape[1])] = block
        return result

    return StateSpace(*map(diagonal, zip(*systems)))


def state_scales(system: StateSpace) -> np.ndarray:
    """Powers of 2, one for each state, that bring the states to about the size of the inputs and outputs.

    A canonical form of high order has states of 1e30 and more. They are found by balancing [[A, B], [C, 0]], in which
    all inputs and outputs count as one.
    """
    from scipy.linalg import matrix_balance

    count = len(system.a)
    joint = np.zeros((count + 1, count + 1))
    joint[:count, :count] = system.a
    joint[:count, count], joint[count, :count] = np.abs(system.b).max(axis=1), np.abs(system.c).max(axis=0)
    with np.errstate(invalid="ignore"):  # SciPy also casts the scales to integers, for a permutation.
        _, (scales, _) = matrix_balance(joint, permute=False, separate=True)
    return scales[:count] / scales[count]


def rescaled(system: StateSpace, scales: np.ndarray) -> StateSpace:
    """The same system, with each state divided by its scale."""
    return StateSpace(system.a * scales / scales[:, None], system.b / scales[:, None], system.c * scales, system.d)


def held(system: StateSpace, step: float) -> StateSpace:
    """The exact discrete system for an input that is held over each step: exp([[A, B], [0, 0]] step)."""
    states, inputs = system.b.shape
    joint = np.zeros((states + inputs,) * 2)
    joint[:states] = np.hstack([system.a, system.b]) * step
    change = _exponential_less_identity(joint)
    return StateSpace(np.eye(states) + change[:states, :states], change[:states, states:], system.c, system.d)


def _exponential_less_identity(matrix: np.ndarray) -> np.ndarray:
    """Taylor's series of a halved matrix, then E <- 2 E + E E for each halving.

    Leaving out the identity keeps the digits of slow poles beside fast ones. An entry may be first reached by the
    power n of an n by n matrix, so the series runs that much further than its norm alone would need.
    """
    with np.errstate(all="ignore"):
        halvings = max(0, int(np.frexp(np.abs(matrix).sum(axis=0).max())[1]) + 2)
        small, identity, result = np.ldexp(matrix, -halvings), np.eye(len(matrix)), np.zeros_like(matrix)
        for power in range(min(len(matrix), 16) + 12, 0, -1):
            result = small @ (identity + result) / power
        for _ in range(halvings):
            result = 2 * result + result @ result
    return result
