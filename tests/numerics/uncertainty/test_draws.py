import numpy as np
import pytest
from helpers import close
from scipy import stats

from designer.numerics.uncertainty import draws

SIGMA = np.log(3) / stats.norm.ppf(0.95)
PAIRS = {
    "lognormal": (draws.lognormal(2e-9, 3), stats.lognorm(SIGMA, scale=2e-9 * np.exp(-(SIGMA**2) / 2))),
    "normal": (draws.normal(5, 2), stats.norm(5, 2)),
    "uniform": (draws.uniform(1, 4), stats.uniform(1, 3)),
    "triangular": (draws.triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    "beta": (draws.beta(2, 7), stats.beta(2, 7)),
    "gamma": (draws.gamma(3, 6e-6), stats.gamma(3, scale=2e-6)),
    "observed": (draws.observed_rate(2, 1e5), stats.chi2(5, scale=1 / 2e5)),
    "cut": (draws.normal(5, 2).within(4, 9), stats.truncnorm(-0.5, 2, 5, 2)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_quantiles_and_their_inverses(name):
    ours, theirs = PAIRS[name]
    shares = np.array([1e-4, 0.05, 0.5, 0.95, 0.9999])
    assert ours.quantile(shares) == close(theirs.ppf(shares), 1e-8)
    assert ours.share_below(theirs.ppf(shares)) == close(shares, 1e-8)


def test_a_lognormal_has_the_stated_mean_and_factor():
    lognormal = draws.lognormal(2e-9, 3)
    median, high = lognormal.quantile(np.array([0.5, 0.95]))
    assert high / median == close(3)
    assert lognormal.quantile(draws.uniform_draws(1, 2**16, 0)[0]).mean() == close(2e-9, 1e-4)


def test_a_range_that_the_distribution_never_reaches_is_refused():
    with pytest.raises(ValueError, match="no chance"):
        draws.uniform(0, 1).within(2, 3)


def test_points_repeat_fill_every_stratum_and_are_fresh_for_another_count():
    points = draws.uniform_draws(5, 256, 0)
    assert (points == draws.uniform_draws(5, 256, 0)).all()
    assert (np.sort(points) * 256 == np.arange(256) + 0.5).all()
    assert np.abs(draws.uniform_draws(5, 1024, 0)[:, :256] - points).mean() > 0.1


@pytest.mark.parametrize("certain", [draws.lognormal(0, 3), draws.gamma(2, 0), draws.normal(0, 0), draws.uniform(0, 0)])
def test_a_certain_value_may_lie_at_either_end_of_its_range(certain):
    for ends in ((0, 1), (-1, 0), (0, 0)):
        assert certain.within(*ends).quantile(np.array([0.1, 0.9])).tolist() == [0, 0]
    with pytest.raises(ValueError, match="no chance"):
        certain.within(1, 2)
