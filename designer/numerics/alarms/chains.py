"""Alarm tests on a Gaussian residual of unit variance, each as a Markov chain.

State 0 is the start and the last state is the alarm, whose entries come from tail functions. Continuous
statistics are put on Gauss-Legendre nodes, `density` of them for each standard deviation of one step.
"""

import functools
import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr, roots_legendre

from designer.language import limits
from designer.numerics.control.stochastic import restore_rows


class TooManyStates(Exception):
    pass


class Test(Protocol):
    @property
    def exact(self) -> bool: ...

    def matrix(self, before: float, mean: float, density: float) -> np.ndarray:
        """One sample with this mean, from the states that the test has while the mean is `before`."""


_legendre = functools.lru_cache(maxsize=256)(roots_legendre)


def _grid(low: float, high: float, step: float, density: float) -> tuple[np.ndarray, np.ndarray]:
    count = density * ((high - low) / step + 5)
    _allow(count)
    nodes, weights = _legendre(math.ceil(count))
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def _allow(states: float) -> None:
    if states > limits.DETECTOR_STATES:
        raise TooManyStates


def _landing(centres: np.ndarray, spread: np.ndarray | float, grid: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    spread = np.reshape(spread, (-1, 1))
    return np.exp(-0.5 * ((grid[0] - centres[:, None]) / spread) ** 2) * grid[1] / (spread * math.sqrt(2 * math.pi))


def _with_alarm(*columns: np.ndarray) -> np.ndarray:
    live = np.column_stack(columns)
    return restore_rows(np.vstack([live, np.eye(1, live.shape[1], live.shape[1] - 1)]))


def beyond(threshold: float, mean: float) -> tuple[float, float]:
    """The chances that one sample's size is above the threshold, and that it is not."""
    near, far = (threshold - abs(mean)) / math.sqrt(2), (threshold + abs(mean)) / math.sqrt(2)
    within = math.erfc(-near) - math.erfc(far) if near < -0.5 else math.erf(near) + math.erf(far)
    return (math.erfc(near) + math.erfc(far)) / 2, within / 2


@dataclass(frozen=True)
class Threshold:
    """State j has seen j samples in a row above the threshold."""

    threshold: float
    persistence: int = 1
    exact = True

    def matrix(self, before: float, mean: float, density: float) -> np.ndarray:
        _allow(self.persistence)
        above, within = beyond(self.threshold, mean)
        return _with_alarm(np.full(self.persistence, within), above * np.eye(self.persistence))


@dataclass(frozen=True)
class CorrelatedThreshold:
    """The states hold the noise, which starts in its stationary distribution, and the count of samples above."""

    threshold: float
    persistence: int
    correlation: float
    exact = False

    def _grids(self, mean: float, density: float) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
        low, high, step = -self.threshold - mean, self.threshold - mean, math.sqrt(1 - self.correlation**2)
        quiet = _grid(low, high, step, density)
        if self.persistence == 1:
            return (quiet,)
        # Past these ends the noise is e^40 times less likely than anywhere that matters.
        below = _grid(-math.sqrt(min(low, 0) ** 2 + 80), low, step, density)
        above = _grid(high, math.sqrt(max(high, 0) ** 2 + 80), step, density)
        _allow(len(quiet[0]) + (self.persistence - 1) * (len(below[0]) + len(above[0])))
        return quiet, *[(np.append(below[0], above[0]), np.append(below[1], above[1]))] * (self.persistence - 1)

    def matrix(self, before: float, mean: float, density: float) -> np.ndarray:
        origins, targets = self._grids(before, density), self._grids(mean, density)
        centres = self.correlation * np.concatenate([[0.0], *(nodes for nodes, _ in origins)])
        counts = np.concatenate([[0], *(np.full(len(nodes), count) for count, (nodes, _) in enumerate(origins))])
        spread = np.full(len(centres), math.sqrt(1 - self.correlation**2))
        spread[0] = 1
        landings = [
            _landing(centres, spread, grid) * ((counts == count - 1) | (count == 0))[:, None]
            for count, grid in enumerate(targets)
        ]
        outside = ndtr((centres + mean - self.threshold) / spread) + ndtr((-centres - mean - self.threshold) / spread)
        # A row far outside the new grids lands nowhere, and so must not divide by zero.
        landings[0][:, 0] += 1e-300 * (np.hstack(landings).sum(axis=1) == 0) * (counts < self.persistence - 1)
        return _with_alarm(np.zeros(len(centres)), *landings, outside * (counts == self.persistence - 1))


@dataclass(frozen=True)
class Ewma:
    threshold: float
    weight: float
    exact = False

    def matrix(self, before: float, mean: float, density: float) -> np.ndarray:
        grid = _grid(-self.threshold, self.threshold, self.weight, density)
        centres = (1 - self.weight) * np.append(0.0, grid[0]) + self.weight * mean
        alarm = ndtr((centres - self.threshold) / self.weight) + ndtr((-centres - self.threshold) / self.weight)
        return _with_alarm(np.zeros(len(centres)), _landing(centres, self.weight, grid), alarm)


@dataclass(frozen=True)
class Cusum:
    """Two-sided, the sums never alarm while both are positive, so (x, y) acts exactly as (x, 0) + (0, y) - (0, 0).

    That keeps the chain one-dimensional, at the price of some negative entries in the column of (0, 0).
    """

    threshold: float
    drift: float
    two_sided: bool = False
    exact = False

    def matrix(self, before: float, mean: float, density: float) -> np.ndarray:
        grid = _grid(0, self.threshold, 1, density)
        sums, rest = np.append(0.0, grid[0]), np.zeros(len(grid[0]))
        if not self.two_sided:
            centres = sums + mean - self.drift
            return _with_alarm(ndtr(-centres), _landing(centres, 1, grid), ndtr(centres - self.threshold))
        _allow(2 * len(rest))
        upper = np.append(sums, rest) + mean - self.drift
        lower = np.concatenate([[0.0], rest, grid[0]]) - mean - self.drift
        at_zero = np.where(upper > lower, ndtr(-upper) - ndtr(lower), ndtr(-lower) - ndtr(upper))
        alarm = ndtr(upper - self.threshold) + ndtr(lower - self.threshold)
        return _with_alarm(at_zero, _landing(upper, 1, grid), _landing(lower, 1, grid), alarm)
