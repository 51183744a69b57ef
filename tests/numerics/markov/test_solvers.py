import math

import mpmath
import numpy as np
import pytest
from helpers import close

from designer import DesignerError
from designer.numerics.markov import gauss_seidel, long_run, transient
from designer.numerics.markov.chain import Chain


def random_rates(seed, size=7, density=0.35):
    dice = np.random.default_rng(seed)
    rates = 10 ** dice.uniform(-7, 1, (size, size)) * (dice.random((size, size)) < density)
    np.fill_diagonal(rates, 0)
    return rates


def precise(rates, time):
    with mpmath.workdps(120):
        q = mpmath.matrix(rates.tolist())
        for i in range(len(rates)):
            q[i, i] = -sum(q[i, :])
        if time == math.inf:  # the resolvent's limit
            small = mpmath.mpf(10) ** -90
            row = (small * (small * mpmath.eye(len(rates)) - q) ** -1)[0, :]
            return np.array([float(x) if x > 1e-55 else 0.0 for x in row])
        return np.array([float(x) for x in mpmath.expm(q * time)[0, :]])


@pytest.mark.parametrize("seed", range(15))
def test_any_chain_at_any_time_against_high_precision(seed):
    rates = random_rates(seed, density=0.25 + seed % 2 * 0.2)
    chain, start = Chain.from_matrix(rates), np.eye(7)[0]
    assert long_run.long_run(chain, start)[0] == close(precise(rates, math.inf), 1e-11)
    for time in (0, 1e-3, 30, 1e6):
        assert transient.distribution_at(chain, start, time)[0] == pytest.approx(
            precise(rates, time), rel=1e-9, abs=1e-100
        )


def birth_and_death(size, up, down):
    return np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, down), -1)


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


def test_probabilities_that_span_more_than_floating_point():
    for up, down, likeliest in ((1e3, 1, -1), (1, 1e3, 0)):
        assert long_run.stationary(Chain.from_matrix(birth_and_death(400, up, down)))[0][likeliest] == close(0.999)


def wells(coupling):
    dice = np.random.default_rng(0)
    rates = np.kron(np.eye(3), np.ones((40, 40))) * dice.random((120, 120)) * (dice.random((120, 120)) < 0.3)
    rates[0, 40], rates[41, 80], rates[81, 1] = coupling, 3 * coupling, 7 * coupling
    np.fill_diagonal(rates, 0)
    return Chain.from_matrix(rates)


@pytest.mark.parametrize("coupling", [1, 1e-6, 1e-14])
def test_iteration_agrees_with_elimination_however_rarely_groups_meet(coupling):
    found, residual = gauss_seidel.iterate(wells(coupling), 20_000)
    assert found == close(long_run.stationary(wells(coupling))[0], 1e-8) and residual < 1e-9


def test_an_unconverged_answer_is_never_returned(monkeypatch):
    # Two wells with a barrier between them, and no slow transition that would give it away.
    rates = birth_and_death(61, 1, 1) * np.where((np.arange(61)[:, None] < 30) == (np.tri(61) > 0), 3, 1)
    chain = Chain.from_matrix(rates)
    exact = long_run.stationary(chain)[0]
    monkeypatch.setattr(long_run, "QUICK_ELIMINATION", 0)
    assert gauss_seidel.iterate(chain, 5000)[0] is None
    assert long_run.stationary(chain)[0] == close(exact)
    monkeypatch.setattr(long_run, "MOST_ELIMINATION", 0)
    with pytest.raises(DesignerError, match="did not converge"):
        long_run.stationary(chain)


@pytest.mark.parametrize("time", [1e-3, 50, 1e5])
def test_path_probabilities(time):
    onward, leaving = np.array([[1e-7, 2e-3]]), np.array([[0.01, 0.01, 3e-6]])
    rates = np.zeros((4, 4))
    rates[[0, 1], [1, 2]], rates[:3, 3] = onward[0], leaving[0] - np.append(onward, 0)
    assert transient.path_probabilities(onward, leaving, time)[0] == close(precise(rates, time)[2])
