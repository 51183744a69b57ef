"""Small Markov chains, and their solution in high precision."""

import math

import mpmath
import numpy as np


def random_rates(seed, size=7, density=0.35):
    dice = np.random.default_rng(seed)
    rates = 10 ** dice.uniform(-7, 1, (size, size)) * (dice.random((size, size)) < density)
    np.fill_diagonal(rates, 0)
    return rates


def precise(rates, time):
    with mpmath.workdps(120):
        q = mpmath.matrix(rates.tolist())
        for i in range(len(rates)):
            q[i, i] = -sum(q[i, :])
        if time == math.inf:  # the resolvent's limit
            small = mpmath.mpf(10) ** -90
            row = (small * (small * mpmath.eye(len(rates)) - q) ** -1)[0, :]
            return np.array([float(x) if x > 1e-55 else 0.0 for x in row])
        return np.array([float(x) for x in mpmath.expm(q * time)[0, :]])


def birth_and_death(size, up, down):
    return np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, down), -1)


def precise_mean(rates, time):
    """The mean distribution from 0 to `time`: the corner of the exponential of a block matrix."""
    size = len(rates)
    with mpmath.workdps(80):
        block = mpmath.zeros(size + 1)
        block[1:, 1:] = mpmath.matrix(rates.tolist()) * time
        for i in range(1, size + 1):
            block[i, i] = -sum(block[i, :])
        block[0, 1] = 1
        return np.array([float(x) for x in mpmath.expm(block)[0, 1:]])
