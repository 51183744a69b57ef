import mpmath
import numpy as np
import pytest
from rigs import STEP, Rig

STEPS = [1, 2, 3, 10, 50, 300, 1000]


def random_polynomial(dice, order, decades):
    roots = []
    while len(roots) < order:
        size, damping = 10 ** dice.uniform(*decades), 10 ** dice.uniform(-2, 0)
        pole = size * complex(-damping, np.sqrt(1 - damping**2))
        roots += [pole, pole.conjugate()] if order - len(roots) > 1 and dice.random() < 0.6 else [-size]
    return np.atleast_1d(np.poly(roots).real)


def exact_step_response(numerator, denominator, times):
    """By residues, at the roots of the coefficients as they were rounded."""

    def value(polynomial, at):
        return mpmath.fsum(c * at**power for power, c in enumerate(polynomial[::-1]))

    with mpmath.workdps(120):
        top, bottom = ([mpmath.mpf(c) for c in each] for each in (numerator, [*denominator, 0]))
        slope = [c * (len(bottom) - 1 - at) for at, c in enumerate(bottom[:-1])]
        poles = [mpmath.mpc(pole) for pole in [*np.roots(denominator), 0]]
        for _ in range(7):
            poles = [pole - value(bottom, pole) / value(slope, pole) for pole in poles]
        residues = [value(top, pole) / value(slope, pole) for pole in poles]
        return np.array([float(sum(r * mpmath.exp(p * t) for p, r in zip(poles, residues)).real) for t in times])


@pytest.mark.parametrize("seed", range(60))
def test_high_order_and_wide_scale_against_mpmath(seed):
    dice = np.random.default_rng(seed)
    order, rate = 12 if seed % 4 == 0 else dice.integers(2, 13), 10 ** int(dice.integers(1, 5))
    decades = [(-3, 6), (5, 6), (-3, -2), sorted(dice.uniform(-3, 6, 2)), (-3, 6)][seed % 5]
    denominator = random_polynomial(dice, order, decades)
    numerator = random_polynomial(dice, dice.integers(0, order + 1) * (seed % 3 == 0), decades)
    numerator *= denominator[-1] / numerator[-1]
    block = {"kind": "transfer_function", "input": "u", "numerator": numerator, "denominator": denominator}
    rig = Rig({"u": STEP, "y": block}, "y", rate=rate)
    (found,), wanted = rig.run(1001), exact_step_response(numerator, denominator, np.divide(STEPS, rate))
    assert found[STEPS] == pytest.approx(wanted, rel=0, abs=1e-9 * max(np.abs(wanted).max(), abs(found[0])))
    assert rig.fault(1001) is None


def test_repeated_poles_with_an_integrator_and_a_failure_that_changes_them():
    denominator = np.poly([-1e6] * 11 + [0])
    halved = {"weak": {"kind": "changed", "set": {"numerator": 0.5e66}, "rate": 1}}
    block = {"kind": "transfer_function", "input": 1, "numerator": 1e66, "denominator": denominator, "failures": halved}
    rig = Rig({"y": block}, "y")
    assert rig.run(21, at10="y:weak")[0, [10, 20]] == pytest.approx([1 - 11e-6, 1.5 - 5.5e-6], abs=1e-9)
    assert rig.fault(21) is None
