import math
import random

import plain_simulator
import pytest
from helpers import STUDIES, close, explained, outputs
from loops import BOUNDS, ONE_PART, SENSORS, random_loop, servo, timed, voting

import designer
from designer.models.dynamic.verdicts import judge


def with_tests(model, dice):
    """Two scenarios and two instants, and sometimes a command that comes once."""
    command = model["blocks"]["command"]
    if dice.random() < 0.5:
        command = {"kind": "step", "at": dice.choice([0, 0.4, 1.5])}
    scenarios = {"mild": {"size": dice.uniform(0.3, 0.6)}, "hard": {"size": dice.uniform(0.7, 1)}}
    blocks = model["blocks"] | {"command": command | {"amplitude": "size"}}
    return model | {"blocks": blocks, "scenarios": scenarios, "inject_at": [1, dice.choice([0.6, 1.7])]}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 8, 10, 13])
def test_random_diagrams_against_a_plain_simulator(seed):
    dice, values = random.Random(seed), {"size": 1}
    model = with_tests(random_loop(dice), dice) if seed % 2 else random_loop(dice)
    metrics, lower, upper = plain_simulator.judge(model)
    table = explained(model | {"shortcuts": False}, values=values)["Failure sequences"]
    table = table.set_index("sequence").drop("no failure")
    found = dict(zip(table.index, table[["error", "rms", "peak"]].to_numpy().tolist()))
    assert found == {name: pytest.approx(values, rel=1e-9, abs=1e-12) for name, values in metrics.items()}
    fast = outputs(model, values=values)
    assert [fast[name] for name in BOUNDS[:3]] == close([upper, lower, len(metrics)])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("extent", [{"depth": 3}, {"depth": None, "gap": 0.01, "time": 3, "follow": 6}])
def test_shortcuts_change_nothing(seed, extent, monkeypatch):
    dice, values = random.Random(100 + seed), {"size": 1}
    model = (with_tests(random_loop(dice), dice) if seed % 2 else random_loop(dice)) | extent
    fast = outputs(model, values=values)
    assert fast == pytest.approx(outputs(model | {"shortcuts": False}, values=values), rel=1e-11, abs=1e-15)
    shares = [explained(model | {"shortcuts": flag}, values=values)["Share by part"] for flag in (True, False)]
    assert shares[0].set_index("part").share.to_dict() == close(shares[1].set_index("part").share.to_dict())
    monkeypatch.setattr(judge, "_KEPT_STATE_BYTES", 5000)
    assert outputs(model, values=values) == fast


@pytest.mark.parametrize(
    "design", [{"monitor": "self_check"}, {"monitor": "lockstep"}, {"monitor": "analytical", "law1_host": "module_a"}]
)
def test_shortcuts_change_nothing_in_flight(design):
    def evaluate(shortcuts):
        study = {"include": STUDIES / "integrated-flight-control.yaml", "models": {"flight": {"shortcuts": shortcuts}}}
        return designer.load(study, {"window": 10, "gap": 0.4}).evaluate(design).outputs

    assert evaluate(True) == pytest.approx(evaluate(False), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(("at", "motors"), [(4, 2), (4, 3), (1, 1), (1, 2)])
def test_every_sequence_faces_a_command_that_comes_once(at, motors):
    assert outputs(servo(at, motors, depth=3))["unreliability"] == close(ONE_PART**motors)


def test_a_harmless_failure_stays_harmless_under_commands_that_come_once():
    blocks = {
        "aim": {"kind": "step", "amplitude": 1, "at": 1},
        "angle": {"kind": "transfer_function", "input": "aim * supply", "numerator": 4, "denominator": [1, 3, 4]},
        "supply": {"input": 1, "failures": {"stuck": {"rate": 1e-4}}},
        "lamp": {"input": "aim", "copies": 2, "failures": {"omission": {"rate": 1e-4}}},
    }
    settling = {"metric": "settling_time", "reference": "aim", "band": 0.05, "limit": 4, "after_failure": 1}
    requirements = {
        "over": {"signal": "angle", "metric": "overshoot", "reference": "aim", "limit": 0.05},
        "settles": {"signal": "angle"} | settling,
    }
    assert outputs(timed(blocks, requirements, depth=3, inject_at=2))["unreliability"] == 0


def test_a_stuck_majority_misses_the_step_although_it_came_before_the_instant():
    model = voting(
        command={"kind": "step", "amplitude": 1, "at": 0.5}, sensor=SENSORS | {"failures": {"stuck": {"rate": 1e-3}}}
    )
    q = -math.expm1(-0.1)
    assert outputs(model)["unreliability"] == close(3 * q**2 - 2 * q**3)
