"""The built-in failure laws of Open-PSA. Each gives (failed, working) and raises ValueError outside its domain."""

import math

import numpy as np

from designer.models.lifetimes import Chances, after_hazard, weibull_hazard
from designer.numerics.control import stochastic

_WORKING, _FAILED, _IN_REPAIR = range(3)


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(what)


def exponential(rate: float, time: float) -> Chances:
    _require(min(rate, time) >= 0, "a rate or time is negative")
    return after_hazard(rate * time)


def weibull(scale: float, shape: float, shift: float, time: float) -> Chances:
    _require(min(scale, shape) > 0 and min(shift, time) >= 0, "scale and shape must be positive, times at least 0")
    return after_hazard(weibull_hazard(time - shift, scale, shape))


def glm(on_demand: float, rate: float, repair: float, time: float) -> Chances:
    _require(min(rate, repair, time) >= 0 and 0 <= on_demand <= 1, "a rate is negative or gamma is no probability")
    settled, fresh = after_hazard((rate + repair) * time)
    share = settled / (rate + repair) if settled else 0.0
    return on_demand * fresh + rate * share, (1 - on_demand) * fresh + repair * share


def periodic_test(*arguments: float) -> Chances:
    """With 4 arguments tests and repairs take no time, and with 5 only tests do not."""
    _require(min(arguments) >= 0, "an argument is negative")
    if len(arguments) == 4:
        rate, interval, first, time = arguments
        _require(interval > 0, "the test interval must be positive")
        return after_hazard(rate * (time if time <= first else (time - first) % interval or interval))
    if len(arguments) == 5:
        rate, repair, interval, first, time = arguments
        arguments = (rate, rate, repair, interval, first, 0, 0, 1, 1, 0, time)
    rate, tested_rate, repair, interval, first, harm, duration, available, coverage, botched, time = arguments
    _require(interval > 0 and duration <= interval, "the interval must be positive and no shorter than the test")
    _require(max(harm, coverage, botched) <= 1, "gamma, sigma and omega are probabilities")

    # States 3 and 4 are working and failed under test. A part in repair is not tested.
    def passing(hours: float) -> np.ndarray:
        rates = np.zeros((5, 5))
        rates[_WORKING, _FAILED], rates[3, 4] = rate, tested_rate
        rates[_IN_REPAIR, [_WORKING, _FAILED]] = repair * (1 - botched), repair * botched
        return stochastic.transition_matrix(rates, hours)

    begin, end = np.eye(5), np.eye(5)
    begin[:2] = np.array([[0, 0, 0, 1 - harm, harm], [0, 0, 0, 0, 1]])
    end[3:] = [[1 - botched, botched, 0, 0, 0], [0, 1 - coverage, coverage, 0, 0]]
    state = passing(min(time, first))[_WORKING]
    if time > first:
        cycles = math.ceil((time - first) / interval) - 1
        since = max(0.0, time - first - cycles * interval)
        test = begin @ passing(duration) @ end
        state = stochastic.advance(state, stochastic.squarings(test @ passing(interval - duration), cycles), cycles)
        state = state @ (test @ passing(since - duration) if since > duration else begin @ passing(since))
    up = np.array([True, False, False, bool(available), False])
    return float(state[~up].sum()), float(state[up].sum())
