import math

import numpy as np
import pytest
from helpers import close
from hypothesis import given
from hypothesis import strategies as st

from designer import StudyError
from designer.language.columns import Columns
from designer.language.expression import Expression, Rule
from designer.models.states.compiling import FormulaSet
from designer.numerics.nets.formulas import values_of

ATOMS = st.sampled_from(["x", "y", "2.0", "0.5", "3.0", "0.0"])
FORMS = ["{} + {}", "{} - {}", "{} * {}", "({}) / ({})", "-{} + abs({})", "min({}, {})", "max({}, {})"]
FORMS += [
    "({} < {})",
    "({} >= {})",
    "({} == {})",
    "({} if x > 1 else {})",
    "(not {} or {} > 1)",
    "(x > 0 and {} != {})",
]
FORMULAS = st.recursive(ATOMS, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=10)


@given(FORMULAS, st.integers(0, 3), st.integers(0, 3))
def test_every_evaluator_agrees_with_python(text, x, y):
    scope, expression = {"x": float(x), "y": float(y)}, Expression(text)
    try:
        expected = float(eval(text, {}, scope))
    except ZeroDivisionError:
        with pytest.raises(StudyError, match="divides by zero"):
            expression(scope)
        return
    assert expression(scope) == expected
    columns = Columns(2)
    for name, value in scope.items():
        columns.add(name, np.full(2, value))
    assert columns.evaluate(expression)[0].tolist() == [expected] * 2
    formulas = FormulaSet({"x": 0, "y": 1})
    number = formulas.add(expression, always=True)
    marking = np.array([[x, y]], np.int32)
    assert values_of(formulas.bound(formulas.numbers({})), np.array([number]), marking, np.array([0]))[0] == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 ** -1", 0.5),
        ("1 < 2 < 2", 0),
        ("round(2.5) + round(-0.5)", 2),
        ("lambda * log10(100) + floor(1.9) + ceil(0.1) + sqrt(4) + log(exp(1))", 11),
        ("'hot' == \"hot\"", 1),
        ("30 min", 0.5),
        ("50 FIT", 5e-8),
        ("2e-6 /h", 2e-6),
        ("3/min", 180),
        ("3 * 10**-9 /s", 1.08e-5),
        ("10**(-6)/h", 1e-6),
        ("2**3 d", 192),
        ("1 / 10**2 min", 0.6),
        ("-2**2 min", -4 / 60),
        ("`lambda` * 2", 6),
        ("2 * 1 d + 90 s", 48.025),
    ],
)
def test_values(text, value):
    assert Expression(text)({"lambda": 3.0}) == close(value, 1e-15)


@pytest.mark.parametrize(
    "text",
    ["__import__('os')", "x.__class__()", "[1]", "lambda: 1", "x = 1", "2 ^ 3", "1,5", "open('f')", "1 +", "", "1e999"]
    + ["(" * 500 + "1" + ")" * 500, "-" * 5000 + "1", "*".join("2" * 500), "1+" * 40_000 + "1", "abs(1, 2)"],
    ids=lambda text: text[:20],
)
def test_what_is_no_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match=r"\w"):
        Expression(text)


@pytest.mark.parametrize(
    "text", ["9 ** 9 ** 9", "(-1) ** 0.5", "log(0)", "'a' * 3", "'a' + 'b'", "x - x > 0", "not 'a'"]
)
def test_what_is_undefined_is_an_error(text):
    with pytest.raises(StudyError):
        Expression(text)({"x": math.inf})


def test_a_rate_unit_is_never_confused_with_a_name():
    assert Expression("6 / h", taken={"h"})({"h": 3.0}) == 2
    assert Expression("6 per h", taken={"h"})({}) == 6
    with pytest.raises(ValueError, match="per h"):
        Expression("6 /h", taken={"h"})


def test_simulation_fields_count_in_seconds_and_hertz():
    assert Expression("2 min", Rule(unit="seconds")).number({}) == 120
    assert Expression("0.1 kHz", Rule(unit="hertz")).number({}) == 100
