import numpy as np
import pytest
from helpers import close
from scipy import stats

from designer.numerics.uncertainty import draws, estimates

SIGMA = np.log(3) / stats.norm.ppf(0.95)
SEEDS = 200


@pytest.mark.parametrize("inputs", [1, 3, 12])
def test_the_stated_errors_cover_the_truth_as_often_as_they_claim_and_are_not_idle(inputs):
    """A product of lognormals is lognormal, here as wide as two copies with an error factor of 3 make it."""
    truth = stats.lognorm(2 * SIGMA, scale=1e-9)
    wanted = np.array([truth.mean(), truth.ppf(0.95), 0.2])
    missed, stated = [], []
    for seed in range(SEEDS):
        scores = stats.norm.ppf(draws.uniform_draws(inputs, 1024, seed)).sum(axis=0) / np.sqrt(inputs)
        values = 1e-9 * np.exp(2 * SIGMA * scores)
        found = [estimates.mean(values), estimates.percentile(values, 0.95), estimates.chance(values > truth.ppf(0.8))]
        missed.append(np.abs([each.value for each in found] - wanted))
        stated.append([each.error for each in found])
    # 95% of 200, less two binomial deviations.
    assert ((np.array(missed) <= stated).mean(axis=0) >= 0.92).all()
    assert (np.median(stated, axis=0) < 0.25 * wanted).all()


def test_no_pair_among_many_inputs_is_wrong_without_its_error_showing_it():
    factors = draws.lognormal(1, 3).quantile(draws.uniform_draws(300, 1024, 0))
    found = [estimates.mean(factors[i] * factors[j]) for i in range(0, 300, 3) for j in range(i + 1, 300, 7)]
    missed = np.array([abs(each.value - 1) / each.error for each in found])
    assert (missed <= 1).mean() > 0.95 and missed.max() < 2.5


def test_thin_tails_are_marked():
    shares = draws.uniform_draws(1, 1024, 0)[0]
    assert [estimates.percentile(shares, share).thin for share in (0.001, 0.05, 0.95, 0.999)] == [1, 0, 0, 1]
    assert [estimates.mean(draws.lognormal(1, factor).quantile(shares)).thin for factor in (3, 100)] == [0, 1]
    assert estimates.chance(shares > 1) == (0, 3 / 1024, True)


def test_tiny_and_infinite_figures_keep_an_error():
    shares = draws.uniform_draws(1, 64, 0)[0]
    assert estimates.mean(1e-200 * shares**2).error == close(1e-200 * estimates.mean(shares**2).error)
    endless = np.where(shares > 0.9, np.inf, shares)
    assert estimates.percentile(endless, 0.5).value == close(0.5, 0.02)
    assert estimates.mean(endless)[:2] == (np.inf, np.inf)


def test_first_order_shares_against_ishigami():
    points = draws.uniform_draws(100, 4096, 0)
    x, y, z = np.pi * (2 * points[[7, 40, 93]] - 1)
    shares = estimates.first_order_shares(points, np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))
    assert shares[[7, 40]] == pytest.approx([0.3139, 0.4424], abs=0.03)
    assert np.delete(shares, [7, 40]).max() < 0.05
