"""The value below which a share of a distribution lies. The other arguments may be arrays, with an entry a share."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

Numbers = float | np.ndarray

_MOST_CELLS = 1 << 16


def _tabled(function: Callable[..., np.ndarray], shares: np.ndarray, *shapes: Any) -> np.ndarray:
    """A study's draws are the middles of 2^k equal cells, in some order, so many inputs can share one table."""
    cells = shares.item(0).as_integer_ratio()[1] // 2
    if 1 < cells <= _MOST_CELLS and not any(isinstance(shape, np.ndarray) for shape in shapes):
        positions = shares * cells - 0.5
        if ((indexes := positions.astype(np.intp)) == positions).all():
            return _table(function, cells, *shapes).take(indexes)
    return function(*shapes, shares)


@functools.lru_cache(maxsize=128)
def _table(function: Callable[..., np.ndarray], cells: int, *shapes: float) -> np.ndarray:
    return function(*shapes, (np.arange(cells) + 0.5) / cells)


def uniform(shares: np.ndarray, low: Numbers, high: Numbers) -> np.ndarray:
    return low + (high - low) * shares


def normal(shares: np.ndarray, mean: Numbers, deviation: Numbers) -> np.ndarray:
    from scipy.special import ndtri

    return mean + deviation * _tabled(ndtri, shares)


def log_deviation(error_factor: Numbers, level: Numbers) -> Numbers:
    """Of a lognormal's logarithm, where its quantile at `level` is `error_factor` times its median."""
    from scipy.special import ndtri

    return np.log(error_factor) / ndtri(level)


def lognormal(shares: np.ndarray, mean: Numbers, deviation: Numbers) -> np.ndarray:
    """`deviation` is that of the logarithm, so the median is mean * exp(-deviation^2 / 2)."""
    return mean * _tabled(_with_a_mean_of_one, shares, deviation)


def _with_a_mean_of_one(deviation: Numbers, shares: np.ndarray) -> np.ndarray:
    return np.exp(normal(shares, -(deviation**2) / 2, deviation))


def gamma(shares: np.ndarray, shape: Numbers, scale: Numbers) -> np.ndarray:
    from scipy.special import gammaincinv

    return scale * _tabled(gammaincinv, shares, shape)


def beta(shares: np.ndarray, a: Numbers, b: Numbers) -> np.ndarray:
    from scipy.special import betaincinv

    return _tabled(betaincinv, shares, a, b)
