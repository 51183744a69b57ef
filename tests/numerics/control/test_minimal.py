import control
import numpy as np
import pytest

from designer.numerics.control.minimal import realised_matrix


def response(system, s):
    return system.c @ np.linalg.solve(s * np.eye(len(system.a)) - system.a, system.b) + system.d


def polynomials(a, b, c):
    from scipy.signal import ss2tf

    columns = [ss2tf(a, b, c, np.zeros((len(c), b.shape[1])), input=j) for j in range(b.shape[1])]
    return [[top[i] for top, _ in columns] for i in range(len(c))], [[each[1] for each in columns]] * len(c)


@pytest.mark.parametrize("seed", range(30))
def test_the_entries_of_one_plant_give_its_states_back(seed):
    dice = np.random.default_rng(seed)
    states, inputs, outputs = dice.integers(2, 6), dice.integers(1, 4), dice.integers(2, 4)
    a = dice.normal(size=(states, states)) * 10 ** dice.uniform(-1, 2)
    b, c = dice.normal(size=(states, inputs)), dice.normal(size=(outputs, states))
    found = realised_matrix(*polynomials(a, b, c), False)
    assert len(found.a) == states
    assert response(found, 1 + 2j) == pytest.approx(c @ np.linalg.solve((1 + 2j) * np.eye(states) - a, b), rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("shared", [[2], [0.5 + 3j, 0.5 - 3j], [1, 1]])
def test_a_shared_unstable_pole_among_others_of_any_size(seed, shared):
    dice = np.random.default_rng(seed)
    bottoms = [np.poly([*shared, *-(10 ** dice.uniform(-3, 6, dice.integers(0, 5)))]).real for _ in range(3)]
    tops = [[abs(bottom[-1]) * 10 ** dice.uniform(-3, 3)] for bottom in bottoms]
    as_row = seed % 2
    found = realised_matrix(*([each] if as_row else [[e] for e in each] for each in (tops, bottoms)), False)
    assert (np.linalg.eigvals(found.a).real > 0).sum() == len(shared)
    wanted = [top[0] / np.polyval(bottom, 0.1j) for top, bottom in zip(tops, bottoms)]
    assert response(found, 0.1j).ravel() == pytest.approx(wanted, rel=1e-6)


def test_poles_that_only_look_shared_stay_apart():
    diagonal = control.tf([[[1], [0]], [[0], [1e-9]]], [[[1, -2], [1]], [[1], [1, -2]]])
    assert len(realised_matrix(diagonal.num, diagonal.den, False).a) == 2
    assert len(realised_matrix([[[1], [1]]], [[[1, -2], [1, -2.0001]]], False).a) == 2
    assert len(realised_matrix([[[1], [1]]], [[[1, -1.5], [1, -1.5]]], True).a) == 1
