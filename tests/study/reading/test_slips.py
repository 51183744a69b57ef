"""Numbers that are valid, but were probably meant in another unit or with another sign."""

from pathlib import Path

import pytest
from block_models import blocks, said
from helpers import write

DETECTOR = {"kind": "detector", "threshold": 6, "noise": 1, "fault": 5, "deadline_samples": 9, "sample_rate": 100}


@pytest.mark.parametrize(
    ("inspected", "fields", "is_warned"),
    [
        (12, {}, True),
        ("bare", {}, True),
        ("12 h", {}, False),
        ("shift", {}, False),
        ("bare * 730", {}, False),
        (24, {}, False),
        (12, {"time": 1000}, False),
        (12, {"flight": 2}, False),
    ],
)
def test_an_interval_that_may_be_in_months(inspected, fields, is_warned):
    model = blocks("a", "10 yr", a={"rate": 1e-6, "inspected": inspected}) | fields
    sections = {"values": {"shift": "8 h"}, "parameters": {"bare": {"choices": [3, 6, 12], "default": 3}}}
    assert ("months" in said(model, **sections)) == is_warned


def test_a_short_time_is_no_slip_where_a_value_gives_it_a_unit():
    assert said(blocks("a", a={"rate": 1e-6, "repair": "quick"}), values={"quick": "5 min"}) == ""


@pytest.mark.parametrize(("rate", "is_warned"), [(0.01, True), ("0.01 Hz", False), ("slow", False), (1, False)])
def test_a_period_given_as_a_sample_rate(rate, is_warned):
    warnings = said(DETECTOR | {"time": 1, "sample_rate": rate}, values={"slow": "1 /min"})
    assert ("write 100." in warnings) == is_warned == bool(warnings)


@pytest.mark.parametrize(
    ("rate", "time", "words"),
    [
        ("d.false_alarm", 10, "d.false_alarm_rate"),
        ("trips", 10, "d.false_alarm_rate"),
        ("b.unreliability", 10, "Divide it"),
        ("d.false_alarm", 1, ""),
        ("d.false_alarm_rate", 10, ""),
        ("d.false_alarm / 10", 10, ""),
    ],
)
def test_a_chance_given_as_a_rate(rate, time, words):
    models = {"d": DETECTOR | {"time": time}, "b": blocks("x", time, x={"rate": 1e-6})}
    models["m"] = blocks("a", a={"rate": rate})
    warnings = said(None, models=models, values={"chance": "d.false_alarm", "trips": "chance if 1 else 0"})
    assert words in warnings and bool(words) == bool(warnings)


@pytest.mark.parametrize(("cell", "is_warned"), [("(1.25)", True), ("-1.25", False), ("(1 + 0.25)", False)])
def test_an_accountants_negative_number(cell, is_warned):
    write(Path("c.csv"), f"name,rebate\na,{cell}\nb,2\n")
    model = blocks("a", a={"rate": 1e-6, "cost": "5 + c.rebate"})
    warnings = said(model, parameters={"c": {"choices": "c.csv", "default": "a"}})
    assert ("c.csv:2: rebate: (1.25) is read as 1.25" in warnings) == is_warned == bool(warnings)


def test_an_accountants_negative_number_in_a_parts_list():
    write(Path("p.csv"), "name,rate,cost\na,1e-6,(1.25)\n")
    assert "p.csv:2: cost: (1.25) is read as 1.25" in said(blocks("a") | {"components": "p.csv"})


def test_an_error_factor_with_no_rate_to_act_on():
    moves = {"go": {"take": "a", "give": "b", "weight": 1, "error_factor": 3}}
    net = {"kind": "petri", "places": {"a": 1, "b": 0}, "transitions": moves}
    assert "go.error_factor: a `weight` takes none" in said(net)
    worn = {"weibull": {"scale": 1e4, "shape": 2}, "error_factor": 3}
    pair = {"kind": "duplex", "detector": "d", "primary": {"rate": 1e-5}, "backup": worn}
    assert "backup.error_factor: a Weibull law" in said(None, models={"d": DETECTOR | {"time": 1}, "m": pair})
