import math

import pytest
from helpers import close, explained, outputs, refusal, study_of


def pair(fail, mend, time, **measures):
    moves = [{"from": "up", "to": "out", "rate": fail}, {"from": "out", "to": "up", "rate": mend, "name": "mend"}]
    return {"kind": "markov", "initial": "up", "time": time, "transitions": moves, "measures": measures}


def hours_out(fail, mend, time):
    return fail / (fail + mend) * (time + math.expm1(-(fail + mend) * time) / (fail + mend))


@pytest.mark.parametrize("rates", [(0.01, 0.04, 100), (1e-9, 3600, 1e6), (1e-12, 0.5, 20), (2, 1e-7, 1e9)])
def test_hours_down_and_repairs_in_closed_form(rates):
    measures = {
        "hours": "accumulated(out)",
        "repairs": "accumulated(throughput(mend))",
        "bill": "accumulated(7 * out + price * throughput(mend) / 2)",
        "each": "accumulated(out) / accumulated(throughput(mend))",
        "now": "out",
    }
    found, (fail, mend, time) = outputs(pair(*rates, **measures), values={"price": 10}), rates
    hours, now = hours_out(*rates), fail / (fail + mend) * -math.expm1(-(fail + mend) * time)
    assert [found[name] for name in measures] == close(
        [hours, mend * hours, (7 + 5 * mend) * hours, 1 / mend, now], 1e-11
    )


def test_accumulated_counts_immediate_firings_and_is_plotted():
    transitions = {
        "fails": {"take": "up", "give": "seen", "rate": 0.02},
        "reset": {"take": "seen", "give": "up", "weight": 3},
        "lost": {"take": "seen", "give": "out", "weight": 1},
    }
    net = {"kind": "petri", "time": 50, "places": {"up": 1, "seen": 0, "out": 0}, "transitions": transitions}
    net["measures"] = {"resets": "accumulated(throughput(reset))"}
    assert outputs(net)["resets"] == close(3 * -math.expm1(-0.25))
    curve = explained(net)["Measures over time"]
    assert curve["expected value"].tolist() == close([3 * -math.expm1(-0.005 * hours) for hours in curve.hours])
    assert outputs(net | {"time": 0})["resets"] == 0


@pytest.mark.parametrize(
    ("measure", "time", "words"),
    [
        ("accumulated(out)", None, "`time`"),
        ("accumulated(accumulated(out))", 1, "inside another"),
        ("accumulated(1 / throughput(mend))", 1, "only be added up"),
        ("accumulated(out * throughput(mend))", 1, "only be added up"),
        ("accumulated(throughput(mend) > 0)", 1, "only be added up"),
        ("accumulated(otu)", 1, "'otu'"),
    ],
)
def test_what_cannot_be_accumulated(measure, time, words):
    assert words in refusal(pair(1, 1, time, x=measure))


def test_measures_that_are_times_or_rates_are_known_as_such():
    measures = {"hours": "accumulated(out)", "often": "throughput(mend)", "apart": "1 / throughput(mend)"}
    model = pair(1, 1, 1, bill="90 * throughput(mend)", **measures)
    study_of(model, constraints={"a": "m.hours <= 5 min", "b": "m.often <= 1 /d", "c": "m.apart >= 1 d"})
    for constraint in ("m.hours <= 1 /d", "m.often <= 5 min", "m.apart <= 1 /d"):
        assert "compares a" in refusal(model, constraints={"c": constraint})
