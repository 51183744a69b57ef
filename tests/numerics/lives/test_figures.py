import math

import numpy as np
import pytest
from block_models import blocks, figures, group
from exact_chain import ExactChain
from helpers import close, outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize("seed", range(6))
def test_thousands_of_flights_against_a_sum_over_each(seed):
    dice = np.random.default_rng(seed)
    rates, flights = 10 ** dice.uniform(-6, -2.5, 3), dice.integers([5, 100, 2000], [60, 900, 9000])
    parts = {name: {"rate": rate, "inspected": 2 * int(count)} for name, rate, count in zip("abc", rates, flights)}
    a, b, c = -np.expm1(-2 * rates[:, None] * (np.arange(10_000) % flights[:, None] + 1))
    model = blocks("(a or b) and (b or c)", 20_000, **parts) | {"flight": 2}
    assert figures(model, "per_flight_hour") == close((b * (a + c - a * c)).mean() / 2, 1e-7)


def test_a_test_just_before_the_end_does_not_lower_the_mean():
    early, due = (outputs(blocks("a", time, a={"rate": 1e-5, "inspected": 1000})) for time in (4000.1, 4000))
    assert (early["unreliability"], due["unreliability"]) == close([1e-6, -math.expm1(-0.01)], 1e-6)
    assert early["unavailability"] == close(due["unavailability"], 1e-4)


def test_rounding_does_not_move_an_inspection():
    found = figures(blocks("a", 0.9, a={"rate": 1e-5, "inspected": 0.3}) | {"flight": 0.1}, "per_flight_hour")
    assert found == close(2e-5, 1e-5)


@pytest.mark.parametrize(
    ("copies", "need", "rate", "detected", "beta", "printed"),
    [(1, 1, 5e-7, 0.9, 0, 2.2e-4), (2, 1, 5e-7, 0.9, 0.02, 4.5e-6), (3, 2, 2.5e-6, 0.9, 0.02, 2.7e-5)],
)
def test_the_tables_of_iec_61508(copies, need, rate, detected, beta, printed):
    part = {"rate": rate, "copies": copies, "need": need, "detected": detected, "common_cause": beta}
    assert group(87_600, **part, inspected=8760, repair=8)["unavailability"] == close(printed, 0.02)


def test_stretches_count_as_alike_only_once_a_slow_repair_has_settled():
    model = blocks("failed(a) and failed(b)", 600, a={"rate": 1e-3, "repair": 40}, b={"rate": 1e-3, "inspected": 10})
    assert figures(model, "unavailability") == close(ExactChain(model, "s").figures()["unavailability"], 1e-7)
