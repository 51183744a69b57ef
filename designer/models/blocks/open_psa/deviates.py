"""Open-PSA's random deviates: each one's mean, and its value at a uniform draw. Both raise ValueError."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from designer.models.blocks.parts.drawn import single
from designer.numerics.lives.groups import Numbers

_MOST_CELLS = 1 << 16


class Deviate(NamedTuple):
    counts: range | tuple[int, ...]  # of its arguments
    mean: Callable[..., Numbers]
    drawn: Callable[..., np.ndarray]  # from the uniform draws, then the arguments


def _require(holds: Numbers, what: str) -> None:
    if not (holds.all() if isinstance(holds, np.ndarray) else holds):
        raise ValueError(what)


def _quantiles(function: Callable[..., np.ndarray], draws: np.ndarray, *shapes: Numbers) -> np.ndarray:
    """A study's draws are the middles of 2^k equal cells, in some order, so many deviates can share one table."""
    cells = draws.item(0).as_integer_ratio()[1] // 2
    if 1 < cells <= _MOST_CELLS and not any(isinstance(shape, np.ndarray) for shape in shapes):
        positions = draws * cells - 0.5
        if ((indexes := positions.astype(np.intp)) == positions).all():
            return _table(function, cells, *shapes).take(indexes)
    return function(*shapes, draws)


@functools.lru_cache(maxsize=128)
def _table(function: Callable[..., np.ndarray], cells: int, *shapes: float) -> np.ndarray:
    return function(*shapes, (np.arange(cells) + 0.5) / cells)


def _factor(error_factor: Numbers, level: Numbers, draws: np.ndarray) -> np.ndarray:
    """Lognormal, with a mean of 1."""
    from scipy.special import ndtri

    deviation = np.log(error_factor) / ndtri(level)
    return np.exp(deviation * _quantiles(ndtri, draws) - deviation**2 / 2)


def _uniform(draws: np.ndarray, low: Numbers, high: Numbers) -> np.ndarray:
    _require(low <= high, "its ends are exchanged")
    return low + (high - low) * draws


def _normal(draws: np.ndarray, mean: Numbers, deviation: Numbers) -> np.ndarray:
    from scipy.special import ndtri

    _require(deviation >= 0, "its deviation is negative")
    return mean + deviation * _quantiles(ndtri, draws)


def _lognormal_mean(first: Numbers, second: Numbers, level: Numbers = None) -> Numbers:
    return first if level is not None else np.exp(first + second * second / 2)


def _lognormal(draws: np.ndarray, first: Numbers, second: Numbers, level: Numbers = None) -> np.ndarray:
    """Either the mean and deviation of the logarithm, or the mean, an error factor and that factor's level."""
    if level is None:
        return np.exp(_normal(draws, first, second))
    _require((second >= 1) & (level > 0.5) & (level < 1), "it needs a factor of at least 1, and a level from 0.5 to 1")
    return first * _quantiles(_factor, draws, second, level)


def _gamma(draws: np.ndarray, shape: Numbers, scale: Numbers) -> np.ndarray:
    from scipy.special import gammaincinv

    _require((shape > 0) & (scale > 0), "its shape and scale must be positive")
    return scale * _quantiles(gammaincinv, draws, shape)


def _beta(draws: np.ndarray, alpha: Numbers, beta: Numbers) -> np.ndarray:
    from scipy.special import betaincinv

    _require((alpha > 0) & (beta > 0), "its shapes must be positive")
    return _quantiles(betaincinv, draws, alpha, beta)


def _histogram_mean(low: Numbers, *bins: Numbers) -> Numbers:
    ends, weights = (low, *bins[::2]), bins[1::2]
    return sum(w * (a + b) / 2 for w, a, b in zip(weights, ends, ends[1:])) / sum(weights)


def _histogram(draws: np.ndarray, low: Numbers, *bins: Numbers) -> np.ndarray:
    """Each bin is its upper end and its weight, which is its probability, and is uniform within."""
    ends, weights = np.array([single(end) for end in (low, *bins[::2])]), np.array([single(w) for w in bins[1::2]])
    _require((np.diff(ends) >= 0) & (weights >= 0), "its ends must rise, and no weight may be negative")
    return np.interp(draws, np.append(0, np.cumsum(weights)) / weights.sum(), ends)


KINDS = {
    "uniform-deviate": Deviate((2,), lambda low, high: (low + high) / 2, _uniform),
    "normal-deviate": Deviate((2,), lambda mean, deviation: mean, _normal),
    "lognormal-deviate": Deviate((2, 3), _lognormal_mean, _lognormal),
    "gamma-deviate": Deviate((2,), lambda shape, scale: shape * scale, _gamma),
    "beta-deviate": Deviate((2,), lambda alpha, beta: alpha / (alpha + beta), _beta),
    "histogram": Deviate(range(3, 10**9, 2), _histogram_mean, _histogram),
}
