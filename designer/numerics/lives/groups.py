"""The chances that a group of identical copies has failed and that it works, for numbers or arrays."""

import math
from typing import Any

import numpy as np

Numbers = Any  # a float, or an array that broadcasts to (draws, points)
Pair = tuple[Numbers, Numbers]  # failed, working: each is computed by itself, so both keep their digits
_MOST_SUMMED_COPIES = 12


def equals(numbers: Numbers, value: float) -> bool:
    return numbers == value if isinstance(numbers, float | int) else bool((numbers == value).all())


def after_hazard(hazard: Numbers) -> Pair:
    return -np.expm1(-hazard), np.exp(-hazard)


def weibull_hazard(age: Numbers, scale: Numbers, shape: Numbers) -> Numbers:
    with np.errstate(over="ignore"):
        return np.minimum(1e300, np.power(age / scale, shape))


def either(one: Pair, other: Pair) -> Pair:
    return one[0] + one[1] * other[0], one[1] * other[1]


def one_design(copies: int, need: int, one: tuple[float, float]) -> tuple[float, float]:
    """`independent` for plain numbers, at a fraction of the cost."""
    failed, working = one
    if failed == 0 or working == 0:
        return one
    # In logarithms: a power may underflow where its product with the binomial coefficient does not.
    logs = math.log(failed), math.log(working)
    terms = [math.exp(math.log(math.comb(copies, k)) + (copies - k) * logs[0] + k * logs[1]) for k in range(copies + 1)]
    return min(1.0, math.fsum(terms[:need])), min(1.0, math.fsum(terms[need:]))


def independent(copies: int, need: int, one: Pair) -> Pair:
    failed, working = one
    if copies == 1:
        return one
    if copies > _MOST_SUMMED_COPIES:
        return _beta_tails(copies - need + 1, need, one)
    terms = [math.comb(copies, k) * _power(failed, copies - k) * _power(working, k) for k in range(copies + 1)]
    return sum(terms[1:need], terms[0]), sum(terms[need + 1 :], terms[need])


def _power(base: Numbers, exponent: int) -> Numbers:
    return math.prod([base] * (exponent - 1), start=base) if exponent else 1.0


def pivotal(copies: int, need: int, one: Pair) -> Numbers:
    """The mean number of copies whose state decides the group's: the derivative of `independent` by a copy's chance."""
    failed, working = one
    return float(copies * math.comb(copies - 1, need - 1)) * np.power(failed, copies - need) * working ** (need - 1)


def all_in_service(copies: int, need: int, one: Pair, coverage: Numbers) -> Pair:
    """Any copy's failure goes unhandled with chance 1 - `coverage`, and then fails the group."""
    if equals(coverage, 1):
        return independent(copies, need, one)
    failed, working = one
    unhandled, harmless = failed * (1 - coverage), np.maximum(1e-300, working + failed * coverage)
    with np.errstate(divide="ignore"):
        any_unhandled = -np.expm1(copies * np.log1p(-unhandled)), harmless**copies
    return either(any_unhandled, independent(copies, need, (failed * coverage / harmless, working / harmless)))


def with_spares(copies: int, need: int, hazard: Numbers, dormancy: Numbers, coverage: Numbers) -> Pair:
    """`need` copies are in service, and the spares fail at `dormancy` times their rate.

    Unhandled failures are a Poisson stream of their own. The others come at need * coverage + spares * dormancy times
    the rate. That falls by equal steps, so their count is negative binomial, or Poisson for cold spares.
    """
    if copies == need or (equals(dormancy, 1) and equals(coverage, 1)):
        return independent(copies, need, after_hazard(hazard))
    from scipy import special

    fatal_count, handled = copies - need + 1, need * coverage
    if (dormancy if isinstance(dormancy, float) else dormancy.max()) < 1e-20:
        exhausted = special.gammainc(fatal_count, handled * hazard), special.gammaincc(fatal_count, handled * hazard)
    else:
        dormancy = np.maximum(dormancy, 1e-20)
        exhausted = _beta_tails(fatal_count, np.maximum(handled / dormancy, 1e-300), after_hazard(dormancy * hazard))
    return either(after_hazard(need * (1 - coverage) * hazard), exhausted)


def _beta_tails(a: Numbers, b: Numbers, at: Pair) -> Pair:
    """I_x(a, b) and its complement, from whichever of x and 1 - x is the smaller and so has all its digits."""
    from scipy import special

    small = at[0] < 0.5
    if not any(isinstance(each, np.ndarray) for each in (b, small)):
        lower, upper = (
            tail(*((a, b, at[0]) if small else (b, a, at[1]))) for tail in (special.betainc, special.betaincc)
        )
        return (lower, upper) if small else (upper, lower)
    a, b, x = np.where(small, a, b), np.where(small, b, a), np.where(small, *at)
    lower = np.array(special.betainc(a, b, x))
    upper = np.array(1 - lower)
    near_one = lower > 0.5
    upper[near_one] = special.betaincc(*(np.broadcast_to(each, lower.shape)[near_one] for each in (a, b, x)))
    return np.where(small, lower, upper), np.where(small, upper, lower)
