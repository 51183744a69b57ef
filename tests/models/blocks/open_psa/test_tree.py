import itertools
import math
import shutil
from pathlib import Path

import pytest
from block_models import event, figures, floats, needs_scram, said, scram, tree
from helpers import ROOT, close, outputs, refusal, write

PLANT = ROOT / "tests" / "data" / "plant.xml"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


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
    ("body", "words"),
    [
        (event(floats(0.1)) + '<define-substitution><event name="e"/></define-substitution>', "t.xml:2: <define-subst"),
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


THREE = "".join(event(floats(chance), name) for name, chance in zip("abc", (0.1, 0.2, 0.3)))
ARGUMENTS = "".join(f'<event name="{name}"/>' for name in "abc")


@pytest.mark.parametrize(
    ("tag", "counts"), [("xor", {1, 3}), ("iff", {1, 3}), ('cardinality min="1" max="2"', {1, 2}), ("nor", {0})]
)
def test_connectives_of_three(tag, counts):
    states = [each for each in itertools.product((0, 1), repeat=3) if sum(each) in counts]
    expected = sum(math.prod(q if hit else 1 - q for q, hit in zip((0.1, 0.2, 0.3), each)) for each in states)
    assert outputs(tree(THREE, f"<{tag}>{ARGUMENTS}</{tag.split()[0]}>"))["unreliability"] == close(expected)


def test_what_the_top_gate_does_not_use_is_skipped_with_a_note():
    others = (
        event('<extern-function name="f"/>', "odd")
        + '<define-gate name="other"><event name="missing"/></define-gate><define-event-tree name="x"/>'
        + f'<define-parameter name="p" unit="fit">{floats(3)}</define-parameter>'
        + '<define-substitution><event name="odd"/></define-substitution>'
    )
    model = tree(event(floats(0.1)) + others) | {"top": "top"}
    assert outputs(model)["unreliability"] == 0.1
    assert "<define-event-tree>, <define-substitution>, <extern-function>" in said(model)


def private_and_public(public):
    inner = '<define-component name="c"><define-gate name="e"><basic-event name="a"/></define-gate></define-component>'
    model = tree(event(floats(0.5), 'a" role="private') + inner)
    write(
        Path("t.xml"), Path("t.xml").read_text().replace("</opsa-mef>", f"<model-data>{public}</model-data></opsa-mef>")
    )
    return model


def test_a_public_name_wins_over_a_private_one_further_out():
    assert outputs(private_and_public(""))["unreliability"] == 0.5
    model = private_and_public(event(floats(0.1), "a"))
    assert outputs(model)["unreliability"] == 0.1 and "write 't.a'" in said(model)
    if shutil.which("scram"):
        assert scram("t.xml") == 0.1


def test_the_spellings_of_xfta():
    gate = '<define-gate name="top"><and><true/><basic-event name="A.failure"/></and></define-gate>'
    failure = event(f"<exponential>{floats(1e-3)}<mission-time/></exponential>", "A.failure")
    write(Path("t.xml"), f"<!DOCTYPE open-psa><open-psa>{gate}{failure}</open-psa>")
    assert outputs({"kind": "blocks", "time": 100, "open_psa": "t.xml"})["unreliability"] == close(-math.expm1(-0.1))


def test_conditions_can_name_gates_and_events():
    model = tree(THREE, f"<and>{ARGUMENTS}</and>") | {"conditions": {"c1": "failed(a) and not failed(top)"}}
    assert figures(model, "c1.unreliability", "unreliability", "order") == close([0.094, 0.006, 3])
