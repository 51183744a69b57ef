import pytest
from helpers import STUDIES
from rigs import blueprint_of

from designer.study.problem import Problem
from designer.study.reading.source import Source

CHOICES = {"n": {1, 2}, "n > 2": {0}, "fixed": {0}, "way": {"mean", "median"}, "any": {"mean", "agreement"}}


def mode(**fields):
    return {"input": 1, "failures": {"m": {"kind": "stuck", "rate": 1, **fields}}}


def advice(block, **fields):
    blueprint = blueprint_of({"b": block, "reader": {"input": fields.pop("reads", "b")}}, **fields)
    return blueprint.warnings(lambda each: CHOICES.get(each.tree.value if each.tree.op == "name" else each.text))


@pytest.mark.parametrize(
    ("block", "fields", "words"),
    [
        ({"kind": "voter", "inputs": 1, "tolerance": 1}, {}, "b.tolerance: only `method: agreement`"),
        ({"kind": "voter", "inputs": 1, "fallback": 1, "method": "way"}, {}, "b.fallback"),
        ({"kind": "voter", "inputs": 1, "tolerance": 1, "method": "any"}, {}, None),
        ({"input": 1, "when": "n > 2"}, {}, "never exists"),
        ({"input": 1, "when": "fixed"}, {}, None),
        ({"kind": "pid", "input": 1}, {}, "has no gain"),
        ({"kind": "delay", "input": 1, "delay": 0, "initial": 1}, {}, "never seen"),
        ({"kind": "profile", "points": [[0, 0], [2, 1], [3, 0]], "period": 1}, {}, "starts again"),
        ({"input": [1, 2], "outputs": ["x", "x"]}, {}, "two channels have one name"),
        ({"kind": "ode", "states": {"x": 1}, "input": {"u": 1}}, {}, "no derivative reads 'u'"),
        (mode(handled="stuck"), {}, "without `coverage`"),
        ({"kind": "rate_limit", "input": 1, "limit": 0}, {}, "never moves"),
        ({"kind": "saturation", "input": 1, "low": 2, "high": 2}, {}, "minus sign"),
        ({"input": 1, "shutdown": 1}, {}, "always 0"),
        ({"kind": "voter", "inputs": ["reader", "reader"]}, {}, "listed twice"),
        ({"kind": "voter", "inputs": "b[1]", "copies": 2}, {}, "nothing is voted on"),
        ({"kind": "voter", "inputs": "b", "copies": 2}, {}, None),
        (mode(kind="random", low=1, high=-1), {}, "Swap them"),
        (mode(rate=0), {}, "never occurs"),
        (mode(kind="gain", gain=1), {}, "changes nothing"),
        (mode(), {"reads": 1}, "nothing reads 'b'"),
        (mode(), {"reads": "handled(b)"}, "always 0"),
        (mode(coverage=0.9), {"reads": "handled(b)"}, None),
        ({"kind": "range_monitor", "input": 1, "high": 1}, {"reads": 1}, "nothing reads this monitor"),
        ({"input": 1}, {"groups": {"g": {"blocks": {}}}}, "no block uses this group"),
        ({"input": 1, "host": "x"}, {"hosts": {"x": {}, "y": {}}}, "hosts.y: no block has this `host`"),
        ({"blocks": {"c": {"input": 1}}, "with": {"gian": 1}}, {}, "reads 'gian'"),
    ],
)
def test_a_field_that_no_design_can_use(block, fields, words):
    found = advice(block, **fields)
    assert [words in text for text in found] == [True] if words else not found


@pytest.mark.parametrize("name", ["roll-control", "integrated-flight-control", "tank"])
def test_the_bundled_studies_need_no_advice(name):
    problem = Problem(Source.of(STUDIES / f"{name}.yaml", {}))
    for model in (model for model in problem.models.values() if model.spec.kind == "dynamic"):
        assert model.blueprint.warnings(problem.possible_values) == []
