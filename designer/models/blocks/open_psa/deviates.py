"""Open-PSA's random deviates: each one's mean, and its value at a uniform draw. Both raise ValueError."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from designer.models.blocks.open_psa.laws import require
from designer.models.blocks.parts.drawn import single
from designer.numerics.lives.groups import Numbers
from designer.numerics.uncertainty import quantiles


class Deviate(NamedTuple):
    counts: range | tuple[int, ...]  # of its arguments
    mean: Callable[..., Numbers]
    drawn: Callable[..., np.ndarray]  # from the uniform draws, then the arguments


def _uniform(draws: np.ndarray, low: Numbers, high: Numbers) -> np.ndarray:
    require(low <= high, "its ends are exchanged")
    return quantiles.uniform(draws, low, high)


def _normal(draws: np.ndarray, mean: Numbers, deviation: Numbers) -> np.ndarray:
    require(deviation >= 0, "its deviation is negative")
    return quantiles.normal(draws, mean, deviation)


def _lognormal_mean(first: Numbers, second: Numbers, level: Numbers = None) -> Numbers:
    return first if level is not None else np.exp(first + second * second / 2)


def _lognormal(draws: np.ndarray, first: Numbers, second: Numbers, level: Numbers = None) -> np.ndarray:
    """Either the mean and deviation of the logarithm, or the mean, an error factor and that factor's level."""
    if level is None:
        return np.exp(_normal(draws, first, second))
    require((second >= 1) & (level > 0.5) & (level < 1), "it needs a factor of at least 1, and a level from 0.5 to 1")
    return quantiles.lognormal(draws, first, quantiles.log_deviation(second, level))


def _gamma(draws: np.ndarray, shape: Numbers, scale: Numbers) -> np.ndarray:
    require((shape > 0) & (scale > 0), "its shape and scale must be positive")
    return quantiles.gamma(draws, shape, scale)


def _beta(draws: np.ndarray, alpha: Numbers, beta: Numbers) -> np.ndarray:
    require((alpha > 0) & (beta > 0), "its shapes must be positive")
    return quantiles.beta(draws, alpha, beta)


def _histogram_mean(low: Numbers, *bins: Numbers) -> Numbers:
    ends, weights = (low, *bins[::2]), bins[1::2]
    return sum(w * (a + b) / 2 for w, a, b in zip(weights, ends, ends[1:])) / sum(weights)


def _histogram(draws: np.ndarray, low: Numbers, *bins: Numbers) -> np.ndarray:
    """Each bin is its upper end and its weight, which is its probability, and is uniform within."""
    ends, weights = np.array([single(end) for end in (low, *bins[::2])]), np.array([single(w) for w in bins[1::2]])
    require((np.diff(ends) >= 0) & (weights >= 0), "its ends must rise, and no weight may be negative")
    return np.interp(draws, np.append(0, np.cumsum(weights)) / weights.sum(), ends)


KINDS = {
    "uniform-deviate": Deviate((2,), lambda low, high: (low + high) / 2, _uniform),
    "normal-deviate": Deviate((2,), lambda mean, deviation: mean, _normal),
    "lognormal-deviate": Deviate((2, 3), _lognormal_mean, _lognormal),
    "gamma-deviate": Deviate((2,), lambda shape, scale: shape * scale, _gamma),
    "beta-deviate": Deviate((2,), lambda alpha, beta: alpha / (alpha + beta), _beta),
    "histogram": Deviate(range(3, 10**9, 2), _histogram_mean, _histogram),
}
