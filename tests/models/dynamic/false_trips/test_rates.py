import math

import numpy as np
import pytest
from helpers import close, explained, outputs
from loops import prepared, timed, warnings_of
from scipy.signal import lfilter
from scipy.special import ndtr

PER_HOUR = 360_000
HISS = {"kind": "noise", "deviation": 1}


def watched(alarm, time=10, **blocks):
    """A trip shuts the only drive down."""
    alarm = {"kind": "range_monitor", "input": "hiss"} | alarm
    alarm = {key: value for key, value in alarm.items() if value is not None}
    blocks = {"hiss": HISS, **blocks, "alarm": alarm, "drive": {"input": 1, "shutdown": "alarm"}}
    return timed(blocks, {"alive": {"signal": "drive", "metric": "minimum", "limit": 0.5}}, time=time)


def estimate(model):
    model, scope = prepared(model)
    return model.design(scope).false_trips.estimates["alarm"]


def within(limit, **fields):
    return {"low": -limit, "high": limit} | fields


def trips_per_hour(outside, persistence=1):
    """Of a long simulation. Trips less than 0.3 s apart are one."""
    tripped = np.flatnonzero(np.convolve(outside, np.ones(persistence), "valid") == persistence)
    return (np.diff(tripped) > 30).sum() / len(outside) * PER_HOUR


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 3_000_000))


@pytest.mark.parametrize(
    ("alarm", "blocks", "chance"),
    [
        (within(6), {}, 2 * ndtr(-6)),
        ({"high": 6}, {}, ndtr(-6)),
        (within(3.5, persistence=3), {}, (2 * ndtr(-3.5)) ** 3),
        (within(8, input="hiss + 2"), {}, ndtr(-6)),
        ({"input": "size", "high": 12}, {"size": {"input": "abs(2 * hiss)"}}, 2 * ndtr(-6)),
        (within(6), {"hiss": HISS | {"outputs": ["a", "b"]}}, 4 * ndtr(-6)),
        (within(6, sample_time=0.05), {}, 2 * ndtr(-6) / 5),
        (within(6, sample_time=0.1), {"hiss": HISS | {"sample_time": 0.05}}, 2 * ndtr(-6) / 10),
        (
            {"kind": "comparison_monitor", "input": None, "inputs": "hiss", "tolerance": 6 * math.sqrt(2)},
            {"hiss": HISS | {"copies": 2}},
            2 * ndtr(-6),
        ),
        (
            within(8, input="hiss + wave"),
            {"wave": {"kind": "sine", "amplitude": 2, "period": 40}},
            2 * ndtr(2 * np.sin(np.linspace(0, 2 * np.pi, 4000, endpoint=False)) - 8).mean(),
        ),
    ],
)
def test_white_noise_in_closed_form(alarm, blocks, chance):
    model = watched(alarm, **blocks)
    assert outputs(model)["unreliability"] == close(-math.expm1(-10 * PER_HOUR * chance), 0.01)
    assert warnings_of(model) == ""


@pytest.mark.parametrize("persistence", [1, 4])
def test_noise_round_a_loop_against_a_long_simulation(persistence):
    plant = {"kind": "transfer_function", "input": "-20 * (plant + hiss)", "numerator": 1, "denominator": [1, 0]}
    limit = 1.4 if persistence == 1 else 1.15
    found = estimate(watched(within(limit, input="plant", persistence=persistence), plant=plant))
    simulated = trips_per_hour(np.abs(lfilter([0, -0.2], [1, -0.8], noise(1))) > limit, persistence)
    assert (found.method, found.rate) == ("worked out", close(simulated, 0.2))


@pytest.mark.parametrize(
    ("alarm", "blocks", "exact"),
    [
        ({"input": "hiss * hiss", "high": 30}, {}, 2 * ndtr(-math.sqrt(30))),
        (
            within(3.8, input="voted"),
            {"hiss": HISS | {"copies": 3}, "voted": {"kind": "voter", "inputs": "hiss"}},
            6 * ndtr(-3.8) ** 2,
        ),
        (within(5.5), {"hiss": HISS | {"sample_time": 0.04}}, 2 * ndtr(-5.5) / 4),
        (
            {"kind": "frozen_monitor", "tolerance": 0.05, "persistence": 5},
            {},
            (0.1 / math.sqrt(2 * math.pi)) ** 5 / 6**0.5,
        ),
    ],
    ids=["a square", "a median", "held noise", "frozen"],
)
def test_what_is_not_linear_is_estimated_with_an_interval_and_a_warning(alarm, blocks, exact):
    model = watched(alarm, **blocks)
    found = estimate(model)
    assert found.low < exact * PER_HOUR < found.high < 300 * found.low and "estimated" in warnings_of(model)


def test_noise_that_builds_up_without_end_gets_a_warning():
    walk = {"kind": "transfer_function", "input": "hiss", "numerator": 1, "denominator": [1, 0]}
    assert "builds up" in warnings_of(watched(within(50, input="walk"), walk=walk))


def test_a_trip_is_named_and_loses_a_lane_as_a_failure_does():
    lane = watched(within(6))["blocks"]
    lane["drive"]["failures"] = {"omission": {"rate": 1e-4}}
    requirements = {"alive": {"signal": "max(lane)", "metric": "minimum", "limit": 0.5}}
    model = timed({"lane": {"copies": 2, "blocks": lane, "output": "drive"}}, requirements, time=10, depth=4)
    rate = 2 * ndtr(-6) * PER_HOUR
    assert outputs(model)["unreliability"] == close(math.expm1(-10 * (rate + 1e-4)) ** 2, 1e-6)
    found = explained(model)
    assert found["Failure sequences"].sequence[0].count(".alarm:false_trip") == 2
    assert found["False trips"]["per hour"].tolist() == close([rate] * 2, 1e-6)


@pytest.mark.parametrize(("mode", "limit_after"), [({"bias": {"bias": 6}}, 6), ({"gain": {"gain": 2}}, 6)])
def test_a_failure_that_uses_up_the_room_makes_trips_more_frequent(mode, limit_after):
    ((kind, effect),) = mode.items()
    sensor = {"input": "hiss", "failures": {kind: effect | {"rate": 1e-6}}}
    model = watched(within(12, input="sensor"), time=100, sensor=sensor) | {"depth": 2}
    trips = ndtr(-limit_after) * PER_HOUR * (2 if kind == "gain" else 1)
    exact = 1 - (trips * math.exp(-1e-4) - 1e-6 * math.exp(-100 * trips)) / (trips - 1e-6)
    assert outputs(model)["unreliability"] == close(exact, 1e-4)


def test_a_later_harmless_failure_leaves_the_higher_rate_in_force():
    sensor = {"input": "hiss + 0 * lamp", "failures": {"bias": {"bias": 6, "rate": 1e-6}}}
    lamp = {"input": 1, "failures": {"omission": {"rate": 0.5}}}
    alone = watched(within(12, input="sensor"), time=100, sensor=sensor, lamp={"input": 1}) | {"depth": 3}
    both = watched(within(12, input="sensor"), time=100, sensor=sensor, lamp=lamp) | {"depth": 3}
    assert outputs(both)["unreliability"] == close(outputs(alone)["unreliability"], 1e-6)


def test_an_alarm_that_does_not_latch_comes_back_after_a_later_failure():
    """It is harmless while the spare works, and within the mission it is certain to come again and again."""
    model = watched(within(4.8, latch=False), time=1000, spare={"input": 1, "failures": {"omission": {"rate": 1e-5}}})
    model["requirements"]["alive"]["signal"] = "max(drive, spare)"
    assert outputs(model | {"depth": 2})["unreliability_lower"] == close(-math.expm1(-0.01), 0.01)
    assert outputs(model)["false_trip_rate"] == close(2 * ndtr(-4.8) * PER_HOUR, 1e-4)
    assert "in most missions" in warnings_of(model)


def test_the_worst_scenario_sets_the_rate():
    model = watched(within(8, input="hiss + share")) | {
        "scenarios": {"a": {"share": 0}, "b": {"share": 2}, "c": {"share": 1}}
    }
    assert outputs(model, values={"share": 0})["unreliability"] == close(-math.expm1(-10 * PER_HOUR * ndtr(-6)), 1e-5)


def test_alarms_whose_rate_is_not_counted_get_a_warning():
    model = watched(within(6))
    model["blocks"]["drive"]["shutdown"] = "abs(hiss) > 6"
    assert "through no monitor" in warnings_of(model)
    wave = {"kind": "sine", "amplitude": 20, "period": 2}
    assert "also trips with no noise" in warnings_of(watched(within(6, input="hiss + wave", latch=False), wave=wave))
    blip = {"kind": "range_monitor", "input": "hiss", "high": 4, "latch": False}
    assert "counts alarms" in warnings_of(watched({"input": "blip", "high": 0.5, "persistence": 3}, blip=blip))
