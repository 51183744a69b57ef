"""Kernels that advance a small Markov chain to many moments. Only non-negative terms meet, so tiny chances stay exact.

exp(Q t) is a product of rungs exp(Q step 2^k), one for each bit of t / step, and a short series for what is left.
"""

import math

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.lives.states import FIRST_FACTOR, IS_REPAIR, MULTIPLE, SOURCE, TARGET

_JUMPS_PER_STEP = 1 / 32
_FURTHER_TERMS = 7  # (1/32)^8 / 8! is below rounding.
_NEARLY_ONE = 1 - 2**-53  # A step, taken by the series.
_REPEATS = 1e-14  # the relative change from one inspection to the next
_SETTLED = 1e-7  # the same, times the inspections still to come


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
def _multiply(matrix: np.ndarray, vectors: np.ndarray, result: np.ndarray, backwards: bool) -> None:
    """Each column of `vectors` as a distribution times the matrix, or `backwards` the matrix times it as a measure."""
    size, count = vectors.shape
    for target in range(size):
        for column in range(count):
            result[target, column] = 0.0
        for source in range(size):
            factor = matrix[target, source] if backwards else matrix[source, target]
            if factor != 0:
                for column in range(count):
                    result[target, column] += factor * vectors[source, column]


@kernel
def _advance(vectors: np.ndarray, steps: np.ndarray, ladder: np.ndarray, backwards: bool) -> None:
    """In place, each column of (states, count) by its own number of steps.

    ladder[0] is the uniformised chain's matrix of one jump, and ladder[1 + k] covers 2^k steps.
    """
    size, count = vectors.shape
    whole, jumps, has_remainder = np.empty(count), np.empty(count), False
    for column in range(count):
        whole[column] = np.floor(steps[column])
        jumps[column] = (steps[column] - whole[column]) * _JUMPS_PER_STEP
        has_remainder |= jumps[column] > 0
    moved = np.empty((size, count))
    if has_remainder:  # Horner's scheme, with terms enough to reach the farthest state and then gain all its digits.
        total = vectors.copy()
        for order in range(size + _FURTHER_TERMS, 0, -1):
            _multiply(ladder[0], total, moved, backwards)
            share = 1 / order
            for state in range(size):
                for column in range(count):
                    total[state, column] = vectors[state, column] + moved[state, column] * jumps[column] * share
        for column in range(count):
            no_jump = math.exp(-jumps[column])
            for state in range(size):
                vectors[state, column] = total[state, column] * no_jump
    for rung in range(1, len(ladder)):
        _multiply(ladder[rung], vectors, moved, backwards)
        for state in range(size):
            for column in range(count):
                is_odd = whole[column] != 2 * np.floor(whole[column] * 0.5)
                vectors[state, column] = moved[state, column] if is_odd else vectors[state, column]
        for column in range(count):
            whole[column] = np.floor(whole[column] * 0.5)


@kernel
def _set_rungs(ladder: np.ndarray, over: np.ndarray, steps: float, targets: np.ndarray) -> None:
    """Makes one step of `ladder` so many `steps` of the ladder `over`, and then moves each state to its target."""
    size = len(targets)
    reached, each = np.zeros((size, size)), np.empty(size)
    for state in range(size):
        reached[state, state], each[state] = 1.0, steps
    _advance(reached, each, over, True)
    for source in range(size):
        for state in range(size):
            ladder[1, source, targets[state]] += reached[source, state]
    for rung in range(2, len(ladder)):
        _multiply(ladder[rung - 1], ladder[rung - 1], ladder[rung], True)
        for source in range(size):  # Rows are made to sum to 1 again, or each squaring would double their error.
            total = 0.0
            for state in range(size):
                total += ladder[rung, source, state]
            for state in range(size):
                ladder[rung, source, state] /= total


@kernel
def _ladder(rates: np.ndarray, longest: float) -> tuple[np.ndarray, float]:
    """The ladder for times up to `longest`, and the number of its steps in an hour."""
    size = len(rates)
    leaving, fastest, unmoved = np.zeros(size), 1e-300, np.empty(size, np.int64)
    for source in range(size):
        for target in range(size):
            leaving[source] += rates[source, target]
        fastest, unmoved[source] = max(fastest, leaving[source]), source
    per_hour = fastest / _JUMPS_PER_STEP
    ladder = np.zeros((3 + int(math.log2(min(1e300, 1 + per_hour * longest))), size, size))
    for source in range(size):
        for target in range(size):
            ladder[0, source, target] = rates[source, target] / fastest
        ladder[0, source, source] = 1 - leaving[source] / fastest
    _set_rungs(ladder, ladder[:1], _NEARLY_ONE, unmoved)
    return ladder, per_hour


@kernel
def after_inspections(
    rates: np.ndarray, initial: np.ndarray, targets: np.ndarray, first: float, interval: float, count: int
) -> tuple[np.ndarray, int]:
    """(1 + inspections, draws, states): as at the start and after each inspection, until they repeat exactly.

    Also the inspection from which they repeat closely enough for an average.
    """
    draws, size = initial.shape
    cycles = np.zeros((draws, 2, 2, size, size))  # a ladder for the first cycle, and one for each other
    for draw in range(draws):
        ladder, per_hour = _ladder(rates[draw], max(first, interval))
        _set_rungs(cycles[draw, 0], ladder, per_hour * first, targets)
        _set_rungs(cycles[draw, 1], ladder, per_hour * interval, targets)
    found, last, settled = np.empty((count + 1, draws, size)), 0, 0
    for draw in range(draws):
        for state in range(size):
            found[0, draw, state] = initial[draw, state]
    for cycle in range(1, count + 1):
        change = 1.0 if cycle == 1 and first != interval else 0.0
        for draw in range(draws):
            for state in range(size):
                now = 0.0
                for source in range(size):
                    now += found[cycle - 1, draw, source] * cycles[draw, min(cycle - 1, 1), 1, source, state]
                found[cycle, draw, state] = now
                change = max(change, abs(now - found[cycle - 1, draw, state]) / max(now, 1e-300))
        if change < _REPEATS:
            break
        last, settled = cycle, cycle if change * (count - cycle + 1) > _SETTLED else settled
    return found[: last + 1], settled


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
    draws, size, starts, spans = len(rates), rates.shape[1], len(ages), len(elapsed)
    result = np.zeros((wanted, draws, len(start_of)))
    at_start, to_start = np.empty((size, starts)), np.empty(starts)
    ahead, to_moment = np.empty((size, wanted * spans)), np.empty(wanted * spans)
    oldest = 0.0
    for age in ages:
        oldest = max(oldest, age)
    for draw in range(draws):
        ladder, per_hour = _ladder(rates[draw], flight if flight else max(oldest, elapsed[-1]))
        between_starts = ladder
        if flight:  # A step of this ladder is one flight and its landing.
            between_starts = np.zeros((2 + int(math.log2(1.5 + oldest / flight)), size, size))
            _set_rungs(between_starts, ladder, per_hour * flight, landing)
        for start in range(starts):
            to_start[start] = np.rint(ages[start] / flight) if flight else ages[start] * per_hour
            for state in range(size):
                at_start[state, start] = inspected[min(cycles[start], len(inspected) - 1), draw, state]
        _advance(at_start, to_start, between_starts, False)
        for column in range(wanted * spans):
            to_moment[column] = elapsed[column % spans] * per_hour
            for state in range(size):
                ahead[state, column] = measures[draw, column // spans, state]
        _advance(ahead, to_moment, ladder, True)
        for measure in range(wanted):
            for state in range(size):
                chances, values, into = at_start[state], ahead[state, measure * spans :], result[measure, draw]
                for point in range(len(start_of)):
                    into[point] += chances[np.uint64(start_of[point])] * values[np.uint64(elapsed_of[point])]
    return result
