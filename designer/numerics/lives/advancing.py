"""Kernels that advance a small Markov chain to many moments. Only non-negative terms meet, so tiny chances stay exact.

exp(Q t) is a product of rungs exp(Q step 2^k), one for each bit of t / step, and a short series for what is left.
"""

import math

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.lives.states import FIRST_FACTOR, IS_REPAIR, MULTIPLE, SOURCE, TARGET

_JUMPS_PER_STEP = 1 / 32
_SETTLED = 1e-9  # A chain repeats itself once all the inspections to come could change it by no more than this share.


@kernel
def assemble(edges: np.ndarray, factors: np.ndarray, outcome: np.ndarray, outcomes: int) -> tuple[np.ndarray, ...]:
    """From (draws, factors): the rates, (draws, states, states), and the measures, (draws, measures, states).

    The measures are: working; each outcome; the flow of repairs out of each; the flow of failures into each.
    """
    size = len(outcome)
    rates, measures = np.zeros((len(factors), size, size)), np.zeros((len(factors), 1 + 3 * outcomes, size))
    for draw in range(len(factors)):
        for state in range(size):
            measures[draw, 1 + outcome[state], state] = 1.0
        for edge in edges:
            source, target, rate = edge[SOURCE], edge[TARGET], float(edge[MULTIPLE])
            for column in range(FIRST_FACTOR, len(edge)):
                rate *= factors[draw, edge[column]]
            rates[draw, source, target] += rate
            if outcome[source] != outcome[target]:
                first, leaving = (1 + outcomes, rate) if edge[IS_REPAIR] else (1 + 2 * outcomes, -rate)
                if outcome[source] >= 0:
                    measures[draw, first + outcome[source], source] += leaving
                if outcome[target] >= 0:
                    measures[draw, first + outcome[target], source] -= leaving
    return rates, measures


@kernel
def _times(vector: np.ndarray, matrix: np.ndarray, result: np.ndarray) -> None:
    for column in range(len(vector)):
        result[column] = 0.0
    for row in range(len(vector)):
        if vector[row] != 0:
            for column in range(len(vector)):
                result[column] += vector[row] * matrix[row, column]


@kernel
def _square_up(rungs: np.ndarray, first: int) -> None:
    """Fills the rungs after `first`. Rows are made to sum to 1 again, or each squaring would double their error."""
    size = rungs.shape[1]
    for rung in range(first + 1, len(rungs)):
        for row in range(size):
            _times(rungs[rung - 1, row], rungs[rung - 1], rungs[rung, row])
            total = 0.0
            for column in range(size):
                total += rungs[rung, row, column]
            for column in range(size):
                rungs[rung, row, column] /= total


@kernel
def _advance(vector: np.ndarray, ladder: np.ndarray, steps: float, scratch: np.ndarray) -> None:
    """In place. ladder[0] is the uniformised chain's matrix of one jump, and ladder[1 + k] covers 2^k steps."""
    size, whole = len(vector), np.floor(steps)
    jumps = (steps - whole) * _JUMPS_PER_STEP
    term, following = scratch[0], scratch[1]
    if jumps > 0:
        no_jump = math.exp(-jumps)
        for state in range(size):
            term[state] = vector[state] = vector[state] * no_jump
        for order in range(1, size + 30):
            _times(term, ladder[0], following)
            matters, factor = False, jumps / order
            for state in range(size):
                term[state] = following[state] * factor
                vector[state] += term[state]
                matters |= abs(term[state]) > 1e-15 * abs(vector[state])
            if not matters:
                break
    for rung in range(1, len(ladder)):
        half = np.floor(whole / 2)
        if whole != 2 * half:
            _times(vector, ladder[rung], following)
            for state in range(size):
                vector[state] = following[state]
        whole = half


@kernel
def _ladder(rates: np.ndarray, longest: float, scratch: np.ndarray) -> tuple[np.ndarray, float]:
    """The ladder for times up to `longest`, and the number of its steps in an hour."""
    size = len(rates)
    leaving, fastest = np.zeros(size), 1e-300
    for row in range(size):
        for column in range(size):
            leaving[row] += rates[row, column]
        fastest = max(fastest, leaving[row])
    per_hour = fastest / _JUMPS_PER_STEP
    ladder = np.zeros((3 + int(math.log2(min(1e300, 1 + per_hour * longest))), size, size))
    for row in range(size):
        for column in range(size):
            ladder[0, row, column] = rates[row, column] / fastest
        ladder[0, row, row] = 1 - leaving[row] / fastest
    for row in range(size):
        ladder[1, row, row] = 1.0
        for _ in range(2):
            _advance(ladder[1, row], ladder, 0.5, scratch)
    _square_up(ladder, 1)
    return ladder, per_hour


@kernel
def _moved(vector: np.ndarray, targets: np.ndarray, result: np.ndarray) -> None:
    for state in range(len(vector)):
        result[state] = 0.0
    for state in range(len(vector)):
        result[targets[state]] += vector[state]


@kernel
def after_inspections(
    rates: np.ndarray, initial: np.ndarray, targets: np.ndarray, first: float, interval: float, count: int
) -> np.ndarray:
    """(draws, 1 + inspections, states): as at the start and after each inspection, until they repeat."""
    draws, size = initial.shape
    found, scratch, vector = np.empty((draws, count + 1, size)), np.empty((2, size)), np.empty(size)
    lasts = np.zeros(draws, np.int64)
    for draw in range(draws):
        ladder, per_hour = _ladder(rates[draw], max(first, interval), scratch)
        for state in range(size):
            found[draw, 0, state] = initial[draw, state]
        for cycle in range(1, count + 1):
            for state in range(size):
                vector[state] = found[draw, cycle - 1, state]
            _advance(vector, ladder, per_hour * (first if cycle == 1 else interval), scratch)
            _moved(vector, targets, found[draw, cycle])
            changed = cycle == 1 and first != interval
            for state in range(size):
                now = found[draw, cycle, state]
                changed |= abs(now - found[draw, cycle - 1, state]) * (count - cycle + 1) > _SETTLED * now
            if not changed:
                break
            lasts[draw] = cycle
    last = 0
    for draw in range(draws):
        last = max(last, lasts[draw])
    kept = np.empty((draws, last + 1, size))
    for draw in range(draws):
        for cycle in range(last + 1):
            for state in range(size):
                kept[draw, cycle, state] = found[draw, min(cycle, lasts[draw]), state]
    return kept


@kernel
def measured(
    rates: np.ndarray,
    measures: np.ndarray,
    wanted: int,
    inspected: np.ndarray,
    landing: np.ndarray,
    flight: float,
    cycles: np.ndarray,
    ages: np.ndarray,
    start_of: np.ndarray,
    elapsed: np.ndarray,
    elapsed_of: np.ndarray,
) -> np.ndarray:
    """(wanted, draws, points): the first measures at each moment.

    The distribution is advanced to each distinct start, and each measure is taken back over each distinct elapsed time
    (which come sorted), so that a moment costs one dot product. `flight` is 0 where there are no flights.
    """
    draws, size = len(rates), rates.shape[1]
    result, scratch = np.empty((wanted, draws, len(start_of))), np.empty((2, size))
    at_start, ahead = np.empty((len(ages), size)), np.empty((len(elapsed), wanted, size))
    oldest = 0.0
    for age in ages:
        oldest = max(oldest, age)
    for draw in range(draws):
        ladder, per_hour = _ladder(rates[draw], flight if flight else max(oldest, elapsed[-1]), scratch)
        to_start = ladder
        if flight:  # A step of this ladder is one flight and its landing.
            to_start = np.zeros((3 + int(math.log2(1 + oldest / flight)), size, size))
            for row in range(size):
                to_start[0, row, row] = 1.0
                _advance(to_start[0, row], ladder, per_hour * flight, scratch)
                _moved(to_start[0, row], landing, to_start[1, row])
            _square_up(to_start, 1)
        for start in range(len(ages)):
            for state in range(size):
                at_start[start, state] = inspected[draw, min(cycles[start], inspected.shape[1] - 1), state]
            steps = np.rint(ages[start] / flight) if flight else ages[start] * per_hour
            _advance(at_start[start], to_start, steps, scratch)
        for rung in ladder:
            for row in range(size):
                for column in range(row):
                    rung[row, column], rung[column, row] = rung[column, row], rung[row, column]
        for index in range(len(elapsed)):
            for measure in range(wanted):
                for state in range(size):
                    ahead[index, measure, state] = measures[draw, measure, state]
                _advance(ahead[index, measure], ladder, elapsed[index] * per_hour, scratch)
        for point in range(len(start_of)):
            start, index = np.uint64(start_of[point]), np.uint64(elapsed_of[point])
            for measure in range(wanted):
                total = 0.0
                for state in range(size):
                    total += at_start[start, state] * ahead[index, measure, state]
                result[measure, draw, point] = total
    return result
