import numpy as np
import pytest
from helpers import close
from precise_chains import birth_and_death, precise, precise_mean, random_rates

from designer import DesignerError
from designer.numerics.markov import transient
from designer.numerics.markov.chain import Chain


@pytest.mark.parametrize("seed", range(8))
def test_any_chain_at_any_time_against_high_precision(seed):
    rates = random_rates(seed, density=0.25 + seed % 2 * 0.2)
    chain, start = Chain.from_matrix(rates), np.eye(7)[0]
    for time in (0, 1e-3, 300, 1e6):
        for solve, oracle in ((transient.distribution_at, precise), (transient.mean_distribution, precise_mean)):
            assert solve(chain, start, time)[0] == pytest.approx(oracle(rates, time), rel=1e-10, abs=1e-70)


def test_a_stiff_chain_over_years_without_dense_matrices(monkeypatch):
    rates = birth_and_death(5, 1e-6, 1.0)
    rates[-1] = 0
    monkeypatch.setattr(transient, "MOST_DENSE_STATES", 0)
    monkeypatch.setattr(transient, "MOST_WORK", 1e6)
    found, error = transient.distribution_at(Chain.from_matrix(rates), np.eye(5)[0], 1e6)
    assert found == close(precise(rates, 1e6), 1e-8) and error <= 1e-8
    rates[0, 1], rates[1, 0] = 1e-7, 1e-7  # Now nothing settles in time, so only the full sum would do.
    with pytest.raises(DesignerError, match="too many"):
        transient.distribution_at(Chain.from_matrix(rates), np.eye(5)[0], 1e6)


@pytest.mark.parametrize(("up", "time"), [(1e-6, 1e6), (1e-2, 3e3), (3e-2, 1e6), (0.2, 1e4), (10, 1e5)])
def test_the_mean_of_a_stiff_chain_keeps_nine_digits_without_dense_matrices(monkeypatch, up, time):
    rates = birth_and_death(5, up, 1.0)
    rates[-1] = 0
    monkeypatch.setattr(transient, "MOST_DENSE_STATES", 0)
    monkeypatch.setattr(transient, "MOST_WORK", 1e6)
    found, error = transient.mean_distribution(Chain.from_matrix(rates), np.eye(5)[0], time)
    assert found == close(precise_mean(rates, time), 1e-10) and error <= 1e-10
    assert transient.distribution_at(Chain.from_matrix(rates), np.eye(5)[0], time)[0].sum() == close(1)


@pytest.mark.parametrize("time", [1e-3, 50, 1e5])
def test_path_probabilities(time):
    onward, leaving = np.array([[1e-7, 2e-3]]), np.array([[0.01, 0.01, 3e-6]])
    rates = np.zeros((4, 4))
    rates[[0, 1], [1, 2]], rates[:3, 3] = onward[0], leaving[0] - np.append(onward, 0)
    assert transient.path_probabilities(onward, leaving, time)[0] == close(precise(rates, time)[2])
