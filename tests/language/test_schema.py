import math

import pytest
from helpers import close, outputs, refusal
from tabled import pump


def loop(blocks=None, **fields):
    blocks = {"step": {"kind": "step", "amplitude": 1}} | (blocks or {})
    blocks["wire"] = {"input": "step", "failures": {"omission": {"rate": 1e-3}}}
    timing = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 2, "depth": 1}
    return timing | {"blocks": blocks, "requirements": {"error": {"signal": "wire", "limit": 0.1}}} | fields


def test_each_copy_may_name_its_host_without_quotes():
    hosts = {name: {"failures": {"omission": {"rate": 1e-3}}} for name in ("left", "right")}
    lanes = {"lane": {"input": "step", "copies": 2, "host": "left if copy == 1 else right"}}
    model = loop(lanes, hosts=hosts, depth=2, requirements={"error": {"signal": "max(lane)", "limit": 0.1}})
    assert outputs(model)["unreliability_lower"] == close(math.expm1(-1e-3) ** 2, 2e-3)


def test_any_name_works_in_backticks():
    parts = {"FCC-1": {"probability": "`q of one`"}, "27.10 Servo valve": {"probability": 0.5}}
    model = {"kind": "blocks", "components": parts, "applications": {"law A": {"host": "27.10 Servo valve"}}}
    model["systems"] = {"roll-axis": "`FCC-1` or `law A`"}
    assert outputs(model, values={"q of one": 0.25, "x": "m.`roll-axis`.unreliability"})["x"] == 0.125


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"a": 3, "b": 2, "a-b": 7, "x": "2 * a-b"}, "in backticks"),
        ({"a b": 3, "x": "a b"}, "in backticks"),
        ({"2": 3}, "it is a number"),
        ({"a.b": 3}, "holds '.'"),
        ({"x": "`a + 1"}, "in pairs"),
    ],
)
def test_a_name_that_would_be_misread_is_refused(values, words):
    assert words in refusal(pump(rate=1), values=values)
