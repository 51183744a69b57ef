"""Small `dynamic` models that several test modules share."""

import math
import warnings

from helpers import study_of

TIMING = {"kind": "dynamic", "time": 100, "sample_rate": 10, "window": 3, "inject_at": 1, "depth": 2}
BOUNDS = ("unreliability", "unreliability_lower", "sequences", "failed_sequences", "single_points")
ONE_PART = -math.expm1(-0.01)  # fails within 1,000 hours at 1e-5 an hour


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


SENSORS = {"input": "command", "copies": 3, "failures": {"omission": {"rate": 1e-3}}}


def voting(limit=0.1, **blocks):
    blocks = {
        "command": {"kind": "step", "amplitude": 1},
        "sensor": SENSORS,
        "voted": {"kind": "voter", "inputs": "sensor"},
    } | blocks
    return TIMING | {"blocks": blocks, "requirements": {"error": {"signal": "voted", "limit": limit}}}


def timed(blocks, requirements, /, **fields):
    timing = {"kind": "dynamic", "time": 1000, "sample_rate": 100, "window": 10, "depth": 1, "inject_at": 1}
    return timing | {"blocks": blocks, "requirements": requirements} | fields


def leaking(numerator, denominator, bias, **fields):
    """A level that a leak drives through a transfer function, and that must stay within 0.1."""
    blocks = {
        "valve": {"input": 0, "failures": {"leak": {"kind": "bias", "bias": bias, "rate": 1e-5}}},
        "level": {"kind": "transfer_function", "input": "valve", "numerator": numerator, "denominator": denominator},
    }
    return timed(blocks, {"holds": {"signal": "level", "limit": 0.1}}, **fields)


def servo(at, motors=2, **fields):
    blocks = {
        "aim": {"kind": "step", "amplitude": 1, "at": at},
        "motor": {"input": "4 * (aim - angle)", "copies": motors, "failures": {"omission": {"rate": 1e-5}}},
        "angle": {"kind": "transfer_function", "input": "mean(motor)", "numerator": 1, "denominator": [1, 0]},
    }
    return timed(blocks, {"follows": {"signal": "angle", "limit": 0.5}}, **{"depth": 2, "inject_at": 2} | fields)


def pumps(rate=1e-5, **fields):
    """Each carries a load of 2."""
    blocks = {"pump": {"input": 2, "copies": 2, "failures": {"omission": {"rate": rate}}}}
    requirements = {"spare": {"signal": "sum(pump) - load", "metric": "minimum", "limit": 0}}
    return timed(blocks, requirements, **{"depth": 2} | fields)


def warnings_of(model, **sections):
    with warnings.catch_warnings(action="ignore"):
        study = study_of(model, **sections)
        return " ".join([*study._problem.warnings, *study.evaluate().warnings])


def prepared(model, design=None, **sections):
    """The model itself, and its scope for a design."""
    problem = study_of(model, **sections)._problem
    return problem.models["m"], problem.evaluator.model_scope(problem.models["m"], design or {})
