import math
import random

import mpmath
import numpy as np
import pytest
from block_models import blocks, figures, group
from helpers import close, outputs, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize("seed", range(25))
def test_groups_against_a_high_precision_chain(seed):
    dice = random.Random(seed)
    copies, rate, time = dice.randint(1, 6), 10 ** dice.uniform(-8, -1), 10 ** dice.uniform(0, 2)
    need, (standby, idle) = dice.randint(1, copies), dice.choice([("hot", 1), ("warm", 0.3), ("cold", 0)])
    coverage, shared = dice.choice([1, 0.999]), dice.choice([0, 0, 0.02])
    with mpmath.workdps(80):
        size, own = copies - need + 2, mpmath.mpf(rate) * (1 - mpmath.mpf(shared))
        q = mpmath.zeros(size)
        for lost in range(size - 1):
            q[lost, lost + 1] += own * (need * mpmath.mpf(coverage) + (copies - need - lost) * mpmath.mpf(idle))
            q[lost, size - 1] += own * need * (1 - mpmath.mpf(coverage)) + mpmath.mpf(rate) * shared
            q[lost, lost] = -sum(q[lost, :])
        expected = mpmath.expm(q * time)[0, size - 1]
        found = group(
            time,
            rate=rate,
            copies=copies,
            need=need,
            standby=standby,
            dormancy=0.3,
            coverage=coverage,
            common_cause=shared,
        )
        assert (found["unreliability"], found["reliability"]) == (
            close(float(expected), 1e-11),
            close(float(1 - expected), 1e-11),
        )


def test_extreme_groups():
    assert group(rate=1e-7, copies=6)["unreliability"] == close(9.999997000000473e-43)
    assert group(rate=1, copies=1000, need=500)["reliability"] == close(
        float(mpmath.betainc(500, 501, 0, mpmath.e**-1, regularized=True))
    )
    assert group(rate=50, copies=2, standby="cold")["reliability"] == close(51 * math.exp(-50))
    absent = group(rate=1, copies=0, cost=5)
    assert (absent["unreliability"], absent["cost"]) == (1, 0)
    assert group(100, weibull={"scale": 4000, "shape": 1.5})["unreliability"] == close(-math.expm1(-(0.025**1.5)))


def test_rare_failures_keep_their_digits_through_repairs_and_averages():
    rate, repair = 1e-9, 10
    part = {"rate": rate, "copies": 4, "repair": repair}
    with mpmath.workdps(40):
        total = rate + mpmath.mpf(1) / repair
        mean = mpmath.quad(lambda t: (-mpmath.expm1(-total * t)) ** 4, [0, 20, 100, 1000]) * (rate / total) ** 4 / 1000
    assert figures(blocks("g", g=part), "unavailability") == close(float(mean), 1e-8)
    # Through the chain of dependent copies, which is the same group where nothing goes unhandled.
    nearly = part | {"standby": "warm", "dormancy": 1 - 1e-12}
    assert figures(blocks("g", g=nearly), "unavailability") == close(float(mean), 1e-8)
    assert figures(blocks("g", g={"rate": rate, "copies": 9, "inspected": 100}), "unavailability") == close(1e-64, 1e-6)


def test_active_copies_and_a_common_cause_on_demand():
    one = -math.expm1(-1e-3)
    active = group(10, rate=1e-4, copies=3, standby="active", coverage=0.99)["unreliability"]
    assert active == close(1 - (1 - 0.01 * one) ** 3 + (0.99 * one) ** 3)
    assert group(probability=1e-3, copies=2, common_cause=0.1)["unreliability"] == close(1e-4 + 0.9999 * 9e-4**2)
    assert group(probability=1e-3, common_cause=0.1)["unreliability"] == 1e-3


def test_a_studys_own_name_active_stays_its_own():
    model = blocks("g", g={"rate": 1e-3, "copies": 2, "standby": "active"})
    assert outputs(model, values={"active": "'cold'"})["reliability"] == close(2 / math.e)


@pytest.mark.parametrize("shape", [0.4, 1.5, 3])
def test_wear_is_renewed_by_an_inspection_but_not_by_a_landing(shape):
    part = {"weibull": {"scale": 5000, "shape": shape}}
    mean = mpmath.quad(lambda t: -mpmath.expm1(-((t / 5000) ** shape)), [0, 1e-6, 1e-3, 1, 250]) / 250
    assert figures(blocks("g", g=part | {"inspected": 250}), "unavailability") == close(float(mean), 2e-7)
    each_flight = -np.expm1(-np.diff((np.arange(0, 1001, 2) / 5000) ** shape))
    assert figures(blocks("g", g=part) | {"flight": 2}, "per_flight_hour") == close(each_flight.sum() / 1000, 2e-7)
    assert figures(blocks("g", g=part), "mttf") == close(5000 * math.gamma(1 + 1 / shape), 2e-7)


def test_the_frequency_of_a_negation_over_wear():
    # It comes to hold when a fails while b works, in each of four like cycles.
    wear = {"weibull": {"scale": 900, "shape": 2}, "inspected": 250}
    model = blocks("failed(a) and not failed(b)", a=wear, b={"rate": 1e-3, "inspected": 250})
    count = mpmath.quad(lambda t: 2 * t / 900**2 * mpmath.exp(-((t / 900) ** 2) - t / 1000), [0, 250])
    assert figures(model, "frequency") == close(float(count) / 250, 1e-7)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"probability": 0.1, "inspected": 10}, "whatever the time"),
        ({"probability": 0.1, "copies": 2, "standby": "cold"}, "constant failure rate"),
        ({"weibull": {"scale": 9, "shape": 2}, "repair": 8}, "constant failure rate"),
        ({"weibull": {"scale": 9, "shape": 2}, "copies": 3, "need": 2, "standby": "warm", "dormancy": 0.5}, "need: 1"),
        ({"rate": 1e-3, "failures": {"x": {"rate": 1e-3}}}, "exclude each other"),
        ({"rate": 1e-3, "copies": 30, "common_cause": 0.1, "repair": 8, "inspected": 50}, "over 300 states"),
        ({"rate": 1e-3, "inspected": "1 s"}, "Check the unit"),
    ],
    ids=range(7),
)
def test_what_a_group_cannot_be_is_refused(fields, words):
    assert words in refusal(blocks("g", g=fields))
