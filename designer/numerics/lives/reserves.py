"""Standby for parts that wear out, by numerical convolution.

A reserve ages at a share d of the full pace while it waits. If those before it last until T, and it has a life L at
full pace, all are lost at max(T, L + (1 - d) T). So with F the law of L, and G that of T,

    G'(t) = F(d t) G(t) + integral from L = d t to t of G((t - L) / (1 - d)) dF(L).

The integral is taken over the probability F by the tanh-sinh rule, which copes with both ends. Each G is held as a
spline of its log cumulative hazard over log time, where a Weibull law is a straight line.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.lives.groups import Numbers, Pair, after_hazard, weibull_hazard

MOST_RESERVES = 12
_TOLERANCE = 1e-6  # Between one resolution and the next, which is kept.
_FINEST = 4
_LEAST_HAZARD, _MOST_HAZARD = 1e-10, 30.0
Law = Callable[[Numbers], Pair]


class Wearing(NamedTuple):
    scale: float
    shape: float
    waiting: float


@functools.lru_cache(maxsize=64)
def losses(parts: tuple[Wearing, ...]) -> list[Law]:
    """For k = 1, 2, ...: the chances at an age that the first k parts have all failed, and that they have not."""
    if len(parts) > MOST_RESERVES:
        raise DesignerError(f"standby with wear takes at most {MOST_RESERVES} parts in turn. Use fewer.")
    earliest = min(math.log(part.scale) + math.log(_LEAST_HAZARD) / part.shape for part in parts)
    latest = math.log(sum(part.scale * _MOST_HAZARD ** (1 / part.shape) for part in parts))
    count = math.ceil((latest - earliest) * max(1.0, *(part.shape for part in parts)) * 4)
    probes, previous = np.exp(np.linspace(earliest, latest, 301)), None
    for level in range(_FINEST + 1):
        if count << level > 20_000:
            break
        laws = _convolved(parts, np.linspace(earliest, latest, count << level), 0.2 / 2**level)
        found = np.array([law(probes)[0] for law in laws])
        if previous is not None and np.allclose(found, previous, _TOLERANCE, 1e-100):
            return laws
        previous = found
    raise DesignerError("standby with these Weibull laws does not reach six digits. Check their shapes and scales.")


def _convolved(parts: Sequence[Wearing], log_times: np.ndarray, spacing: float) -> list[Law]:
    times = np.exp(log_times)[:, None]
    steps = np.arange(-round(3.2 / spacing), round(3.2 / spacing) + 1) * spacing
    swing = math.pi * np.sinh(steps)
    below, above = 1 / (1 + np.exp(-swing)), 1 / (1 + np.exp(swing))  # (nodes,): a node, and 1 minus it
    weights = math.pi * np.cosh(steps) * below * above * spacing
    laws: list[Law] = [lambda ages: after_hazard(weibull_hazard(ages, parts[0].scale, parts[0].shape))]
    for scale, shape, waiting in parts[1:]:
        least, most = weibull_hazard(waiting * times, scale, shape), weibull_hazard(times, scale, shape)
        (lost_waiting, fit), outlasts = after_hazard(least), np.exp(-most)
        between, beyond = after_hazard(most - least)
        # The reserve's own life at each node, (times, nodes), from the side of the rule that has its digits.
        reached = below * between
        extra = np.where(reached < 0.5, -np.log1p(-np.minimum(reached, 0.5)), -np.log(above + below * beyond))
        life = scale * np.power(least + np.maximum(extra, 0.0), 1 / shape)
        failed, working = laws[-1](np.maximum(times - life, 0.0) / max(1 - waiting, 1e-300))
        before = laws[-1](times)
        failed = lost_waiting * before[0] + fit * between * (failed @ weights)[:, None]
        working = outlasts + lost_waiting * before[1] + fit * between * (working @ weights)[:, None]
        laws.append(_interpolated(log_times, failed[:, 0], working[:, 0]))
    return laws


def _interpolated(log_times: np.ndarray, failed: np.ndarray, working: np.ndarray) -> Law:
    from scipy.interpolate import make_interp_spline

    known = (failed > 1e-280) & (working > 1e-13)
    log_times, failed, working = log_times[known], failed[known], working[known]
    hazard = np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(working))
    spline = make_interp_spline(log_times, np.log(hazard), k=5)
    low, high = log_times[[0, -1]]
    slopes = float(spline(low, 1)), max(1e-2, float(spline(high, 1)))

    def law(ages: Numbers) -> Pair:
        """A power law beyond both ends."""
        at = np.log(np.maximum(ages, 1e-300))
        outside = slopes[0] * np.minimum(at - low, 0.0) + slopes[1] * np.maximum(at - high, 0.0)
        return after_hazard(np.where(ages > 0, np.exp(np.minimum(spline(np.clip(at, low, high)) + outside, 600)), 0.0))

    return law


def in_turn(parts: Sequence[Wearing], coverages: Sequence[float]) -> Law:
    """One part serves at a time. The change from part k to the next works with chance `coverages[k]`.

    Coverage under 1 is exact only where no reserve can fail while it waits.
    """
    unit = parts[0].scale
    laws = losses(tuple(part._replace(scale=part.scale / unit) for part in parts))
    reached = np.cumprod([1.0, *coverages[: len(parts) - 1]])
    ends_with = reached * np.append(1 - np.array(coverages[: len(parts) - 1]), 1.0)

    def law(ages: Numbers) -> Pair:
        stages: list[tuple[Numbers, Pair]] = [
            (share, each(ages / unit)) for share, each in zip(ends_with, laws) if share
        ]
        return sum(share * pair[0] for share, pair in stages), sum(share * pair[1] for share, pair in stages)

    return law


def cold_group(copies: int, need: int, scale: Numbers, shape: float, coverage: Numbers) -> Law:
    """Each of `need` places renews itself from a common store of cold spares, until the store is empty."""
    spares = copies - need
    laws = losses((Wearing(1.0, shape, 0.0),) * (spares + 1))

    def law(ages: Numbers) -> Pair:
        # For one place: the chances of at least k failures and of fewer, and of exactly k.
        reached = [(1.0, 0.0), *(stage(ages / scale) for stage in laws)]
        exactly: list[Numbers] = [
            np.maximum(0.0, np.where(more[0] < 0.5, fewer[0] - more[0], more[1] - fewer[1]))
            for fewer, more in zip(reached, reached[1:])
        ]
        used: list[Numbers] = [1.0, *[0.0] * spares]  # by the number of spares used so far
        emptied: Numbers = 0.0
        for _ in range(need):
            emptied = emptied + sum(chance * reached[spares + 1 - count][0] for count, chance in enumerate(used))
            used = [sum(used[count - k] * exactly[k] for k in range(count + 1)) for count in range(spares + 1)]
        with np.errstate(divide="ignore"):
            missed = [-np.expm1(count * np.log(coverage)) if count else 0.0 for count in range(spares + 1)]
        failed = emptied + sum(chance * miss for chance, miss in zip(used, missed))
        return failed, sum(chance * coverage**count for count, chance in enumerate(used))

    return law
