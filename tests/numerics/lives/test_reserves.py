import math

import mpmath
import numpy as np
import pytest
from block_models import blocks, group
from helpers import close, outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def wear(scale, shape, **fields):
    return {"weibull": {"scale": scale, "shape": shape}, **fields}


@pytest.mark.parametrize(
    "fields", [{}, {"need": 2}, {"coverage": 0.9, "need": 2}, {"standby": "warm", "dormancy": 0.3}]
)
@pytest.mark.parametrize("time", [0.01, 1500])
def test_a_shape_of_one_is_a_constant_rate(fields, time):
    fields = {"copies": 4, "standby": "cold"} | fields
    found, expected = group(time, **wear(1000, 1, **fields)), group(time, rate=1e-3, **fields)
    assert [found[key] for key in ("unreliability", "mttf")] == close(
        [expected["unreliability"], expected["mttf"]], 1e-6
    )


@pytest.mark.parametrize(("first", "second"), [(2, 2), (0.6, 3), (4, 0.7)])
def test_two_in_turn_against_their_convolution(first, second):
    def integrand(hazard):
        return mpmath.exp(-hazard) * -mpmath.expm1(-((abs(1000 - 2000 * hazard ** (1 / first)) / 3000) ** second))

    found = outputs(blocks("standby(a, b)", a=wear(2000, first), b=wear(3000, second)))
    assert found["unreliability"] == close(float(mpmath.quad(integrand, [0, 0.5**first])), 1e-6)
    assert found["mttf"] == close(2000 * math.gamma(1 + 1 / first) + 3000 * math.gamma(1 + 1 / second), 1e-6)


def test_warm_reserves_and_shared_cold_spares_against_a_simulation():
    lives = 1000 * np.random.default_rng(0).weibull(2, (4, 400_000))
    lost = lives[0]
    for life, pace in zip(lives[1:3], (0.2, 0.6)):
        lost = lost + np.maximum(0, life - pace * lost)
    parts = {"a": wear(1000, 2), "b": wear(1000, 2, dormancy=0.2), "c": wear(1000, 2, dormancy=0.6)}
    assert outputs(blocks("standby(a, b, c)", 1200, **parts))["unreliability"] == close((lost < 1200).mean(), 0.01)
    places = np.sort(lives[:2], axis=0)
    for life in lives[2:]:
        places = np.sort([places[0] + life, places[1]], axis=0)
    found = group(1200, **wear(1000, 2, copies=4, need=2, standby="cold"))
    assert found["unreliability"] == close((places[0] < 1200).mean(), 0.01)
