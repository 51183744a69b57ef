import math

import pytest
from helpers import close, explained, outputs, refusal
from loops import ONE_PART, prepared, pumps, timed, warnings_of

from designer.models.dynamic.verdicts.lines import Line

LOADS = {"light": {"load": 1}, "heavy": {"load": 3}}


def test_a_sequence_must_survive_every_scenario_and_the_output_is_the_worst():
    found = outputs(pumps(scenarios=LOADS), values={"load": 0})
    assert [found[name] for name in ("unreliability", "single_points", "spare")] == close([-math.expm1(-0.02), 2, 1])
    table = explained(pumps(scenarios=LOADS), values={"load": 0})["Single points of failure"]
    assert table["failed in"].tolist() == ["heavy at 1 s"] * 2


def test_what_follows_from_a_changed_value_is_redone_and_each_scenario_has_its_own_reference():
    blocks = {"aim": {"kind": "sine", "amplitude": "double", "period": "cycle"}, "y": {"input": "k * aim"}}
    scenarios = {"as_written": None, "large": {"size": "2 + 3", "cycle": "2000 ms"}}
    model = timed(blocks, {"error": {"signal": "y"}}, scenarios=scenarios)
    sections = {
        "values": {"size": 1, "double": "2 * size", "cycle": 4},
        "parameters": {"k": {"range": [0, 2], "default": 1}},
    }
    assert outputs(model, **sections)["error"] == 0
    dynamic, scope = prepared(model, {"k": 1.1}, **sections)
    assert dynamic.evaluate(scope).outputs["error"] == close(1.0)


def test_a_sequence_must_survive_every_instant():
    blocks = {"u": {"kind": "sine", "amplitude": 1, "period": 4, "failures": {"stuck": {"rate": 1e-5}}}}
    model = timed(blocks, {"low": {"signal": "u", "metric": "rms", "reference": 0, "limit": 0.8}})
    assert [outputs(model | {"inject_at": at})["unreliability"] for at in (2, [2, 4], [2, "1 s"])] == close(
        [0, 0, ONE_PART]
    )


def test_equal_tests_are_run_once_and_a_failed_sequence_runs_no_further_one(monkeypatch):
    simulated, judge = [], Line.judge

    def counted(line, sequences, *rest):
        simulated.append((line.test.scenario, line.test.instant, sequences.shape[1]))
        return judge(line, sequences, *rest)

    monkeypatch.setattr(Line, "judge", counted)
    scenarios = {"light": {"load": 1}, "again": {"load": "2 - 1"}, "heavy": {"load": 3}, "last": {"load": 2}}
    outputs(pumps(scenarios=scenarios, inject_at=[1, 2, "extra"]), values={"load": 0, "extra": 1})
    assert [each[:2] for each in simulated if each[2] == 1] == [("light", 100), ("light", 200), ("heavy", 100)]


@pytest.mark.parametrize(
    ("pump", "fields"),
    [
        ({"failures": {"omission": {"rate": "1e-5 * derived"}}}, {}),
        ({"failures": {"omission": {"rate": 1e-5, "coverage": "wear / 4"}}}, {}),
        ({"copies": "wear"}, {}),
        ({"when": "wear > 0"}, {}),
        ({"cost": "wear"}, {}),
        ({"host": "a if wear > 1 else b"}, {"hosts": {"a": {}, "b": {}}}),
        ({}, {"time": "wear"}),
        ({}, {"depth": "wear"}),
    ],
)
def test_a_scenario_that_would_change_the_chain_is_refused_by_the_values_name(pump, fields):
    model = pumps(scenarios={"hot": {"load": 2, "wear": 2}}, **fields)
    model["blocks"]["pump"] |= pump
    message = refusal(model, values={"load": 1, "wear": 1, "derived": "2 * wear"})
    assert "scenarios.hot.wear: 'wear' changes" in message


def test_a_rate_that_a_group_is_given_cannot_change_either():
    lane = {"with": {"given": "wear"}, "blocks": {"a": {"input": 2, "failures": {"omission": {"rate": "given"}}}}}
    model = pumps(scenarios={"hot": {"wear": 2e-5}}, blocks={"pump": lane | {"copies": 2, "output": "a"}})
    assert "'wear' changes a failure rate" in refusal(model, values={"load": 1, "wear": 1e-5})


def test_a_scenario_may_add_a_disturbance():
    model = pumps(scenarios={"calm": {}, "gusty": {"windy": 1}})
    model["blocks"] = {"gust": {"input": 2, "when": "windy"}} | model["blocks"]
    model["requirements"]["spare"]["signal"] += " - (gust if windy else 0)"
    assert outputs(model, values={"load": 1, "windy": 0})["single_points"] == 2


def test_a_change_that_nothing_reads_gets_a_warning_and_an_unknown_name_is_refused():
    assert "does not read 'laod'" in warnings_of(pumps(scenarios={"a": {"laod": 3}}), values={"load": 1, "laod": 1})
    assert "'load'" in refusal(pumps(scenarios={"a": {"laod": 3}}), values={"load": 1})
