import mpmath
import pytest
from helpers import close

from designer import StudyError
from designer.language.expression import Expression

OF_AN_ANGLE = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]


@pytest.mark.parametrize("name", [*OF_AN_ANGLE, *(f"a{name}" for name in OF_AN_ANGLE), "sign"])
def test_functions_agree_with_mpmath(name):
    for x in (1.0, 2.5) if name == "acosh" else (-0.7, 0.0, 0.3):
        assert Expression(f"{name}(x)")({"x": x}) == close(float(getattr(mpmath, name)(x)), 1e-15)


def test_functions_of_two_numbers_and_of_counts():
    assert Expression("atan2(1, -2)")({}) == close(float(mpmath.atan2(1, -2)))
    texts = ["factorial(0)", "factorial(20)", "binomial(50, 25)", "binomial(2, 3)"]
    assert [Expression(text)({}) for text in texts] == [1, 2432902008176640000, 126410606437752, 0]


@pytest.mark.parametrize(
    "text", ["asin(2)", "acosh(0)", "sinh(1e3)", "sign('a')", "factorial(0.5)", "factorial(-1)", "binomial(1e15, 1e14)"]
)
def test_outside_its_domain_a_function_is_an_error(text):
    with pytest.raises(StudyError):
        Expression(text)({})
