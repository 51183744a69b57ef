import numpy as np
import pytest
from helpers import close
from scipy.signal import lfilter
from scipy.special import ndtr

from designer.numerics.alarms.chains import CorrelatedThreshold
from designer.numerics.alarms.excursions import rate_bound, trip_rate
from designer.numerics.alarms.run_lengths import performance


def fixed(limit, signals=1):
    return np.full((1, 2, signals), float(limit))


@pytest.mark.parametrize(("limit", "persistence"), [(6, 1), (3.5, 3), (12, 2), (2.5, 7)])
def test_white_noise_in_closed_form(limit, persistence):
    chance = 2 * ndtr(-limit)
    found = trip_rate(np.ones((1, 1, 1)), fixed(limit), persistence)
    assert found.rate == close(chance**persistence * (1 - chance), 0.01)


@pytest.mark.parametrize(
    ("correlation", "limit", "persistence"),
    [(0.5, 5, 1), (0.9, 6, 1), (0.9, 5, 4), (0.6, 4, 5), (0.99, 5.5, 1), (-0.8, 5, 2)],
)
def test_first_order_noise_against_the_detectors_chain(correlation, limit, persistence):
    exact = 1 / performance(CorrelatedThreshold(limit, persistence, correlation), [], 10, 1).figures.run_length
    covariances = (correlation ** np.arange(2000)).reshape(-1, 1, 1)
    found = trip_rate(covariances, fixed(limit), persistence)
    assert found.rate == close(exact, 0.15) and found.low / 1.03 < exact < found.high * 1.03
    assert found.rate <= rate_bound(np.ones(1), fixed(limit), persistence) * 1.001


def test_slow_smooth_noise_against_rices_formula():
    width = 60
    covariances = np.exp(-0.5 * (np.arange(600) / width) ** 2).reshape(-1, 1, 1)
    assert trip_rate(covariances, fixed(6), 1).rate == close(np.exp(-18) / np.pi / width, 0.1)


@pytest.mark.parametrize("persistence", [1, 3])
def test_three_compared_signals_with_a_moving_mean_against_a_simulation(persistence):
    samples, pole = 2_000_000, 0.6
    noise = lfilter([np.sqrt(1 - pole**2)], [1, -pole], np.random.default_rng(2).standard_normal((3, samples)))
    pairs, mean = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]]), np.sin(2 * np.pi * np.arange(50) / 50)
    limit, means = 6.2 - 0.6 * persistence, pairs[:, :1] * mean
    outside = (np.abs(pairs @ noise + np.tile(means, samples // 50)) > limit).any(axis=0)
    tripped = np.flatnonzero(np.convolve(outside, np.ones(persistence), "valid") == persistence)
    covariances = pole ** np.arange(60)[:, None, None] * (pairs @ pairs.T)
    found = trip_rate(covariances, np.stack([limit - means.T, limit + means.T], axis=1), persistence)
    assert found.rate == close((np.diff(tripped) > 6).sum() / samples, 0.12)


def test_a_long_persistence_is_overstated_but_not_by_much():
    samples, pole, persistence = 4_000_000, 0.995, 200
    noise = lfilter([np.sqrt(1 - pole**2)], [1, -pole], np.random.default_rng(3).standard_normal(samples))
    counts = np.cumsum(np.abs(noise) > 1.5)
    tripped = np.flatnonzero(counts[persistence:] - counts[:-persistence] == persistence)
    found = trip_rate((pole ** np.arange(3000)).reshape(-1, 1, 1), fixed(1.5), persistence)
    assert 0.85 < found.rate / ((np.diff(tripped) > 200).sum() / samples) < 1.6
