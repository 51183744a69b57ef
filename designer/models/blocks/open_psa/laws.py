"""The built-in failure laws of Open-PSA. Each gives (failed, working) and raises ValueError outside its domain."""

import numpy as np

from designer.models.lifetimes import Chances, after_hazard, weibull_hazard
from designer.numerics.lives.proof_test import ProofTest


def require(holds: bool | np.ndarray, what: str) -> None:
    if not (holds.all() if isinstance(holds, np.ndarray) else holds):
        raise ValueError(what)


def exponential(rate: float, time: float) -> Chances:
    require(min(rate, time) >= 0, "a rate or time is negative")
    return after_hazard(rate * time)


def weibull(scale: float, shape: float, *times: float) -> Chances:
    """The shift may be left out."""
    shift, time = (0.0, *times)[-2:]
    require(min(scale, shape) > 0 and min(shift, time) >= 0, "scale and shape must be positive, times at least 0")
    return after_hazard(weibull_hazard(time - shift, scale, shape))


def glm(on_demand: float, rate: float, repair: float, time: float) -> Chances:
    require(min(rate, repair, time) >= 0 and 0 <= on_demand <= 1, "a rate is negative or gamma is no probability")
    settled, fresh = after_hazard((rate + repair) * time)
    share = settled / (rate + repair) if settled else 0.0
    return on_demand * fresh + rate * share, (1 - on_demand) * fresh + repair * share


def periodic_test(*arguments: float) -> Chances:
    """With 4 arguments tests and repairs take no time, and with 5 only tests do not."""
    require(min(arguments) >= 0, "an argument is negative")
    if len(arguments) == 4:
        rate, interval, first, time = arguments
        require(interval > 0, "the test interval must be positive")
        return after_hazard(rate * (time if time <= first else (time - first) % interval or interval))
    if len(arguments) == 5:
        rate, repair, interval, first, time = arguments
        arguments = (rate, rate, repair, interval, first, 0, 0, 1, 1, 0, time)
    _, _, _, interval, _, harm, duration, _, coverage, botched, time = arguments
    require(interval > 0 and duration <= interval, "the interval must be positive and no shorter than the test")
    require(max(harm, coverage, botched) <= 1, "gamma, sigma and omega are probabilities")
    return ProofTest(*arguments[:-1]).chances(time)
