import math

import pytest
from helpers import close, outputs, refusal
from tabled import pump

import designer

CHAIN = {
    "kind": "markov",
    "initial": "up",
    "transitions": [{"from": "up", "to": "out", "rate": 0.01}, {"from": "out", "to": "up", "rate": 1}],
    "down": "out",
}


def loop(blocks=None, **fields):
    blocks = {"step": {"kind": "step", "amplitude": 1}} | (blocks or {})
    blocks["wire"] = {"input": "step", "failures": {"omission": {"rate": 1e-3}}}
    timing = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 2, "depth": 1}
    return timing | {"blocks": blocks, "requirements": {"error": {"signal": "wire", "limit": 0.1}}} | fields


@pytest.mark.parametrize(
    ("fields", "values", "words"),
    [
        ({"mtbf": "1/3 d"}, {}, "Write 1 d / 3"),
        ({"mtbf": "x"}, {"x": "1/2 yr"}, "a time or a rate"),
        ({"mtbf": "1 / 3 d"}, {}, "is a time, but a rate"),
        ({"rate": "2 * x"}, {"x": "1000 h"}, "is a rate, but a time"),
        ({"rate": "1/2 FIT"}, {}, "is a rate, but a time"),
        ({"rate": "max(x, 1e-6)"}, {"x": "1000 h"}, "is a rate, but a time"),
        ({"rate": "1 FIT + 2 h"}, {}, "mixture"),
        ({"rate": 1, "copies": "20 ms"}, {}, "takes no unit"),
    ],
)
def test_times_and_rates_are_told_apart_through_products(fields, values, words):
    assert words in refusal(pump(**fields), values=values)


@pytest.mark.parametrize("rate", ["1/3 d", "1 / x", "1 / (3 d)", "y * y * x", "0.5 * y + 0.5 / x", "sqrt(y * y)"])
def test_sound_products_of_times_and_rates_pass(rate):
    found = outputs(pump(rate=rate, cost="1 + 72 * 72 * y * y"), values={"x": "3 d", "y": "1 / x"})
    assert (found["reliability"], found["cost"]) == (close(math.exp(-10 / 72)), close(2))


def test_a_models_mttf_is_a_time():
    with pytest.raises(designer.StudyError, match="is a rate, but a time"):
        designer.load({"models": {"chain": CHAIN, "m": pump(rate="chain.mttf")}})
    assert "compares a time with a rate" in refusal(CHAIN, constraints={"lasts": "m.mttf >= 1 / 2 yr"})


@pytest.mark.parametrize(("limit", "unreliability"), [("500 ms", 1), ("1200 ms", -math.expm1(-1e-3))])
def test_a_settling_time_takes_a_unit(limit, unreliability):
    wanted = {"signal": "wire", "metric": "settling_time", "reference": 1, "band": 0.1, "limit": limit}
    model = loop({"step": {"kind": "step", "amplitude": 1, "at": 1}}, requirements={"settles": wanted})
    assert outputs(model)["unreliability"] == close(unreliability)
    assert "takes no unit" in refusal(loop(requirements={"error": {"signal": "wire", "limit": limit}}))
