"""A chain's distribution at a given time and its mean until then. Tiny probabilities keep their relative accuracy."""

import math

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.control import stochastic
from designer.numerics.kernels import kernel
from designer.numerics.markov.chain import Chain

MOST_DENSE_STATES = 4000
MOST_WORK = 1e11
_JUMPS_PER_SLICE = 400.0
_NEGLIGIBLE = 1e-280
_EXTRAPOLATION_ERROR = 1e-8
_EXTRAPOLATION_AIM = 1e-10  # For a mean, where rounding lets it be reached.


def distribution_at(chain: Chain, initial: np.ndarray, time: float) -> tuple[np.ndarray, float]:
    """The distribution, and a bound on its relative error beyond rounding."""
    return _solve(chain, initial, time, averaged=False)


def mean_distribution(chain: Chain, initial: np.ndarray, time: float) -> tuple[np.ndarray, float]:
    """The share of the hours from 0 to `time` that is spent in each state, and a bound as for `distribution_at`."""
    return _solve(chain, initial, time, averaged=True)


def _solve(chain: Chain, initial: np.ndarray, time: float, averaged: bool) -> tuple[np.ndarray, float]:
    leaving = chain.leaving()
    jumps = float(leaving.max()) * time
    if jumps == 0 or not leaving[initial > 0].any():
        return initial, 0.0
    if not math.isfinite(jumps):
        raise DesignerError("a rate times the time is too large to compute. Check both.")
    sparse_work = (2 * jumps + 30) * (len(chain.rate) + 3 * chain.size)
    dense_work = (18 + stochastic.halvings(chain.size, jumps)) * (chain.size**3 / 30 + 5000)
    if chain.size > MOST_DENSE_STATES or sparse_work <= dense_work:
        allowed = MOST_WORK if chain.size > MOST_DENSE_STATES else math.inf
        if found := _by_slices(chain, leaving, initial, time, allowed, averaged):
            return found
        raise DesignerError(
            f"{chain.size} states with {jumps:.1e} jumps before `time` are too many to solve. "
            "Model the fastest transitions as immediate, or shorten the time."
        )
    if averaged:
        return _mean_by_doubling(chain, leaving, initial, time), 0.0
    return initial @ stochastic.transition_matrix(chain.matrix(), time), 0.0


def _mean_by_doubling(chain: Chain, leaving: np.ndarray, initial: np.ndarray, time: float) -> np.ndarray:
    """The mean over 2t is that of m and m P(t), where m is the mean over t and P the transition matrix."""
    fastest = float(leaving.max())
    doublings = stochastic.halvings(chain.size, fastest * time)
    first_slice = math.ldexp(time, -doublings)
    mean = _uniformise(chain.first, chain.target, chain.rate, leaving, initial, fastest * first_slice, True)[1]
    matrix = stochastic.transition_matrix(chain.matrix(), first_slice)
    for _ in range(doublings):
        mean = (mean + mean @ matrix) / 2
        matrix = stochastic.restore_rows(matrix @ matrix)
    return mean


def _by_slices(
    chain: Chain, leaving: np.ndarray, initial: np.ndarray, time: float, allowed: float, averaged: bool
) -> tuple[np.ndarray, float] | None:
    """Uniformisation, slice by slice, until the end or until every live state decays at the same pace."""
    fastest, live = float(leaving.max()), leaving > 0
    slices = math.ceil(fastest * time / _JUMPS_PER_SLICE)
    absorbed, distribution = initial * ~live, initial * live
    spent, error = np.zeros(chain.size), math.inf  # `spent` counts in slices.
    for remaining in range(slices - 1, -1, -1):
        before = distribution
        after, mean, terms = _uniformise(
            chain.first, chain.target, chain.rate, leaving, before, fastest * time / slices, averaged
        )
        if averaged:
            spent += absorbed + mean
        distribution, lost = after * live, after * ~live
        absorbed = absorbed + lost
        held = np.maximum(before, distribution) > _NEGLIGIBLE
        if not remaining or distribution.max() <= _NEGLIGIBLE:
            break
        # Bounds on the ratios hold for every later slice too, because the slice's matrix is non-negative.
        ratios = distribution[held] / np.maximum(before[held], 1e-300)
        earlier, error = error, float(np.ptp(ratios) / ratios.max()) * remaining if ratios.max() > 0 else math.inf
        worth_going_on = averaged and _EXTRAPOLATION_AIM < error < earlier / 2
        loss = float(lost.sum() / before.sum())
        if error <= _EXTRAPOLATION_ERROR and loss < 0.5 and not worth_going_on:
            last, total, running_total = _decay_sums(loss, remaining)
            if averaged:
                return (spent + absorbed * remaining + mean * total + lost * running_total) / slices, error
            return absorbed + lost * total + distribution * last, error
        if (allowed := allowed - terms * (len(chain.rate) + 3 * chain.size)) < 0:
            return None
    return (spent + absorbed * remaining) / slices if averaged else absorbed + distribution, 0.0


def _decay_sums(loss: float, count: int) -> tuple[float, float, float]:
    """With r = 1 - loss: r^count; the sum S(count) of r^1 to r^count; and the sum of S(0) to S(count - 1)."""
    if not loss:
        return 1.0, count, count * (count - 1) / 2
    pace = -math.log1p(-loss)

    def curvature(x: float) -> float:
        """(e^-x - 1 + x) / x^2, by its series where that would cancel."""
        return (math.expm1(-x) + x) / x**2 if x > 0.1 else sum((-x) ** n / math.factorial(n + 2) for n in range(12))

    total = -math.expm1(-count * pace) / loss
    running_total = count * (count * curvature(count * pace) - curvature(pace)) * (pace / loss) ** 2
    return math.exp(-count * pace), (1 - loss) * total, (1 - loss) * running_total


@kernel
def _uniformise(
    first: np.ndarray,
    target: np.ndarray,
    rate: np.ndarray,
    leaving: np.ndarray,
    start: np.ndarray,
    jumps: float,
    averaged: bool,
) -> tuple[np.ndarray, np.ndarray, int]:
    """The distribution after a slice in which the fastest state would jump `jumps` times, its mean, and the terms used.

    With v[n] the distribution after n jumps of the uniformised chain, the distribution is in proportion to the sum of
    jumps^n / n! v[n], and the mean to that of jumps^n / n! (v[0] + ... + v[n - 1]). The series are summed until no
    state's probability changes, however small that probability is.
    """
    fastest = leaving.max()
    term = start.copy()
    total, following = term.copy(), np.empty_like(term)
    mean_term, mean = np.zeros(len(term) * averaged), np.zeros(len(term) * averaged)
    count, moving = 0, True
    while moving or count < jumps:
        count += 1
        moving = False
        for state in range(len(mean)):
            mean_term[state] = (mean_term[state] + term[state]) * (jumps / count)
            mean[state] += mean_term[state]
            moving |= mean_term[state] > 1e-18 * mean[state] + 1e-300
        factor = jumps / count / fastest
        for state in range(len(term)):
            following[state] = term[state] * (fastest - leaving[state])
        for state in range(len(term)):
            if term[state] > 0:
                for edge in range(first[state], first[state + 1]):
                    if target[edge] != state:
                        following[target[edge]] += term[state] * rate[edge]
        for state in range(len(term)):
            term[state] = following[state] * factor
            total[state] += term[state]
            moving |= term[state] > 1e-18 * total[state] + 1e-300
    if averaged and mean.sum() > 0:
        mean *= start.sum() / mean.sum()
    return total * (start.sum() / total.sum()), mean, count


def path_probabilities(rates: np.ndarray, leaving: np.ndarray, time: float) -> np.ndarray:
    """For each row, the chance of being at the end of a path at `time`.

    `rates` (n, k) are those of its k steps and `leaving` (n, k + 1) the total rates out of its k + 1 states.
    """
    if leaving.max(initial=0) * time <= _JUMPS_PER_SLICE:
        return _path_series(np.ascontiguousarray(rates * time), np.ascontiguousarray(leaving * time))
    steps = np.arange(rates.shape[1])
    distinct, index = np.unique(np.hstack([rates, leaving]), axis=0, return_inverse=True)
    results = []
    for onward, total in zip(*np.hsplit(distinct, [len(steps)])):
        matrix = np.zeros((len(steps) + 2, len(steps) + 2))
        matrix[steps, steps + 1] = onward
        matrix[:-1, -1] = np.maximum(total - np.append(onward, 0), 0)
        results.append(stochastic.transition_matrix(matrix, time)[0, -2])
    return np.array(results)[index.ravel()]


@kernel
def _path_series(rates: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    count, steps = rates.shape
    result, term = np.empty(count), np.empty(steps + 1)
    for row in range(count):
        fastest = leaving[row].max()
        term[:] = 0
        term[0] = 1
        total, order = term[steps], 0
        while order < steps + fastest or term[steps] > 1e-18 * total:
            order += 1
            for k in range(steps, 0, -1):
                term[k] = (term[k] * (fastest - leaving[row, k]) + term[k - 1] * rates[row, k - 1]) / order
            term[0] *= (fastest - leaving[row, 0]) / order
            total += term[steps]
        result[row] = total * np.exp(-fastest)
    return result
