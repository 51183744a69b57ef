import math

import numpy as np
import pytest
from rigs import RAMP, Rig
from scipy import stats
from scipy.interpolate import RegularGridInterpolator

from designer import StudyError
from designer.language.arithmetic import FUNCTIONS
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program


def on_each(make, *columns):
    program = Program()
    given, result = [program.state() for _ in columns], program.state()
    program.update(result, make(program, *given))
    states = np.column_stack([*columns, columns[0]]).astype(float)
    op.advance(program.finish(), states, 0, np.zeros((1, 0)))
    return states[:, -1]


@pytest.mark.parametrize(("turns", "function"), [(0, np.sin), (1, np.cos)])
def test_sine_to_the_last_digits(turns, function):
    dice = np.random.default_rng(0)
    angles = np.append(dice.normal(size=5000) * 10 ** dice.uniform(-9, 9, 5000), np.arange(-50, 50) * np.pi / 4)
    found = on_each(lambda program, x: program.emit(op.SINE, x, k=turns), angles)
    assert found == pytest.approx(function(angles), rel=5e-16, abs=1e-25)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"factorial", "binomial"}))
def test_every_function_means_the_same_on_a_signal(name):
    function, fewest, _ = FUNCTIONS[name]
    second = [-0.7] * (fewest == 2 or name in ("min", "max"))
    rig = Rig(
        {"x": RAMP | {"offset": -2.5}, "y": {"input": f"{name}({', '.join(map(str, ['x', *second]))})"}},
        "x",
        "y",
        rate=4,
    )
    for x, y in rig.run(21).T.tolist():
        try:
            assert y == pytest.approx(function(x, *second), rel=1e-15)
        except ValueError:
            assert not math.isfinite(y)


def test_a_function_of_whole_numbers_takes_no_signal():
    with pytest.raises(StudyError, match=r"blocks.y.input: factorial\(\) cannot take a signal"):
        Rig({"x": RAMP, "y": {"input": "factorial(x)"}})


def test_tables_against_scipy():
    dice = np.random.default_rng(1)
    rows, columns, values = np.sort(dice.normal(size=7)), np.sort(dice.normal(size=4)), dice.normal(size=(7, 4))
    x, y = np.append(dice.normal(size=200) * 2, rows[:4]), np.append(dice.normal(size=200) * 2, columns)
    level = np.column_stack([np.clip(x, *rows[[0, -1]]), np.clip(y, *columns[[0, -1]])])
    found = on_each(lambda program, *given: program.look_up(*given, rows, columns, values), x, y)
    assert found == pytest.approx(RegularGridInterpolator((rows, columns), values)(level), abs=1e-14)


def test_gaussian_draws():
    draws = on_each(lambda program, stream: program.emit(op.GAUSSIAN, stream, k=3), np.arange(20_001))
    assert draws[0] == 0 and stats.kstest(draws[1:], "norm").pvalue > 0.01
