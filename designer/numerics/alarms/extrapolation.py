"""Rates of trips too rare to count, from counts where they are common."""

import math

import numpy as np

from designer.numerics.alarms.excursions import Rate

ENOUGH = 20  # trips, for a count to stand by itself


def counted(trips: float, samples: float) -> Rate:
    spread = 2 / math.sqrt(trips)
    return Rate(trips / samples, trips / samples * math.exp(-spread), trips / samples * math.exp(spread))


class ScaledNoise:
    """Fits log rate = a + b log s + c / s ** 2 to the trips counted with the noise s times its size.

    A Gaussian input falls in a far region with a chance of that form, whatever the system makes of it. The counts are
    taken as Poisson. They say little about b, so it has a prior: about half the samples that a trip takes.
    """

    def __init__(self, scales: np.ndarray, trips: np.ndarray, samples: float, persistence: int) -> None:
        self.largest = float(scales.max())
        terms, power = self._terms(scales), min(persistence, 6) / 2
        prior, precision = np.array([0, power, 0]), np.diag([0, 1 / (0.5 + power) ** 2, 1e-6])
        expected, fitted = trips + 0.5, np.log((trips + 0.5) / samples)
        for _ in range(30):  # reweighted least squares
            information = terms.T @ (expected[:, None] * terms) + precision
            aim = fitted + (trips - expected) / expected
            self.fit = np.linalg.solve(information, terms.T @ (expected * aim) + precision @ prior)
            fitted = np.maximum(terms @ self.fit, -40)
            expected = samples * np.exp(fitted)
        scatter = max(1.0, float(((trips - expected) ** 2 / expected).sum()) / max(1, len(scales) - 2))
        self.covariance = scatter * np.linalg.inv(information)

    def _terms(self, scales: np.ndarray) -> np.ndarray:
        relative = scales / self.largest
        return np.column_stack([np.ones(len(scales)), np.log(relative), relative**-2])

    def at(self, scale: float) -> Rate:
        """Trips a sample. Beyond the largest scale that was counted, they are common anyway."""
        terms = self._terms(np.array([min(scale, self.largest)]))[0]
        middle, spread = float(terms @ self.fit), 2 * math.sqrt(terms @ self.covariance @ terms)
        return Rate(*(math.exp(min(0.0, middle + side * spread)) for side in (0, -1, 1)))


def longer_runs(starts: np.ndarray, samples: float, chance: float) -> Rate:
    """Runs of the full length a sample, where `starts` counts those of at least 1, 2, ... samples.

    Each sample beyond the longest runs that are common is taken to be as likely as their last. `chance` is that of one
    sample, for when not even single ones are common.
    """
    common = int((starts >= ENOUGH).sum())
    if common == 0:
        rate = chance ** len(starts)
        return Rate(rate, rate / 2 ** min(len(starts), 100), min(ENOUGH / samples, 2 * chance) ** len(starts))
    last, before = starts[common - 1], starts[common - 2] if common > 1 else samples
    missing, ratio = len(starts) - common, last / before
    spread = min(50.0, 2 * math.sqrt((1 + missing**2 * (1 - ratio)) / last))
    rate = last / samples * ratio**missing
    return Rate(rate, rate * math.exp(-spread), min(counted(last, samples).high, rate * math.exp(spread)))
