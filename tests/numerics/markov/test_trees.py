import mpmath
import numpy as np
import pytest
from helpers import close

from designer.numerics.markov.trees import tree_probabilities


@pytest.mark.parametrize("scale", [1e-30, 1e-7, 0.3, 40, 3000])
def test_a_random_tree_against_the_exponential_of_its_matrix(scale):
    dice = np.random.default_rng(1)
    parent = np.array([-1, 0, 0, 1, 1, 3, 2, 5])
    arriving = scale * 10 ** dice.uniform(-3, 0, (8, 2))
    leaving = np.array([arriving[parent == state].sum(axis=0) for state in range(8)]) * 1.5
    leaving[4] = scale / 7
    wanted = np.arange(8) != 6
    present, stay = tree_probabilities(parent, arriving, leaving, wanted)
    with mpmath.workdps(200):
        for draw in range(2):
            matrix = mpmath.zeros(16)  # The second half integrates the first.
            for state in range(8):
                matrix[state, state], matrix[state, 8 + state] = -leaving[state, draw], 1
                if state:
                    matrix[int(parent[state]), state] = arriving[state, draw]
            exact = np.array(mpmath.expm(matrix)[0, :].tolist()[0], float).reshape(2, 8) * wanted
            assert present[:, draw] == pytest.approx(exact[0], rel=1e-10, abs=1e-300)
            assert stay[:, draw] == close(exact[1], 1e-10)


def test_no_rate_at_all():
    present, stay = tree_probabilities(np.array([-1]), np.zeros((1, 1)), np.zeros((1, 1)), np.ones(1, bool))
    assert (present.item(), stay.item()) == (1, 1)
