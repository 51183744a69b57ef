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


def held(system: StateSpace, step: float) -> StateSpace:
    """The exact discrete system for an input that is held over each step."""
    from scipy.linalg import expm

    states, inputs = system.b.shape
    joint = np.zeros((states + inputs,) * 2)
    joint[:states] = np.hstack([system.a, system.b]) * step
    with np.errstate(all="ignore"):
        whole = expm(joint)
    return StateSpace(whole[:states, :states], whole[:states, states:], system.c, system.d)
