import math

import pytest
from helpers import close, outputs, refusal
from tabled import pump


def test_pi_is_a_number_wherever_the_study_has_none():
    choices = {"choices": {"a": {"phase": "pi / 2", "law": "pi", "other": "pi-2"}}, "default": "a"}
    parameters = {"c": choices, "angle": {"range": [0, "pi"], "default": "pi / 6"}}
    values = {"x": "sin(angle) + sin(c.phase)", "law": "c.law", "other": "c.other"}
    found = outputs(pump(probability="1 / pi"), parameters=parameters, values=values)
    assert [found[name] for name in ("x", "law", "other", "unreliability")] == [close(1.5), "pi", "pi-2", 1 / math.pi]


@pytest.mark.parametrize(
    "sections", [{"values": {"pi": 0.25}}, {"parameters": {"pi": {"range": [0, 1], "default": 0.25}}}]
)
def test_a_value_or_parameter_called_pi_keeps_its_meaning(sections):
    assert outputs(pump(probability="pi"), **sections)["unreliability"] == 0.25


def test_a_part_block_or_state_called_pi_keeps_its_meaning():
    parts = {"kind": "blocks", "components": {"pi": {"probability": 0.25}}, "systems": {"s": "pi"}}
    chain = {"kind": "markov", "time": 0, "initial": "pi", "measures": {"x": "pi"}, "states": ["pi", "out"]}
    chain["transitions"] = [{"from": "pi", "to": "out", "rate": 1e-3}]
    loop = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 1, "depth": 0, "blocks": {"pi": {"input": 2}}}
    loop["requirements"] = {"x": {"signal": "pi", "metric": "maximum"}}
    assert (outputs(parts)["unreliability"], outputs(chain)["x"], outputs(loop)["x"]) == (0.25, 1, 2)


def test_the_word_pi_without_its_quotes_is_refused():
    sections = {"parameters": {"law": {"choices": ["pi", "pid"], "default": "pi"}}}
    assert "Quote the word" in refusal(pump(rate=1, cost="1 if law == pi else 2"), **sections)
    assert outputs(pump(probability=0, cost="pi if law == 'pi' else 2"), **sections)["cost"] == math.pi
