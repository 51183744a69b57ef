import math
import random

import control
import numpy as np
import plain_simulator
import pytest
from helpers import STUDIES, cli_json, close, explained, outputs, refusal, study_of

import designer

TIMING = {"kind": "dynamic", "time": 100, "sample_rate": 10, "window": 3, "inject_at": 1, "depth": 2}
BOUNDS = ("unreliability", "unreliability_lower", "sequences", "failed_sequences", "single_points")


def random_loop(dice):
    def modes(count):
        every = {
            "omission": {},
            "stuck": {"coverage": 0.7},
            "gain": {"gain": dice.uniform(0.3, 2)},
            "bias": {"bias": dice.uniform(-0.5, 0.5)},
            "delay": {"delay": 0.3},
            "random": {"low": -1, "high": 2},
            "follows": {"kind": "forced", "to": dice.choice([0.4, "2 * command"])},
        }
        chosen = {name: every[name] | {"rate": dice.uniform(1e-4, 1e-3)} for name in dice.sample(list(every), count)}
        first, *others = chosen
        chosen[first]["then"] = dict.fromkeys(others, 2e-3)
        return chosen

    shapes = [
        {"kind": "saturation", "low": -0.9, "high": 0.7},
        {"kind": "rate_limit", "limit": 2.3},
        {"kind": "quantiser", "step": 0.0137},
        {"kind": "transfer_function", "numerator": [1, 3], "denominator": [1, 5]},
        {"input": "law * abs(law) / (1 + abs(law)) if law > -0.31 else max(law, -0.8)"},
    ]
    watches = [
        {"kind": "range_monitor", "input": "shaped", "low": -1.3, "high": 1.3},
        {"kind": "frozen_monitor", "input": "voted", "tolerance": 1e-9, "persistence": 5},
        {"kind": "comparison_monitor", "inputs": "sensor", "tolerance": 0.21},
    ]
    weak = {"weak": {"kind": "changed", "set": {"kp": 0.1, "ki": 0}, "rate": 2e-4}}
    blocks = {
        "command": {"kind": "sine", "amplitude": 1, "period": dice.uniform(1.5, 4)},
        "plant": {
            "kind": "transfer_function",
            "input": "drive",
            "numerator": [1],
            "denominator": [dice.uniform(0.4, 1), 1],
        },
        "sensor": {"kind": "delay", "input": "plant", "delay": 0.1, "copies": dice.randint(1, 4), "failures": modes(2)},
        "voted": {
            "kind": "voter",
            "inputs": "sensor",
            "method": dice.choice(["median", "mean", "agreement", "agreement"]),
            "tolerance": 0.17,
        },
        "law": {
            "kind": "pid",
            "input": "command - voted",
            "kp": 1.1,
            "ki": 0.7,
            "kd": 0.03,
            "low": -1.5,
            "high": 1.4,
            "failures": weak,
        },
        "shaped": {"input": "law", "host": "module"} | dice.choice(shapes),
        "watch": {"persistence": dice.randint(1, 3), "latch": dice.random() < 0.5} | dice.choice(watches),
        "motor": {
            "kind": "gain",
            "input": "shaped",
            "gain": 0.6,
            "copies": 2,
            "shutdown": "watch",
            "failures": modes(1),
        },
        "drive": {"kind": "sum", "inputs": "motor"},
    }
    requirements = {
        "error": {"signal": "plant", "limit": dice.uniform(0.15, 0.4)},
        "rms": {"signal": "plant", "metric": "rms"},
        "peak": {"signal": "plant", "metric": "maximum"},
    }
    return TIMING | {
        "blocks": blocks,
        "hosts": {"module": {"failures": {"omission": {"rate": 1e-4}}}},
        "requirements": requirements,
    }


@pytest.mark.parametrize("seed", range(14))
def test_random_diagrams_against_a_plain_simulator(seed):
    model = random_loop(random.Random(seed))
    metrics, lower, upper = plain_simulator.judge(model)
    table = explained(model | {"shortcuts": False})["Failure sequences"].set_index("sequence").drop("no failure")
    found = dict(zip(table.index, table[["error", "rms", "peak"]].to_numpy().tolist()))
    assert found == {name: pytest.approx(values, rel=1e-9, abs=1e-12) for name, values in metrics.items()}
    fast = outputs(model)
    assert [fast[name] for name in BOUNDS[:3]] == close([upper, lower, len(metrics)])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("extent", [{"depth": 3}, {"depth": None, "gap": 0.01, "time": 10}])
def test_shortcuts_change_nothing(seed, extent):
    model = random_loop(random.Random(100 + seed)) | extent
    assert outputs(model) == pytest.approx(outputs(model | {"shortcuts": False}), rel=1e-11, abs=1e-15)
    shares = [explained(model | {"shortcuts": flag})["Share by part"].set_index("part").share for flag in (True, False)]
    assert shares[0].to_dict() == close(shares[1].to_dict())


@pytest.mark.parametrize(
    "design", [{"monitor": "self_check"}, {"monitor": "lockstep"}, {"monitor": "analytical", "law1_host": "module_a"}]
)
def test_shortcuts_change_nothing_in_flight(design):
    def evaluate(shortcuts):
        study = {"include": STUDIES / "integrated-flight-control.yaml", "models": {"flight": {"shortcuts": shortcuts}}}
        return designer.load(study, {"window": 10}).evaluate(design).outputs

    assert evaluate(True) == pytest.approx(evaluate(False), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(
    ("monitor", "expected"),
    [
        ("none", [5.153378705164082e-4, 5.150918626112731e-4, 3086, 573, 11]),
        ("self_check", [1.1612874456025594e-4, 1.158653007951223e-4, 3922, 597, 5]),
        ("lockstep", [1.6094647529564858e-5, 1.5788967175649104e-5, 5118, 415, 3]),
    ],
)
def test_the_flight_control_case(monitor, expected):
    found = designer.load(STUDIES / "flight-control.yaml").evaluate({"monitor": monitor}).outputs
    assert [found[f"flight.{name}"] for name in BOUNDS] == close(expected, 1e-6)


SENSORS = {"input": "command", "copies": 3, "failures": {"omission": {"rate": 1e-3}}}


def voting(limit=0.1, **blocks):
    blocks = {
        "command": {"kind": "step", "amplitude": 1},
        "sensor": SENSORS,
        "voted": {"kind": "voter", "inputs": "sensor"},
    } | blocks
    return TIMING | {"blocks": blocks, "requirements": {"error": {"signal": "voted", "limit": limit}}}


def test_two_of_three_in_closed_form_and_the_gap():
    q = -math.expm1(-0.1)
    assert [outputs(voting())[name] for name in BOUNDS] == close([3 * q**2 - 2 * q**3] * 2 + [9, 6, 0])
    model = voting(sensor=SENSORS | {"copies": 7}) | {"depth": None, "gap": 0.001}
    exact = sum(math.comb(7, k) * q**k * (1 - q) ** (7 - k) for k in range(4, 8))
    assert outputs(model)["unreliability"] == close(exact, 1e-3)
    capped = study_of(model | {"max_sequences": 100}).evaluate()
    assert capped.outputs["m.unreliability_lower"] < exact < capped.outputs["m.unreliability"]
    assert "max_sequences" in capped.warnings[0]


@pytest.mark.parametrize(
    "blocks",
    [
        {"voted": {"input": "sensor[1] + 0.01 * sum(sensor)"}},
        {"sensor": SENSORS | {"failures": {"omission": {"rate": "1e-3 * copy"}}}},
        {"sensor": SENSORS | {"input": "copy * command"}},
        {"sensor": SENSORS | {"host": "'x' if copy < 3 else 'y'"}},
        {"hiss": {"kind": "noise", "deviation": 0.06, "copies": 3}, "sensor": SENSORS | {"input": "0.2 + own(hiss)"}},
        {"relay": SENSORS | {"input": "own(sensor)"}, "voted": {"kind": "voter", "inputs": "relay"}},
    ],
    ids=["one is read", "rates", "numbers", "hosts", "noise", "paired"],
)
def test_copies_that_differ_are_not_lumped(blocks):
    model = voting(**blocks) | {
        "hosts": {name: {"failures": {"omission": {"rate": 1e-4}}} for name in "xy"},
        "depth": 3,
    }
    assert outputs(model) == pytest.approx(outputs(model | {"shortcuts": False}), rel=1e-11, abs=1e-15)


@pytest.mark.parametrize("seed", range(4))
def test_a_linear_loop_against_python_control(seed):
    np.random.seed(seed)
    plant = control.rss(4, 2, 2, strictly_proper=True)
    lead = control.tf([[[0.1, 0.2], [0.05]], [[0], [0.1]]], [[[1, 3], [1, 1]], [[1], [1]]])
    blocks = {
        "wave": {"kind": "sine", "amplitude": 1, "period": 1.3},
        "plant": {"kind": "state_space", "system": plant, "input": "lead", "outputs": ["y", "z"]},
        "lead": {"kind": "transfer_function", "system": lead, "input": ["wave - plant.y", "-plant.z"]},
    }
    requirements = {metric: {"signal": "plant.z", "metric": metric} for metric in ("maximum", "minimum")}
    found = outputs(
        TIMING
        | {
            "blocks": blocks,
            "requirements": requirements | {"rms": {"signal": "plant.y", "metric": "rms", "reference": 0}},
        }
    )
    times = np.arange(30) / 10
    loop = control.feedback(plant.sample(0.1) * control.ss(lead).sample(0.1), np.eye(2))
    y, z = np.array(control.forced_response(loop, times, [np.sin(2 * np.pi * times / 1.3), 0 * times]).outputs)
    assert [found["maximum"], found["minimum"], found["rms"]] == pytest.approx(
        [z.max(), z.min(), np.sqrt(np.mean(y**2))], abs=1e-12
    )


def test_overshoot_and_settling_in_closed_form():
    blocks = {
        "aim": {"kind": "step", "amplitude": -2},
        "ringing": {"kind": "transfer_function", "input": "aim", "numerator": 25, "denominator": [1, 3, 25]},
        "lag": {"kind": "transfer_function", "input": "aim", "numerator": 1, "denominator": [0.5, 1]},
    }
    requirements = {
        "over": {"signal": "ringing", "metric": "overshoot", "reference": "aim"},
        "settled": {"signal": "lag", "metric": "settling_time", "reference": "aim", "band": 0.1},
        "never": {"signal": "lag", "metric": "settling_time", "reference": 1, "band": 0.1},
    }
    found = outputs(TIMING | {"sample_rate": 1000, "blocks": blocks, "requirements": requirements})
    assert found["over"] == close(math.exp(-math.pi * 0.3 / math.sqrt(0.91)), 1e-5)
    assert (found["settled"], found["never"]) == (pytest.approx(0.5 * math.log(20), abs=1e-3), math.inf)


def test_commands_and_noise():
    blocks = {
        "ramp": {"kind": "ramp", "slope": 2, "at": 1},
        "shape": {"kind": "profile", "points": [[0, 0], [0.5, 4], [1, 0]], "period": 1},
        "hiss": {"kind": "noise", "deviation": 2},
    }
    requirements = {name: {"signal": name, "metric": "rms", "reference": 0} for name in blocks}
    found = outputs(TIMING | {"sample_rate": 10_000, "blocks": blocks, "requirements": requirements})
    assert [found[name] for name in blocks] == close([math.sqrt(32 / 9), 4 / math.sqrt(3), 2], 0.01)


def test_the_reference_is_fixed_and_limits_may_loosen():
    model = voting(voted={"input": "k * mean(sensor)"})
    study = study_of(model, parameters={"k": {"range": [0, 2], "default": 1}})
    assert study.evaluate({"k": 0}).outputs["m.unreliability"] == 1
    assert (
        designer.load({"models": {"m": model}, "parameters": {"k": {"range": [0, 2], "default": 1}}}, {"k": 0})
        .evaluate()
        .outputs["m.error"]
        == 1
    )
    model["requirements"]["error"]["after_failure"] = [0.4, 0.5]
    assert [outputs(model, values={"k": 1})[name] for name in BOUNDS[2:]] == [9, 6, 0]


def test_a_handled_failure_can_reconfigure():
    sensor = SENSORS | {"failures": {"bias": {"bias": 5, "rate": 1e-3, "coverage": 0.9}}}
    found = outputs(
        voting(sensor=sensor, voted={"input": "sum(sensor) / (count(sensor) - sum(handled(sensor)))"}) | {"depth": 1}
    )
    assert (found["single_points"], found["unreliability_lower"]) == (3, close(-0.1 * math.expm1(-0.3)))


@pytest.mark.parametrize(
    "hidden",
    [{"input": "sqrt(sensor[1] - 0.5) > 0"}, {"kind": "state_space", "input": "1 - sensor[1]", "a": 900, "b": 1}],
)
def test_a_run_that_is_undefined_or_diverges_fails_wherever_that_happens(hidden):
    assert outputs(voting(hidden=hidden))["single_points"] == 1
    assert outputs(voting(hidden={"input": "1 / sensor[1] if sensor[1] else 0"}))["single_points"] == 0


@pytest.mark.parametrize(
    ("blocks", "words"),
    [
        ({"a": {"input": "b"}, "b": {"kind": "pid", "input": "a", "kp": 1}}, "algebraic loop: a <- b <- a"),
        ({"a": {"input": "comand"}}, "'command'"),
        ({"a": {"kind": "gain", "gain": 2}}, "blocks.a.input: is missing"),
        ({"a": {"input": "b"}, "b": {"input": 1, "when": False}}, "'a' reads 'b'"),
        ({"a": {"input": "sensor"}}, "'sensor' has 3 copies"),
        ({"a": {"kind": "state_space", "input": "command", "a": -1, "b": [[1, 2]]}}, "'a' takes 2 inputs"),
        ({"a": {"input": [1, 2]}, "b": {"input": [1, 2, 3]}, "c": {"input": "a + b"}}, "'a' has 2 channels and 'b' 3"),
        ({"a": {"kind": "delay", "input": "command", "delay": 0.25}}, "the delay of 'a': 0.25 s is 2.5 steps"),
        ({"a": {"kind": "delay", "input": "command", "delay": "late"}}, "held in hours"),
        ({"a": {"kind": "delay", "input": "command", "delay": "command"}}, "fixed number"),
        ({"a": {"kind": "transfer_function", "input": "command", "numerator": [1, 0], "denominator": 1}}, "degree"),
        ({"a": {"input": "command", "failures": {"gain": {"rate": 1}}}}, "needs `gain`"),
    ],
)
def test_a_mistake_in_the_diagram_names_the_blocks(blocks, words):
    assert words in refusal(voting(**blocks), values={"late": "2 s"})


def test_inject_judges_each_window_and_plots_the_limits(tmp_path):
    failures = ["--fail", "imu[1]:bias", "--fail", "left.angle:trailing"]
    windows, *plots = cli_json("inject", STUDIES / "flight-control.yaml", *failures, "--html", "p.html")["explanation"][
        "flight"
    ]
    assert [row[1:3] for row in windows["rows"][1:3]] == [[4, "survives"], [24, "misses bank"]]
    response, _, _, lower = plots[-1]["curves"]
    assert min(np.subtract(response["y"], lower["y"])) < 0 and (tmp_path / "p.html").exists()


def test_the_integrated_studys_constraint_does_not_move_with_its_recheck():
    short, long = (
        designer.load(STUDIES / "integrated-flight-control.yaml", {"depth": 0, "window": window}).evaluate()
        for window in (30, 60)
    )
    assert short.outputs["tracking_error"] == close(long.outputs["tracking_error"]) and short.feasible
