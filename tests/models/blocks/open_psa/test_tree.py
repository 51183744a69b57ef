import itertools
import math
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, STUDIES, cli_json, close, outputs, refusal, write

from designer.models.blocks.open_psa import laws

PLANT = ROOT / "tests" / "data" / "plant.xml"
needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def scram(path, time=100):
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time), "-l", "1"]
    report = subprocess.run(["scram", *options, path], capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products[^>]*probability="([^"]+)"', report)[1])


def tree(body, top='<event name="e"/>'):
    write(
        Path("t.xml"),
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top">{top}</define-gate>\n'
        f"{body}</define-fault-tree></opsa-mef>",
    )
    return {"kind": "blocks", "time": 100, "open_psa": "t.xml"}


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(expression, name="e"):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def test_a_tree_with_scopes_laws_and_common_cause_by_hand():
    pump, v, w = -math.expm1(-0.03), -math.expm1(-((90 / 5000) ** 1.5)), -math.expm1(-3e-4 * 5)
    supply = 3e-4 / 0.1003 - (3e-4 - 0.01 * 0.1003) / 0.1003 * math.exp(-10.03)
    one, two, three = 0.9 * pump, 0.1 * 0.7 * pump / 2, 0.03 * pump
    pumps = (1 - two) ** 3 * (1 - three) * (1 - 3 * one**2 + 2 * one**3)
    expected = 1 - pumps * (w * v + (1 - w) * (1 - v) * (1 - supply))
    assert outputs({"kind": "blocks", "time": 100, "open_psa": PLANT})["unreliability"] == close(expected, 1e-12)


@needs_scram
def test_scram_agrees_on_that_tree():
    assert outputs({"kind": "blocks", "time": 100, "open_psa": PLANT})["unreliability"] == close(scram(PLANT), 1e-5)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (f"<sub>{floats(1)}<exp><neg><mul>{floats(1e-20)}<system-mission-time/></mul></neg></exp></sub>", 1e-18),
        (f"<lognormal-deviate>{floats(0.01, 3, 0.95)}</lognormal-deviate>", 0.01),
        (f"<lognormal-deviate>{floats(-5, 2)}</lognormal-deviate>", math.exp(-3)),
        (f"<gamma-deviate>{floats(2, 0.01)}</gamma-deviate>", 0.02),
        (f"<beta-deviate>{floats(1, 9)}</beta-deviate>", 0.1),
        (f"<histogram>{floats(0)}<bin>{floats(0.2, 3)}</bin><bin>{floats(0.4, 1)}</bin></histogram>", 0.15),
        (f"<switch><case><gt>{floats(1, 2)}</gt>{floats(0.5)}</case><div>{floats(1, 2, 4)}</div></switch>", 0.125),
    ],
    ids=range(7),
)
def test_expressions(expression, value):
    assert outputs(tree(event(expression)))["unreliability"] == close(value, 1e-14)


@pytest.mark.parametrize("time", [10, 21, 70, 101.5])
def test_the_full_periodic_test_against_a_simulation(time):
    rate, tested_rate, repair, interval, first, harm, duration, coverage, botched = (
        0.01,
        0.05,
        0.05,
        40,
        20,
        0.1,
        3,
        0.8,
        0.15,
    )
    dice, count, step = np.random.default_rng(0), 40_000, 0.1
    failed, mending, tested = (np.zeros(count, bool) for _ in range(3))
    for tick in range(round(time / step)):
        phase = (tick - round(first / step)) % round(interval / step) if tick >= first / step else -1
        if phase == 0:
            tested = ~mending
            failed |= tested & (dice.random(count) < harm)
        if phase == round(duration / step):
            mending |= tested & failed & (dice.random(count) < coverage)
            failed, tested = (failed | tested & (dice.random(count) < botched)) & ~mending, np.zeros(count, bool)
        draw = dice.random(count)
        done = mending & (draw < repair * step)
        failed |= ~mending & (draw < np.where(tested, tested_rate, rate) * step) | done & (
            draw < botched * repair * step
        )
        mending &= ~done
    for available in (0, 1):
        found = laws.periodic_test(
            rate, tested_rate, repair, interval, first, harm, duration, available, coverage, botched, time
        )
        assert found[0] == pytest.approx((failed | mending | tested & (not available)).mean(), abs=0.01)


@needs_scram
def test_scram_agrees_on_the_periodic_test_with_repair():
    model = tree(event(f"<periodic-test>{floats(7e-4, 0.05, 30, 12)}<system-mission-time/></periodic-test>"))
    assert outputs(model)["unreliability"] == close(scram("t.xml"), 1e-5)


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0.2]),
        ("MGL", [0.2, 0.5], [0.8, 0.05, 0.1]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_groups_against_brute_force(model, factors, shares):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    given = "".join(f"<factor>{floats(factor)}</factor>" for factor in factors)
    inside = f"<members>{members}</members><distribution>{floats(0.1)}</distribution><factors>{given}</factors>"
    group = f'<define-CCF-group name="g" model="{model}">{inside}</define-CCF-group>'
    sets = [each for size in (1, 2, 3) for each in itertools.combinations("abc", size)]
    expected = sum(
        math.prod(0.1 * shares[len(s) - 1] if hit else 1 - 0.1 * shares[len(s) - 1] for s, hit in zip(sets, hits))
        for hits in itertools.product((0, 1), repeat=7)
        if len({name for s, hit in zip(sets, hits) if hit for name in s}) == 3
    )
    assert outputs(tree(group, f"<and>{members}</and>"))["unreliability"] == close(expected, 1e-12)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<define-event-tree name="x"/>', "t.xml:2: <define-event-tree>"),
        (event('<extern-function name="f"/>'), "t.xml:2: <extern-function>"),
        (event(floats(1.5)), "between 0 and 1"),
        (event(floats("0,5")), "decimal point"),
        (event(""), "no probability"),
        (event(floats(0.1), "f"), "'e' is not defined"),
        (event(floats(0.1)) * 2, "already defined"),
        ('<define-gate name="e"><gate name="top"/></define-gate>', "circle"),
        (event(floats(0.1)) + '<define-gate name="other"><event name="e"/></define-gate>', "other, top"),
        (
            event('<parameter name="p"/>') + f'<define-parameter name="p" unit="fit">{floats(0.1)}</define-parameter>',
            "'fit'",
        ),
        (f'<define-component name="c" role="private">{event(floats(0.1))}</define-component>', "private"),
    ],
    ids=range(11),
)
def test_what_is_not_understood_is_refused(body, words):
    assert words in refusal(tree(body))


def test_a_study_can_override_events_and_parameters():
    law = '<exponential><parameter name="lambda"/><system-mission-time/></exponential>'
    model = tree(event(law) + f'<define-parameter name="lambda">{floats(1)}</define-parameter>')
    model |= {"constants": {"lambda": "r"}, "overrides": {"e": {"copies": 2, "standby": "cold", "cost": 3}}}
    found = outputs(model, values={"r": 0.01})
    assert (found["unreliability"], found["cost"]) == (close(1 - 2 / math.e), 6)
    assert outputs(model | {"overrides": {"e": {"probability": "r"}}}, values={"r": 0.01})["unreliability"] == 0.01


@pytest.mark.parametrize("name", ["roll-control", "sensing-chain"])
def test_an_exported_design_gives_the_same_probability(name):
    expected = cli_json("evaluate", STUDIES / f"{name}.yaml", "--open-psa", "out.xml")["objectives"]["unreliability"]
    assert outputs({"kind": "blocks", "open_psa": "out.xml"})["unreliability"] == close(expected, 1e-13)
    if shutil.which("scram"):
        assert scram("out.xml") == close(expected, 1e-5)
