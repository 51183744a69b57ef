"""Where a chain is in the long run, and how long it takes to be absorbed. Each result comes with its residual."""

import math

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.markov import gauss_seidel
from designer.numerics.markov.chain import Chain
from designer.numerics.markov.elimination import banded_stationary, bandwidth

# Work is counted in multiply-adds.
QUICK_ELIMINATION = 3e8
MOST_ELIMINATION = 1e11
MOST_BAND_ENTRIES = 2e8
MOST_ITERATION = 4e10


def long_run(chain: Chain, initial: np.ndarray) -> tuple[np.ndarray, float]:
    """The limiting distribution, for any number of closed classes."""
    label, closed = chain.classes()
    if len(closed) == 1:
        return stationary(chain)
    weights, residual = closed.astype(float), 0.0
    if closed.sum() > 1:
        passing = ~closed[label] & chain.reachable(initial)
        times, residual = occupation(chain, passing, initial)
        arriving = initial + np.bincount(chain.target, times[chain.source()] * chain.rate, chain.size)
        weights *= np.bincount(label, arriving)
    distribution = weights[label]
    for group in np.flatnonzero((weights > 0) & (np.bincount(label) > 1)):
        members = label == group
        inner, error = stationary(_within(chain, members))
        distribution[members] *= inner
        residual = max(residual, error)
    return distribution, residual


def mean_time_to(chain: Chain, goal: np.ndarray, initial: np.ndarray) -> tuple[float, float]:
    """Infinite where the chain may never reach a state marked in `goal`."""
    stopped = chain.stopped_at(goal)
    passing = stopped.reachable(initial) & ~goal
    label, closed = stopped.classes()
    if closed[label[passing]].any():
        return math.inf, 0.0
    times, residual = occupation(stopped, passing, initial)
    return float(times.sum()), residual


def occupation(chain: Chain, passing: np.ndarray, initial: np.ndarray) -> tuple[np.ndarray, float]:
    """Mean time spent in each of the reachable, transient states marked in `passing`.

    All other states become one hub that restarts the chain, which turns this into a stationary problem.
    """
    times = np.zeros(chain.size)
    if not passing.any():
        return times, 0.0
    number = np.cumsum(passing) * passing
    source, starts = chain.source(), np.flatnonzero(initial * passing)
    inside = passing[source]
    renewed = Chain.from_edges(
        int(passing.sum()) + 1,
        np.concatenate([np.zeros_like(starts), number[source[inside]]]),
        np.concatenate([number[starts], number[chain.target[inside]]]),
        np.concatenate([initial[starts], chain.rate[inside]]),
    )
    shares, residual = stationary(renewed)
    if shares[0] < 1e-300:
        raise DesignerError("a mean time is over 1e300 hours, which cannot be computed. Check the rates.")
    times[passing] = shares[1:] / shares[0]
    return times, residual


def stationary(chain: Chain) -> tuple[np.ndarray, float]:
    """For an irreducible chain. Elimination is exact, so its residual is given as 0."""
    if _elimination_work(chain) <= QUICK_ELIMINATION:
        return _eliminate(chain), 0.0
    work = min(MOST_ITERATION, _elimination_work(chain))
    distribution, residual = gauss_seidel.iterate(chain, min(20_000, int(work / len(chain.rate) / 2)))
    if distribution is not None:
        return distribution, residual
    narrow, position = _narrowed(chain)
    if _elimination_work(narrow) <= MOST_ELIMINATION:
        return _eliminate(narrow)[position], 0.0
    raise DesignerError(
        f"the iterative solver did not converge on {chain.size} states (two starts still differ by {residual:.1e}), "
        "and they are too many for elimination. Model the fastest transitions as immediate, or shrink the model."
    )


def _elimination_work(chain: Chain) -> float:
    width = bandwidth(chain.first, chain.target)
    return chain.size * width**2 if 2 * chain.size * width <= MOST_BAND_ENTRIES else math.inf


def _eliminate(chain: Chain) -> np.ndarray:
    distribution = banded_stationary(chain.first, chain.target, chain.rate, bandwidth(chain.first, chain.target))
    if not np.isfinite(distribution).all():
        raise DesignerError("the chain's probabilities span more than floating point holds. Check the rates.")
    return distribution


def _within(chain: Chain, members: np.ndarray) -> Chain:
    number, source = np.cumsum(members) - 1, chain.source()
    inside = members[source]
    return Chain.from_edges(members.sum(), number[source[inside]], number[chain.target[inside]], chain.rate[inside])


def _narrowed(chain: Chain) -> tuple[Chain, np.ndarray]:
    """The chain renumbered for a narrow band, with each state's new number."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    source = chain.source()
    links = csr_array((chain.rate, (source, chain.target)), shape=(chain.size, chain.size))[1:, 1:]
    position = np.concatenate([[0], 1 + np.argsort(reverse_cuthill_mckee(links))])
    return Chain.from_edges(chain.size, position[source], position[chain.target], chain.rate), position
