"""Means, percentiles and chances from Sobol draws, each with its sampling error; and which input matters most.

The draws come in blocks that are randomised independently. The error is the half-width of Student's 95% interval over
the blocks' estimates. The blocks fill each other's gaps along every input, so the estimate from all of them is closer
than that of independent blocks, and the error is on the cautious side.
"""

import math
from typing import NamedTuple

import numpy as np

from designer.numerics.uncertainty.draws import BLOCKS

FEWEST_IN_A_TAIL = 10
_STUDENT_95 = 2.364624251592785  # two-sided, for BLOCKS - 1 degrees of freedom
_MOST_FROM_ONE_DRAW = 0.05  # of a mean


class Estimate(NamedTuple):
    """`thin` tells that the figure rests on a tail which too few draws reach, so that `error` may understate."""

    value: float
    error: float
    thin: bool = False


def _error(by_block: np.ndarray) -> float:
    if not np.isfinite(by_block).all():
        return math.inf
    scale = np.abs(by_block).max() or 1.0  # Squares of 1e-200 would vanish.
    return float(_STUDENT_95 * scale * (by_block / scale).std(ddof=1) / math.sqrt(BLOCKS))


def mean(values: np.ndarray) -> Estimate:
    if values.min() == values.max():
        return Estimate(float(values[0]), 0.0)
    with np.errstate(invalid="ignore"):
        by_block, sizes = values.reshape(BLOCKS, -1).mean(axis=1), np.abs(values)
        # With few draws even an ordinary one has a large share, so the largest must also stand out.
        dominated = sizes.max() > max(_MOST_FROM_ONE_DRAW, FEWEST_IN_A_TAIL / len(values)) * sizes.sum()
        value = float(by_block.mean())
        # Draws that miss a skewed tail give a low mean and a small spread together. One more draw as far out as the
        # farthest is allowed for; Student's interval alone covers a lognormal's square only 87 times in 100.
        beyond = float(np.abs(values - value).max()) / len(values) if math.isfinite(value) else math.inf
        return Estimate(value, _error(by_block) + beyond, bool(dominated))


def percentiles(values: np.ndarray, shares: float | list[float]) -> np.ndarray:
    """Along the last axis. The i-th of n sorted draws stands for the share (i - 1/2) / n: its stratum's middle."""
    method = "hazen" if np.isfinite(values).all() else "inverted_cdf"  # Nothing lies between a number and infinity.
    return np.quantile(values, shares, axis=-1, method=method)  # type: ignore[call-overload]


def percentile(values: np.ndarray, share: float) -> Estimate:
    if values.min() == values.max():
        return Estimate(float(values[0]), 0.0)
    value, by_block = float(percentiles(values, share)), percentiles(values.reshape(BLOCKS, -1), share)
    # A block has fewer draws in the tail and may be off to one side, which the blocks' spread does not show.
    stratum = 1 / len(values)
    below, above = percentiles(values, [max(0.0, share - stratum), min(1.0, share + stratum)]).tolist()
    error = max(_error(by_block), value - below, above - value) if math.isfinite(value) else math.inf
    return Estimate(value, error, len(values) * min(share, 1 - share) < FEWEST_IN_A_TAIL)


def chance(holds: np.ndarray) -> Estimate:
    """An event that no draw shows may still have a chance of 3 / n, by the rule of three."""
    count, rarer = len(holds), min(int(holds.sum()), int((~holds).sum()))
    least_error = (3 if rarer < FEWEST_IN_A_TAIL else 1) / count
    error = max(_error(holds.reshape(BLOCKS, -1).mean(axis=1)), least_error)
    return Estimate(float(holds.mean()), error, int(holds.sum()) < FEWEST_IN_A_TAIL)


def first_order_shares(uniforms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For (inputs, draws) and (draws,): Var(E[value | input]) / Var(value), as (inputs,).

    These are Sobol's first-order indices, from the draws at hand: each input's range is cut into equal bins, and the
    variance of the bins' means is what it explains. The strongest inputs are taken out first, or their pattern among
    the points would lend a little to every other.
    """
    left = values - values.mean()
    shares = np.zeros(len(uniforms))
    if not left.any():
        return shares
    left = left / np.abs(left).max()
    total, bins = left.var(), min(32, max(2, len(values) // 64))
    binned = (uniforms * bins).astype(int)

    def explained(row: int) -> np.ndarray:
        return (np.bincount(binned[row], left) / np.maximum(1, np.bincount(binned[row])))[binned[row]]

    for row in sorted(range(len(uniforms)), key=lambda row: -explained(row).var()):
        part = explained(row)
        shares[row], left = part.var() / total, left - part
    return shares
