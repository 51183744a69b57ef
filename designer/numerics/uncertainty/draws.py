"""Seeded, scrambled Sobol points, and the distributions that they are turned into."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from designer.numerics.uncertainty import quantiles

MOST_INPUTS = 21_201  # Sobol's direction numbers end here.
BLOCKS = 8


def uniform_draws(inputs: int, count: int, seed: int) -> np.ndarray:
    """(inputs, count), strictly between 0 and 1. `count` is a power of two; another count gives fresh points.

    The columns are BLOCKS sets of Sobol points, one after the other. Each set has its own digital shift, and deals its
    dimensions to the inputs anew: among many dimensions some pairs are badly spread, and the same pair in every set
    would be an error that no comparison of the sets could show.
    """
    from scipy.stats import qmc

    random, size = np.random.default_rng([seed, count]), count // BLOCKS
    # (inputs, size): a set has one point in each of `size` strata of an input.
    net = (qmc.Sobol(inputs, seed=random).random(size).T * size).astype(np.int32, order="C")
    # The sets share out each stratum's BLOCKS slices: set b takes slice b xor the stratum's own random number.
    slices = random.integers(BLOCKS, size=(inputs, size), dtype=np.int32)
    points = np.empty((inputs, BLOCKS, size))
    for block in range(BLOCKS):
        strata = net[random.permutation(inputs)] ^ random.integers(size, size=(inputs, 1), dtype=np.int32)
        points[:, block] = strata * BLOCKS + (np.take_along_axis(slices, strata, axis=1) ^ block)
    # In the middle of its slice: anywhere in it, the outermost point would move a lognormal's mean square by percents.
    points += 0.5
    points /= count
    return points.reshape(inputs, count)


class Distribution(NamedTuple):
    """`quantile` turns shares into values; `share_below` is its inverse."""

    quantile: Callable[[np.ndarray], np.ndarray]
    share_below: Callable[[np.ndarray], np.ndarray]

    def within(self, low: float, high: float) -> "Distribution":
        """The distribution given that the value lies in the range. Raises ValueError where it never does."""
        with np.errstate(divide="ignore"):
            first, last = self.share_below(np.array([low, high])).tolist()
        if not last > first:
            # A value that is certain counts as below the range, where it is the range's low end.
            if (self.quantile(np.array([0.25, 0.75])) == low).all():
                return self
            raise ValueError("the distribution has no chance of lying in this range. Widen it.")
        return Distribution(
            # The clip only takes back rounding at the ends.
            lambda shares: np.clip(self.quantile(first + (last - first) * shares), low, high),
            lambda values: np.clip((self.share_below(values) - first) / (last - first), 0, 1),
        )


def certain(value: float) -> Distribution:
    return Distribution(lambda shares: np.full(len(shares), value), lambda values: 1.0 * (values >= value))


def lognormal(mean: float, error_factor: float) -> Distribution:
    """sigma = ln(error_factor) / z(0.95), and the median is mean * exp(-sigma^2 / 2)."""
    from scipy.special import ndtr

    sigma = float(quantiles.log_deviation(error_factor, 0.95))
    median = mean * math.exp(-(sigma**2) / 2)
    if sigma == 0 or mean == 0:
        return certain(mean)
    return Distribution(
        lambda shares: quantiles.lognormal(shares, mean, sigma),
        lambda values: ndtr(np.log(np.maximum(values, 0) / median) / sigma),
    )


def normal(mean: float, deviation: float) -> Distribution:
    from scipy.special import ndtr

    if deviation == 0:
        return certain(mean)
    return Distribution(
        lambda shares: quantiles.normal(shares, mean, deviation), lambda x: ndtr((x - mean) / deviation)
    )


def uniform(low: float, high: float) -> Distribution:
    if low == high:
        return certain(low)
    return Distribution(
        lambda shares: quantiles.uniform(shares, low, high), lambda x: np.clip((x - low) / (high - low), 0, 1)
    )


def triangular(low: float, peak: float, high: float) -> Distribution:
    from scipy.stats import triang

    if low == high:
        return certain(low)
    shape = ((peak - low) / (high - low), low, high - low)
    return Distribution(lambda shares: triang.ppf(shares, *shape), lambda values: triang.cdf(values, *shape))


def beta(a: float, b: float) -> Distribution:
    from scipy.special import betainc

    return Distribution(
        lambda shares: quantiles.beta(shares, a, b), lambda values: betainc(a, b, np.clip(values, 0, 1))
    )


def gamma(shape: float, mean: float) -> Distribution:
    from scipy.special import gammainc

    if mean == 0:
        return certain(0.0)
    scale = mean / shape
    return Distribution(
        lambda shares: quantiles.gamma(shares, shape, scale),
        lambda values: gammainc(shape, np.maximum(values, 0) / scale),
    )


def observed_rate(failures: float, hours: float) -> Distribution:
    """A Poisson rate after Jeffreys' prior: gamma with shape failures + 1/2 and rate `hours`. No failure is no 0."""
    return gamma(failures + 0.5, (failures + 0.5) / hours)
