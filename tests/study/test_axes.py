from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from designer.study.axes import Axis


@given(st.integers(-(10**9), 10**9), st.integers(1, 999), st.integers(1, 500), st.integers(-12, 3), st.booleans())
def test_a_stepped_range_has_its_upper_end_and_nothing_beyond(start, stride, steps, exponent, on_a_step):
    low, step = Decimal(start).scaleb(exponent), Decimal(stride).scaleb(exponent)
    last = low + steps * step
    axis = Axis("x", "stepped", float(low), float(last if on_a_step else last + step * Decimal("0.99")), float(step))
    assert (axis.size, axis.value(steps), axis.code(float(last))) == (steps + 1, float(last), steps)


def test_ends_and_steps_that_were_computed_reach_the_end_too():
    for low, high, step in [
        (0.99999, 0.999999, 1e-6),
        (0, 1, 1 / 3),
        (0, 5 / 3600, 1 / 3600),
        (1 - 1e-8, 1 - 1e-9, 1e-9),
    ]:
        axis = Axis("x", "stepped", low, high, step)
        assert axis.code(high) == axis.size - 1 == round((high - low) / step) and axis.value(axis.size - 1) <= high
