"""Walks every numeric field of the schema, and gives it a unit in every way that a study can."""

import re
import typing
from typing import Annotated

import pytest
from helpers import close, outputs, refusal
from pydantic import create_model

import designer
from designer.language.expression import Expression, Rule
from designer.language.schema import Spec, about, expression_field
from designer.models.base import Model, ModelSpec, Outcome
from designer.models.registry import KINDS, model_class
from designer.study import problem


def every_spec(parent=Spec):
    for kind in KINDS:
        model_class(kind)
    for child in parent.__subclasses__():
        yield from [child] * child.__module__.startswith("designer")
        yield from every_spec(child)


def within(annotation):
    yield annotation
    for inner in typing.get_args(annotation):
        yield from within(inner)


FIELDS = {
    f"{spec.__name__}.{name}": (field.description or "", [*within(field.annotation), *field.metadata])
    for spec in every_spec()
    for name, field in spec.model_fields.items()
}
RULES = {label: [each for each in parts if isinstance(each, Rule)] for label, (_, parts) in FIELDS.items()}
DISTINCT = {rule: label for label, rules in RULES.items() for rule in rules}

# What the field must read for a quantity, as (number, unit, expected).
QUANTITIES = {
    "hours": [(10, "min", 1 / 6), (10, "d", 240)],
    "seconds": [(10, "ms", 0.01), (10, "min", 600)],
    "plain or seconds": [(10, "ms", 0.01)],
    "per hour": [(10, "FIT", 1e-8), (10, "/s", 36_000)],
    "hertz": [(10, "kHz", 10_000), (10, "/min", 1 / 6)],
}


def ways(quantity, unit):
    """(field, sections, settings) that all mean the quantity."""
    wide = {"range": [1e-12, 1e12]}
    yield quantity, {}, {}
    yield f"100 * 10**-1 {unit}", {}, {}
    yield f"2 {unit} if k < 0 else {quantity}", {"values": {"k": 1}}, {}
    yield "x", {"values": {"x": quantity}}, {}
    yield "x", {"values": {"x": "2 * y", "y": f"{quantity} / 2"}}, {}
    yield "x", {"values": {"x": 1}}, {"x": quantity}
    yield "x", {"parameters": {"x": wide | {"default": quantity}}}, {}
    yield "x", {"parameters": {"x": wide | {"default": "y"}}, "values": {"y": quantity}}, {}
    yield "x", {"parameters": {"x": wide}}, {"x": quantity}
    yield "x", {"parameters": {"x": {"range": [quantity, f"20 {unit}"], "step": f"5 {unit}", "default": quantity}}}, {}
    yield "x", {"parameters": {"x": {"choices": [f"5 {unit}", quantity]}}}, {"x": quantity}
    yield "x.y", {"parameters": {"x": {"choices": {"a": {"y": quantity}}, "default": "a"}}}, {}


@pytest.fixture
def probe(monkeypatch):
    """Makes `markov` a kind with one field, which it takes apart twice, as real models do."""

    def with_rule(rule):
        class Probe(Model):
            field = Annotated[Expression, *expression_field(rule)]
            schema = create_model("ProbeSpec", __base__=ModelSpec, __module__=__name__, field=(field, about("")))

            def __init__(self, name, spec, context):
                super().__init__(name, spec, context)
                self.early = spec.field.part(spec.field.tree, rule)

            def evaluate(self, scope):
                late = self.spec.field.part(self.spec.field.tree, rule)
                return Outcome({"early": self.early.number(scope), "late": late.number(scope)})

        monkeypatch.setattr(problem, "model_class", lambda kind: Probe)

    return with_rule


def test_every_number_of_the_schema_is_an_expression_under_a_rule():
    assert len([rules for rules in RULES.values() if rules]) > 150
    assert [label for label, (_, parts) in FIELDS.items() if int in parts or float in parts] == []
    unruled = {label for label, (_, parts) in FIELDS.items() if Expression in parts and not RULES[label]}
    assert {label.partition(".")[0] for label in unruled} <= {"StudySpec", "ObjectiveSpec"}  # which take any unit


@pytest.mark.parametrize(
    ("words", "unit"),
    [(r"\bin hours\b", "hours"), (r"^(Per hour|.*rate, per hour)", "per hour"), (r"[Ii]n seconds\b", "seconds")],
)
def test_a_field_whose_help_names_a_unit_takes_that_unit(words, unit):
    named = {label: rules for label, rules in RULES.items() if rules and re.search(words, FIELDS[label][0])}
    assert named
    assert [label for label, rules in named.items() if unit not in rules[0].unit] == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rule", [rule for rule in DISTINCT if rule.unit in QUANTITIES], ids=DISTINCT.get)
def test_a_unit_is_converted_once_however_it_arrives(rule, probe):
    probe(rule)
    for number, unit, expected in QUANTITIES[rule.unit]:
        for field, sections, settings in ways(f"{number} {unit}", unit) if not rule.objection(expected) else ():
            study = designer.load({"models": {"m": {"kind": "markov", "field": field}}, **sections}, settings)
            found = study.evaluate().outputs
            assert (found["m.early"], found["m.late"]) == (close(expected, 1e-14),) * 2, (field, sections)


@pytest.mark.parametrize("rule", [rule for rule in DISTINCT if rule.unit not in ("any", "passed")], ids=DISTINCT.get)
def test_a_unit_of_the_wrong_kind_is_refused_however_it_arrives(rule, probe):
    probe(rule)
    unit = "s" if rule.unit in ("per hour", "hertz", "none") else "Hz"
    for field, sections, settings in ways(f"10 {unit}", unit):
        if "**" not in field and sections.get("values", {}).get("x") != "2 * y":  # A product may be a plain number.
            with pytest.raises(designer.StudyError, match="unit|must be|hours or seconds"):
                designer.load({"models": {"m": {"kind": "markov", "field": field}}, **sections}, settings).evaluate()


PUMP = {"kind": "blocks", "time": 1, "systems": {"s": "pump"}}


@pytest.mark.parametrize(
    ("rate", "hazard", "words"),
    [
        ("1e-8/h", 1e-9, "division by your 'h'"),
        ("1e-8 / h", 1e-9, "division by your 'h'"),
        ("10**-8/h", 1e-9, "division by your 'h'"),
        ("1e-8 / 2 h", 5e-9, "read as the unit"),
        ("1e-4 per h ** 2", 1e-8, "raises the number too"),
    ],
)
def test_a_name_that_is_also_a_unit_keeps_its_meaning_with_a_warning(rate, hazard, words):
    with pytest.warns(UserWarning, match=words):
        found = outputs(PUMP | {"components": {"pump": {"rate": rate}}}, values={"h": 10})
    assert found["unreliability"] == close(hazard, 1e-7)


@pytest.mark.filterwarnings("error")
def test_the_plain_ways_to_write_them_get_no_warning():
    fields = {"rate": "1e-8 per h + 1e-8 / (h) + 1e-8 / `h`", "cost": "20 / h"}
    assert outputs(PUMP | {"components": {"pump": fields}}, values={"h": 10})["unreliability"] == close(1.2e-8, 1e-7)


def test_a_setting_must_fit_what_its_parameter_stands_for():
    sections = {"parameters": {"x": {"range": [0, 100], "default": "2 h"}}}
    assert "'x' is a rate, but a time" in refusal(PUMP | {"components": {"pump": {"rate": "x"}}}, **sections)
