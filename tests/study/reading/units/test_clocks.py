"""Hours and seconds in one study."""

import math
import warnings

import pytest
from helpers import close, outputs, refusal

import designer
from designer.language.units import Quantity
from designer.models.python import PythonFunction

pytestmark = pytest.mark.filterwarnings("error")


def ramp(at, **fields):
    """A ramp from `at` to the window's end, whose height tells when it began."""
    blocks = {"rise": {"kind": "ramp", "slope": 1, "at": at, **fields}}
    timing = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 8, "depth": 0}
    return timing | {"blocks": blocks, "requirements": {"top": {"signal": "max(rise)", "metric": "maximum"}}}


def pump(**fields):
    return {"kind": "blocks", "time": 1, "components": {"pump": fields}, "systems": {"s": "pump"}}


def test_a_unit_in_a_copy_is_converted_once():
    assert outputs(ramp("2 s if copy == 1 else 3 s", copies=2)) == outputs(ramp("1 + copy", copies=2))


def test_a_groups_arguments_count_as_the_fields_that_read_them():
    def grouped(**given):
        inside = {"kind": "ramp", "slope": 1, "at": "start", "failures": {"omission": {"rate": "lam"}}}
        model = ramp(0) | {"groups": {"g": {"blocks": {"inner": inside}, "output": "inner"}}}
        return model | {"blocks": {"rise": {"use": "g", "with": given}}}

    with warnings.catch_warnings(action="ignore"):
        assert outputs(grouped(start="2000 ms", lam="1 FPMH")) == outputs(grouped(start=2, lam=1e-6))
    assert "is a rate, but a time" in refusal(grouped(start=2, lam="1 yr"))


def test_a_value_that_both_clocks_read_is_right_on_each():
    study = {"values": {"t": "2 s"}, "models": {"m": ramp("t"), "n": pump(mtbf="1800 * t")}}
    found = designer.load(study).evaluate().outputs
    assert (found["m.top"], found["n.reliability"]) == (outputs(ramp(2))["top"], close(math.exp(-1)))
    with pytest.raises(designer.StudyError, match="Give each of its numbers a unit"):
        designer.load(study, {"t": 3})


def test_a_signal_may_be_compared_with_a_time_in_seconds_only():
    def late(limit):
        model = ramp(0)
        model["requirements"] = {"top": {"signal": f"rise * (rise < {limit})", "metric": "maximum"}}
        return model

    assert outputs(late("2550 ms")) == outputs(late(2.55))
    assert "needs a plain number" in refusal(late("1 h"))


@pytest.mark.parametrize(
    ("model", "values", "words"),
    [
        (ramp("t * 3600"), {"t": "0.001 h"}, "convert it again"),
        (ramp("t * 60"), {"t": "0.1 min"}, "convert it again"),
        (ramp("1 if t > 5 else 2"), {"t": "10 h"}, "needs a plain number"),
        (ramp(0, offset="2 * t"), {"t": "10 h"}, "needs a plain number"),
        (ramp(0, offset="2 * t"), {"t": "10 Hz"}, "needs a plain number"),
        (ramp(0, offset="t"), {"t": "10 s"}, "takes no unit"),
    ],
)
def test_what_could_be_meant_on_either_clock_is_refused(model, values, words):
    assert words in refusal(model, values=values)


def test_units_that_cancel_may_be_any():
    found = outputs(ramp("1 if t > 5 h else 2", offset="t / 2 h"), values={"t": "10 h"})
    assert found["top"] == outputs(ramp(1, offset=5))["top"]


def test_a_bare_parameter_counts_as_its_readers_do():
    hours = {"parameters": {"t": {"range": [0, 1], "default": "2 s"}}}
    assert outputs(ramp("t * 3600"), **hours)["top"] == close(outputs(ramp(2))["top"])
    assert "hours or seconds" in refusal(ramp("t") | {"time": "t"}, **hours)
    seconds = {"parameters": {"t": {"range": [0, 5], "default": 2}}, "values": {"short": "t < 2500 ms"}}
    assert outputs(ramp("t"), **seconds)["short"] == 1


def test_a_product_outside_the_simulation_says_that_it_counts_in_seconds():
    with pytest.warns(UserWarning, match="t counts in seconds here"):
        assert outputs(ramp("t"), values={"t": "2 s", "risk": "3 * t"})["risk"] == 6
    assert outputs(ramp("t"), values={"t": "2 s", "risk": "t * 1800 /h"})["risk"] == close(1)


@pytest.fixture
def with_a_delay(monkeypatch, tmp_path):
    """Evaluates sections beside a model whose outputs are 2 s and 3 h."""
    (tmp_path / "f.py").write_text("def f():\n    return {'delay': 2.0, 'life': 3.0}\n")
    monkeypatch.setattr(PythonFunction, "dimensions", {"delay": "seconds", "life": "time"})

    def evaluate(model=None, **sections):
        models = {"d": {"kind": "python", "function": "f.py:f"}} | ({"m": model} if model else {})
        return designer.load({"models": models, **sections}).evaluate()

    return evaluate


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("d.delay <= 2500 ms", 1),
        ("d.delay <= 1500 ms", 0),
        ("d.delay <= 2.5 and d.life > 2 h", 1),
        ("d.delay < d.life / 5000", 1),
        ("d.delay * 1800 /h", 1),
        ("d.delay / 3600 * 1800 /h", 1),
        ("d.delay / 1 s", 2),
        ("d.delay * 1 s", 2 / 3600),
        ("d.delay + 1 h", 1 + 2 / 3600),
        ("10 * d.delay", 20),
    ],
)
def test_an_output_in_seconds_meets_other_quantities_rightly(with_a_delay, formula, value):
    assert with_a_delay(values={"x": formula}).outputs["x"] == close(value)


@pytest.mark.parametrize(
    "rate", ["1 / d.delay", "3600 / d.delay", "1 / (d.delay / 60 / 60)", "1 / late", "1 / in_hours"]
)
def test_an_output_in_seconds_is_converted_for_a_rate_unless_the_study_does_that(with_a_delay, rate):
    values = {"late": "d.delay", "in_hours": "d.delay / hour", "hour": 3600}
    found = with_a_delay(pump(rate=rate) | {"time": "1 s"}, values=values)
    assert found.outputs["m.reliability"] == close(math.exp(-0.5))


def test_a_constraint_on_an_output_in_seconds(with_a_delay):
    assert with_a_delay(constraints={"quick": "d.delay <= 500 ms"}).violations == {"quick": close(1.5)}
    allowed = {"parameters": {"t": {"range": [0, 5], "default": "2500 ms"}}}
    assert with_a_delay(constraints={"quick": "d.delay <= t"}, **allowed).feasible


def test_an_output_in_hours_is_converted_for_a_simulation(with_a_delay):
    assert with_a_delay(ramp("d.life / 5400")).outputs["m.top"] == close(outputs(ramp(2))["top"])


@pytest.mark.parametrize(("unit", "hours", "seconds"), [("ms", 50 / 3.6e6, 0.05), ("/min", 3000, 50 / 60)])
def test_a_quantity_on_each_clock(unit, hours, seconds):
    assert (Quantity(50, unit).on("hours"), Quantity(50, unit).on("seconds")) == (close(hours), close(seconds, 1e-14))


@pytest.mark.parametrize(("formula", "at"), [("sqrt(t * 1 s)", "y"), ("t ** 2", "y / 8 s"), ("1 / t", "1 / y / 2")])
def test_powers_of_a_time_change_clocks_by_their_own_factor(formula, at):
    study = {"values": {"t": "4 s", "y": formula}, "models": {"m": ramp(at), "n": pump(rate=1e-6, cost="2 * y")}}
    assert designer.load(study).evaluate().outputs["m.top"] == close(outputs(ramp(2))["top"])
