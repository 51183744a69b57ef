"""The chance that a group of identical copies has failed."""

import math

import numpy as np

from designer.models.lifetimes import Chances, after_hazard
from designer.numerics.markov.chain import Chain
from designer.numerics.markov.transient import distribution_at


def independent(copies: int, need: int, one: Chances) -> Chances:
    failed, working = one
    if failed == 0 or working == 0:
        return one
    # In logarithms: a power may underflow where its product with the binomial coefficient does not.
    logs = math.log(failed), math.log(working)
    terms = [math.exp(math.log(math.comb(copies, k)) + (copies - k) * logs[0] + k * logs[1]) for k in range(copies + 1)]
    return min(1.0, math.fsum(terms[:need])), min(1.0, math.fsum(terms[need:]))


def with_spares(copies: int, need: int, hazard: float, dormancy: float, coverage: float) -> Chances:
    """`hazard` is rate times time. State j has lost j copies; the last state is the failed group."""
    if dormancy == 1 and coverage == 1:
        return independent(copies, need, after_hazard(hazard))
    lost = np.arange(copies - need + 1)
    failed = np.full(len(lost), len(lost))
    onward = need * coverage + (copies - need - lost) * dormancy
    chain = Chain.from_edges(
        len(lost) + 1,
        np.concatenate([lost, lost]),
        np.concatenate([lost + 1, failed]),
        np.concatenate([onward, np.full(len(lost), need * (1 - coverage))]),
    )
    start = np.zeros(chain.size)
    start[0] = 1
    distribution, _ = distribution_at(chain, start, min(hazard, 1e6))
    return float(distribution[-1]), float(distribution[:-1].sum())


def either(one: Chances, other: Chances) -> Chances:
    return one[0] + one[1] * other[0], one[1] * other[1]
