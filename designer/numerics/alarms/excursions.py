"""How often a stationary Gaussian noise stays outside moving limits for some samples in a row, however rare that is.

With A(t) for "outside at each of the last k samples", and N the number of samples near t at which A holds, the rate of
separate trips is the mean over t of P(A(t)) E[1 / N | A(t)]. Paths are drawn given A(t), a sample at a time, each from
the part of its conditional distribution that lies outside, and resampled by the mass of that part. For several limits
at once the draw is from their mixture, weighted by how many are crossed. With white noise and fixed limits every
weight is the same, so the result is exact. The seed is fixed, so it moves smoothly with the limits.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr, ndtri

_PATHS, _REPEATS = 512, 4
_MOST_VALUES = 240  # samples x signals in a path. Fewer samples can only overstate the rate.
_RELATED = 0.4  # correlation under which a later crossing is a new trip
_JITTER = 1e-9  # of each variance, so that a smooth or repeated signal leaves the covariance invertible


class Rate(NamedTuple):
    """With about a 95% interval. `lasts` is a trip's mean length in samples."""

    rate: float
    low: float
    high: float
    lasts: float = 1.0


def rate_bound(variances: np.ndarray, margins: np.ndarray, persistence: int) -> float:
    """A quick upper bound on `trip_rate`."""
    return float(_anchor_weights(variances, margins, persistence).mean())


def _anchor_weights(variances: np.ndarray, margins: np.ndarray, persistence: int) -> np.ndarray:
    """For a run that starts at each sample, the chance of its least likely sample."""
    outside = np.minimum(1, ndtr(-margins / np.sqrt(variances + 1e-300)).sum(axis=(1, 2)))
    wrapped = outside[np.arange(len(outside) + persistence - 1) % len(outside)]
    return sliding_window_view(wrapped, persistence).min(axis=1)


def trip_rate(covariances: np.ndarray, margins: np.ndarray, persistence: int) -> Rate:
    """Trips a sample.

    `covariances` (lags, signals, signals) holds E[x_i(t + lag) x_j(t)], and is 0 beyond. `margins` (samples, 2,
    signals) are the room from each signal's mean up to its high limit and down to its low one; they repeat.
    """
    alive = np.diag(covariances[0]) > 0
    if not alive.any():
        return Rate(0.0, 0.0, 0.0)
    covariances, margins = covariances[:, alive][:, :, alive], margins[:, :, alive]
    variances, room = np.diag(covariances[0]), max(6, _MOST_VALUES // alive.sum())
    # A long run is checked at every `skip`-th sample only, on the way to which it must be outside too.
    skip = math.ceil(persistence / (room // 3))
    covariances, margins, run = covariances[::skip], margins[::skip], persistence // skip
    correlations = np.abs(covariances / np.sqrt(np.outer(variances, variances))).max(axis=(1, 2))
    around = min((room - run) // 2, 4 + int(np.flatnonzero(correlations > _RELATED)[-1]))
    anchors = _anchor_weights(variances, margins, run)
    if not anchors.any():
        return Rate(0.0, 0.0, 0.0)
    sampler = _Sampler(_joint(covariances, run + 2 * around), len(variances), run, around)
    dice = np.random.default_rng(0)
    tripped, onsets = np.array([sampler.chances(margins, anchors, dice) for _ in range(_REPEATS)]).T
    found = onsets / skip
    rate = float(found.mean())
    spread = 3.2 * float((found / (rate or 1)).std(ddof=1)) / math.sqrt(_REPEATS)  # Student's t, with 3 degrees
    return Rate(rate, rate * math.exp(-spread), rate * math.exp(spread), float(tripped.mean() / rate) if rate else 1.0)


def _joint(covariances: np.ndarray, samples: int) -> np.ndarray:
    """Of a whole path, ordered by sample and then by signal."""
    padded = np.pad(covariances[:samples], ((0, max(0, samples - len(covariances))), (0, 0), (0, 0)))
    lag = np.subtract.outer(np.arange(samples), np.arange(samples))
    blocks = np.where((lag >= 0)[:, :, None, None], padded[np.abs(lag)], padded[np.abs(lag)].swapaxes(2, 3))
    joint = blocks.swapaxes(1, 2).reshape(samples * covariances.shape[1], -1)
    return joint + np.diag(_JITTER * np.diag(joint))


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric one, which changes smoothly with the matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T


def _ends_first(count: int) -> list[int]:
    """Both ends, then ever finer middles: for a smooth signal the ends are what is hard to meet."""
    order, spans = list(dict.fromkeys([0, count - 1])), [(0, count - 1)]
    for low, high in spans:
        if high - low > 1:
            order.append((low + high) // 2)
            spans += [(low, order[-1]), (order[-1], high)]
    return order


def _resampled(weights: np.ndarray, dice: np.random.Generator) -> np.ndarray:
    """Systematically."""
    total = np.cumsum(weights / weights.max())
    return np.searchsorted(total, (np.arange(_PATHS) + dice.random()) / _PATHS * total[-1]).clip(max=len(weights) - 1)


class _Sampler:
    """A path has `around` samples, then the `run` that must be outside, then `around` more."""

    def __init__(self, joint: np.ndarray, signals: int, run: int, around: int) -> None:
        self.signals, self.run, self.around = signals, run, around
        # For each sample of the run in turn: its covariance given those before, and how it moves the rest of the path.
        self.stages = []
        for sample in _ends_first(run):
            own = slice((around + sample) * signals, (around + sample + 1) * signals)
            covariance = joint[own, own].copy()
            gain = np.linalg.solve(covariance, joint[own])
            joint = joint - joint[:, own] @ gain
            self.stages.append((around + sample, own, covariance, _root(covariance), gain))
        self.rest = _root(joint)

    def chances(self, margins: np.ndarray, anchors: np.ndarray, dice: np.random.Generator) -> tuple[float, float]:
        """Of being tripped at a sample, and of a separate trip."""
        start = _resampled(anchors, dice)
        weights, chance = anchors.mean() / anchors[start], 1.0
        paths = np.zeros((_PATHS, len(self.rest)))
        for sample, own, covariance, root, gain in self.stages:
            limits = margins[(start + sample - self.around) % len(margins)]
            drawn, mass = self._outside(paths[:, own], covariance, root, limits, dice)
            weights = weights * mass
            if not weights.any():
                return 0.0, 0.0
            chance *= weights.mean()
            kept = _resampled(weights, dice)
            paths, start, weights = (paths + (drawn - paths[:, own]) @ gain)[kept], start[kept], np.ones(_PATHS)
        paths = (paths + dice.standard_normal(paths.shape) @ self.rest).reshape(_PATHS, -1, self.signals)
        limits = margins[(start[:, None] + np.arange(paths.shape[1]) - self.around) % len(margins)]
        outside = ((paths > limits[:, :, 0]) | (-paths > limits[:, :, 1])).any(axis=2)
        outside[:, self.around : self.around + self.run] = True
        tripped = sliding_window_view(outside, self.run, axis=1).all(axis=2)
        return chance, float(chance * np.mean(1 / tripped.sum(axis=1)))

    def _outside(
        self, means: np.ndarray, covariance: np.ndarray, root: np.ndarray, limits: np.ndarray, dice: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """One sample of each path, beyond some limit, and its weight. `limits` are (paths, 2, signals)."""
        deviations, rows = np.sqrt(np.diag(covariance)), np.arange(_PATHS)
        tails = ndtr((np.stack([means, -means], axis=1) - limits) / deviations).reshape(_PATHS, -1)
        total = np.cumsum(tails, axis=1)
        chosen = (total < dice.random((_PATHS, 1)) * total[:, -1:]).sum(axis=1)
        side, signal = np.divmod(chosen, self.signals)
        beyond = -ndtri(np.maximum(1e-300, (1 - dice.random(_PATHS)) * tails[rows, chosen]).clip(max=1 - 1e-16))
        free = dice.standard_normal(means.shape) @ root
        correction = (1 - 2 * side) * beyond * deviations[signal] - free[rows, signal]
        drawn = means + free + (correction / deviations[signal] ** 2)[:, None] * covariance[signal]
        crossed = (np.stack([drawn, -drawn], axis=1) > limits).sum(axis=(1, 2))
        return drawn, total[:, -1] / np.maximum(1, crossed)
