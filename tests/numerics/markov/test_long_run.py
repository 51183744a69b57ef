import math

import numpy as np
import pytest
from helpers import close
from precise_chains import birth_and_death, precise, random_rates

from designer import DesignerError
from designer.numerics.markov import gauss_seidel, long_run
from designer.numerics.markov.chain import Chain


@pytest.mark.parametrize("seed", range(15))
def test_any_chain_against_high_precision(seed):
    rates = random_rates(seed, density=0.25 + seed % 2 * 0.2)
    assert long_run.long_run(Chain.from_matrix(rates), np.eye(7)[0])[0] == close(precise(rates, math.inf), 1e-11)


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
