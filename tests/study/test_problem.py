import itertools
import math
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from helpers import STUDIES, close, outputs, refusal, series_study, write

import designer
from designer.language.readers.document import read_yaml
from designer.study.axes import decode
from designer.study.evaluation.batches import evaluate_batch
from designer.study.reading.editor_schema import study_schema
from designer.study.space.designs import Space

GOOD = """\
values: {hours: 10, limit: 14}
parameters:
  sensors: {integers: [1, 4], default: 2}
  grade: {default: low, choices: {low: {rate: 2e-4}, high: {rate: 1e-5}}}
  spares: {choices: [hot, cold], default: hot, when: sensors > 1}
models:
  chain:
    kind: blocks
    time: hours
    components:
      sensor: {rate: grade.rate, copies: sensors, standby: spares, common_cause: 0.01}
      computer: {rate: 8e-5}
    systems: {works: sensor and computer}
objectives:
  risk: {minimize: chain.unreliability}
constraints:
  light: chain.mass <= limit
"""
ONE_PART = {"kind": "blocks", "time": 1, "components": {"a": {"rate": 1e-3}}, "systems": {"s": "a"}}


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("copies:", "copys:", 11, ["copys", "'copies'"]),
        ("copies: sensors", "copies: sensros", 11, ["sensros", "'sensors'"]),
        ("8e-5", "-8e-5", 12, ["computer.rate", "at least 0"]),
        ("8e-5", "8e-5, rate: 1", 12, ["'rate' is given twice"]),
        ("8e-5", "8e-5, mtbf: 1", 12, ["exclude"]),
        ("8e-5", "30 min", 12, ["is a rate"]),
        ("8e-5", "0,8", 12, ["decimal comma"]),
        ("8e-5", "__import__('math').pi", 12, ["rate"]),
        ("8e-5", "!!python/name:os.system x", 12, ["tag"]),
        ("8e-5", "chain.unreliability", 7, ["circle"]),
        ("[1, 4]", "[4, 1]", 3, ["sensors", "[1, 4]"]),
        ("default: 2", "default: 9", 3, ["1 to 4"]),
        ("kind: blocks", "kind: block", 8, ["'blocks'"]),
        ("hours: 10, limit: 14", "hours: limit, limit: hours", 1, ["hours", "limit"]),
        ("hours: 10", "hours: 50 FIT", 9, ["is a time"]),
        ("hours: 10", "hours: -1", 9, ["hours = -1"]),
        ("hours: 10", "hours: 10, computer: 1", 12, ["'computer' is also"]),
        ("chain.unreliability", "chain.unreliabilty", 15, ["'unreliability'"]),
        ("0.01", "1.01", 11, ["common_cause", "at most 1"]),
        ("high: {rate: 1e-5}", "high: {}", 4, ["'high' has no 'rate'"]),
        ("standby: spares", "standby: warm", 11, ["dormancy"]),
        ("standby: spares", "standby: cool", 11, ["'cold'"]),
        ("sensor and computer", "sensor + computer", 13, ["success logic"]),
        ("sensors > 1", "chain.cost > 1", 5, ["circle"]),
        ("<= limit", "< limit", 17, ["A <= B"]),
        ("    time: hours\n", "", 7, ["`time`"]),
        ("  spares:", "\tspares:", 5, ["spaces"]),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(old, new, line, words):
    write(Path("study.yaml"), GOOD.replace(old, new))
    with pytest.raises(designer.StudyError) as caught:
        designer.load("study.yaml").evaluate()
    message = str(caught.value)
    assert all(word in message for word in words), message
    assert re.match(rf"study.yaml:{line if 'circle' not in words else '[0-9]+'}: ", message), message


def test_a_parameter_rests_at_its_default_where_it_does_not_matter():
    found = designer.load(write(Path("s.yaml"), GOOD)).evaluate({"sensors": 1, "spares": "cold"})
    assert found.parameters["spares"] == "hot"
    assert "when" in found.warnings[0]


def test_a_misspelt_word_in_a_comparison_is_pointed_out():
    with pytest.warns(UserWarning, match="never 'hott'"):
        designer.load(write(Path("s.yaml"), GOOD.replace("limit: 14", "limit: 14 if spares == 'hott' else 1")))


def test_models_read_each_other_in_any_order():
    second = ONE_PART | {"components": {"b": {"probability": "2 * first.unreliability"}}, "systems": {"s": "b"}}
    found = designer.load({"models": {"second": second, "first": ONE_PART}}).evaluate()
    assert found.outputs["second.unreliability"] == close(-2 * math.expm1(-1e-3))


def test_constraints_give_the_amount_missed_and_forgive_only_rounding():
    constraints = {"a": "x <= 0.3", "b": "x >= 0.5", "c": "x == 0.3", "d": "1.1e-9 <= 1e-9", "e": "word == 'no'"}
    found = designer.load({"values": {"x": "0.1 + 0.2", "word": "'no'"}, "constraints": constraints}).evaluate()
    assert found.violations == {"b": close(0.2), "d": close(1e-10)}
    assert not found.feasible


def test_settings_replace_values_and_fix_parameters():
    path = write(Path("s.yaml"), GOOD)
    found = designer.load(path, {"hours": "30 min", "sensors": "3", "grade": "high"}).evaluate()
    assert found.outputs["hours"] == 0.5
    assert found.parameters == {"sensors": 3, "grade": "high", "spares": "hot"}
    for bad, words in (({"sensor": 1}, "'sensors'"), ({"sensors": 1.5}, "whole"), ({"grade": "hihg"}, "'high'")):
        with pytest.raises(designer.StudyError, match=words):
            designer.load(path, bad)


def test_include_merges_models_and_turns_a_value_into_a_parameter(tmp_path):
    (tmp_path / "base").mkdir()
    write(tmp_path / "base" / "parts.csv", "name,rate\na,1e-3\nb,2e-3\n")
    base = "values: {t: 1, gone: 2}\nmodels: {m: {kind: blocks, time: t, components: parts.csv, systems: {s: a}}}"
    write(tmp_path / "base" / "base.yaml", base)
    own = "include: base/base.yaml\nparameters: {t: {range: [1, 9], default: 2}}\nvalues: {gone: null}\n"
    found = designer.load(write(tmp_path / "own.yaml", own + "models: {m: {systems: {s: b}}}")).evaluate()
    assert found.outputs["m.unreliability"] == close(-math.expm1(-4e-3))
    assert "gone" not in found.outputs
    with pytest.raises(designer.StudyError, match="include each other"):
        designer.load(write(tmp_path / "loop.yaml", "include: loop.yaml"))


def space_of(study, **settings):
    return Space(designer.load(study, settings)._problem)


@pytest.mark.parametrize("settings", [{}, {"b": 2}, {"c": "v"}])
def test_enumeration_matches_brute_force(settings):
    parameters = {
        "d": {"range": [0.1, 0.3], "step": 0.1, "default": 0.2, "when": "c == 'v'"},
        "a": {"choices": [True, False]},
        "b": {"integers": [1, 3], "when": "a"},
        "c": {"choices": ["u", "v"], "when": "twice > 2"},
        "never": {"range": [0, 1], "when": "b > 5"},
    }
    study = designer.load({"parameters": parameters, "values": {"twice": "2 * b"}}, settings)
    grids = {"d": [0.1, 0.2, 0.3], "a": [True, False], "b": [1, 2, 3], "c": ["u", "v"], "never": [0.5]}
    grids |= {name: [value] for name, value in settings.items()}
    expected = {
        tuple(study.evaluate(dict(zip(grids, v))).parameters.values()) for v in itertools.product(*grids.values())
    }
    space = Space(study._problem)
    found = [tuple(decode(space.axes, row).values()) for row in space.all_designs(100)]
    assert sorted(found) == sorted(expected)
    assert space.size() == (len(expected), True)
    assert space.all_designs(len(expected) - 1) is None


def test_identical_hosts_count_once_unless_something_tells_them_apart():
    path = STUDIES / "roll-control.yaml"
    assert space_of(path).size() == (202, True)  # partitions of 6 things into at most 5 sets
    assert space_of(path, outer_host="cpiom2").size() == (202, True)
    text = path.read_text()
    watched = text.replace("constraints:", "constraints:\n  x: outer_host == 'cpiom3'")
    assert space_of(write(Path("a.yaml"), watched)).size() == (5**6, True)
    named = text.replace("outer_law and green and left_outer", "outer_law and cpiom1")
    dearer = text.replace("cpiom1: &module", "cpiom1: {rate: 1}\n      spare: &module")
    assert (
        space_of(write(Path("b.yaml"), named)).size() == space_of(write(Path("c.yaml"), dearer)).size() == (855, True)
    )


def test_swapping_identical_hosts_never_changes_a_result():
    space, random = space_of(STUDIES / "roll-control.yaml"), np.random.default_rng(0)
    designs = random.integers(5, size=(40, 6)).astype(float)
    given, canonical = (evaluate_batch(space.problem, space.axes, d) for d in (designs, space.canonical(designs)))
    assert given.objectives == close(canonical.objectives, 1e-12)


@pytest.mark.parametrize("study", [series_study(), STUDIES / "sensing-chain.yaml", STUDIES / "roll-control.yaml"])
def test_arrays_of_designs_give_the_same_bits_as_one_at_a_time(study):
    space, random = space_of(study), np.random.default_rng(1)
    distinct = np.column_stack([random.integers(axis.size, size=12) for axis in space.axes]).astype(float)
    designs = space.canonical(np.tile(distinct, (9, 1)))
    together = evaluate_batch(space.problem, space.axes, designs)
    alone = evaluate_batch(space.problem, space.axes, designs[:12])
    assert (together.objectives[:12] == alone.objectives).all() and (together.loads[:12] == alone.loads).all()
    assert {k: v[:12].tolist() for k, v in together.outputs.items()} == {
        k: v.tolist() for k, v in alone.outputs.items()
    }


def test_a_python_model_gets_keywords_and_its_listed_files():
    write(Path("helper.py"), "FACTOR = 3")
    write(
        Path("f.py"),
        "import helper\ndef f(n, w):\n    print('noise')\n    return {'y': len(range(n)) * len(w) * helper.FACTOR}",
    )
    model = {"kind": "python", "function": "f.py:f", "inputs": {"n": "1 + 1", "w": "'ab'"}}
    assert outputs(model | {"files": "helper.py"}) == {"y": 12}
    assert "list it under `files`" in refusal(model)
    assert "does not take" in refusal(model | {"files": "helper.py", "inputs": {"n": 1}})
    assert "m.y" in refusal(model | {"files": "helper.py"}, values={"z": "m.z"})


@pytest.mark.parametrize("body", ["raise ValueError('no')", "return {'y': float('nan')}", "return 3", "exit()"])
def test_a_python_model_that_misbehaves_is_an_error(body):
    write(Path("f.py"), f"def f():\n    {body}")
    with pytest.raises(designer.DesignerError):
        outputs({"kind": "python", "function": "f.py:f"})


def test_the_editor_schema_explains_every_field_and_knows_no_other():
    schema = study_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    assert all("description" in field for each in schema["$defs"].values() for field in each["properties"].values())
    with pytest.raises(jsonschema.ValidationError, match="copys"):
        jsonschema.validate(read_yaml(GOOD.replace("copies", "copys"), ""), schema)
