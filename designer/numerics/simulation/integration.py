"""Integrates differential equations over one step of a simulation, in every lane, with the error controlled.

Each lane takes steps of its own, so its result does not depend on its neighbours. A step is first tried with Dormand
and Prince's explicit pair of orders 5 and 4. Where stability rather than accuracy holds that back, the lane goes on
with the linearly implicit Euler method, extrapolated to order 6 (Hairer and Wanner, Solving Ordinary Differential
Equations II, sections IV.2 and IV.9).

The frame in `memory` holds the n states, their n slopes and the seconds to go, a register each.
"""

import functools
from typing import Any

import numpy as np

from designer.numerics.simulation.lanes import (
    WIDTH,
    absolute,
    any_set,
    if_at_most,
    if_less,
    inner_kernel,
    load,
    root,
    splat,
    store,
)
from designer.numerics.simulation.machine import DIVERGED, Code, Span, execute

RELATIVE_ERROR, ABSOLUTE_ERROR = 1e-8, 1e-14  # allowed in each step, for each state
ROUGH, EXHAUSTED = 1, 2  # the bits of what `integrate` reports

# Row i weighs the slopes for stage i + 1. The last row gives the result, so its slope opens the next step.
_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR_WEIGHTS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_ORDER = 6  # of the extrapolation
_EXPLICIT_TRIES, _IMPLICIT_TRIES, _ROUNDS = 150, 50, 50
MOST_TRIES = _ROUNDS * (_EXPLICIT_TRIES + _IMPLICIT_TRIES)
_SHORTEST_STEP = 1e-15  # as a share of the simulation's step
_STALLED = 1e-2  # A round that gains less than this share is caught at a switch.
ROUGH_STEPS = 256

# The registers of `work`. After these come blocks of n: the accepted states, the seven stages' slopes, and a spare.
_LEFT, _STEP, _GOING, _ERROR, _STIFF, _ROUND_BEGAN, _BLOCKS = (register * WIDTH for register in range(7))
_STATES, _SLOPES, _SPARE = 0, 1, 8


def work_registers(states: int) -> int:
    return _BLOCKS // WIDTH + (_SPARE + 1) * states


@inner_kernel
def _at(block: int, state: int, count: int) -> int:
    return _BLOCKS + (block * count + state) * WIDTH


@inner_kernel
def integrate(
    code: Code, equations: int, frame: int, memory: np.ndarray, work: np.ndarray, table: np.ndarray, trace: np.ndarray
) -> int:
    """`table` has one row. A lane that cannot be integrated ends as NaN, or as infinity if it stayed defined."""
    first, body, end, count, switches = code.equations[equations]
    seconds, report = memory[frame + 2 * count * WIDTH], 0
    if seconds == 0:
        return report
    span, zero = Span(first, body, end), np.int64(0)
    execute(code, span, memory, zero, table, trace, zero, first)
    left = splat(seconds)
    for state in range(count):
        value, slope = load(memory, frame + state * WIDTH), load(memory, frame + (count + state) * WIDTH)
        left = if_at_most(absolute(value), splat(DIVERGED), left, splat(0.0))
        left = if_less(absolute(slope), splat(np.inf), left, splat(0.0))
        store(work, _at(_STATES, state, count), value + (slope - slope))  # NaN, where the slope is not finite
        store(work, _at(_SLOPES, state, count), slope)
    store(work, _LEFT, left)
    store(work, _STEP, left)
    for _ in range(_ROUNDS):
        store(work, _ROUND_BEGAN, load(work, _LEFT))
        for implicit in (False, True):
            store(work, _GOING, load(work, _LEFT))
            for _ in range(_IMPLICIT_TRIES if implicit else _EXPLICIT_TRIES):
                if not any_set(load(work, _GOING)):
                    break
                if implicit:
                    _try_implicit(code, span, frame, count, memory, work, table, trace)
                else:
                    _try_explicit(code, span, frame, count, memory, work, table, trace)
                _judge(frame, count, memory, work, seconds)
        if switches and any_set(load(work, _LEFT)):
            report |= _ride_the_switch(code, span, frame, count, memory, work, table, trace, seconds)
        if not any_set(load(work, _LEFT)):
            break
    else:
        report |= EXHAUSTED
    for state in range(count):
        reached = load(work, _at(_STATES, state, count))
        store(memory, frame + state * WIDTH, if_less(splat(0.0), load(work, _LEFT), splat(np.inf), reached))
    return report


@inner_kernel
def _try_explicit(
    code: Code, span: Span, frame: int, count: int, memory: np.ndarray, work: np.ndarray, table: Any, trace: Any
) -> None:
    """Leaves the step's result and its slopes in the frame, and sets _ERROR and _STIFF."""
    step, zero = load(work, _STEP), np.int64(0)
    for stage in range(1, 7):
        for state in range(count):
            slope = splat(0.0)
            for earlier in range(stage):
                slope = slope + splat(_STAGES[stage - 1, earlier]) * load(work, _at(_SLOPES + earlier, state, count))
            store(work, _at(_SPARE, state, count), load(memory, frame + state * WIDTH))
            store(memory, frame + state * WIDTH, load(work, _at(_STATES, state, count)) + step * slope)
        execute(code, span, memory, zero, table, trace, zero, span.body)
        for state in range(count):
            store(work, _at(_SLOPES + stage, state, count), load(memory, frame + (count + state) * WIDTH))
    worst, apart, slopes_apart = splat(0.0), splat(0.0), splat(0.0)
    for state in range(count):
        error = splat(0.0)
        for stage in range(7):
            error = error + splat(_ERROR_WEIGHTS[stage]) * load(work, _at(_SLOPES + stage, state, count))
        new = load(memory, frame + state * WIDTH)
        before, after = absolute(load(work, _at(_STATES, state, count))), absolute(new)
        weight = splat(1.0) / (splat(ABSOLUTE_ERROR) + splat(RELATIVE_ERROR) * if_less(before, after, after, before))
        error = step * error * weight
        worst = worst + error * error
        # The last two stages are at the same time, so their differences estimate the fastest eigenvalue.
        gap = (new - load(work, _at(_SPARE, state, count))) * weight
        change = (load(work, _at(_SLOPES + 6, state, count)) - load(work, _at(_SLOPES + 5, state, count))) * weight
        apart, slopes_apart = apart + gap * gap, slopes_apart + change * change
    store(work, _ERROR, root(worst))
    # The method is stable up to step * eigenvalue = 3.3. An implicit step costs about as much as 20 of these.
    at_the_limit = if_less(splat(2.5**2) * apart, step * step * slopes_apart, splat(1.0), splat(0.0))
    store(work, _STIFF, if_less(splat(20.0) * step, load(work, _LEFT), at_the_limit, splat(0.0)))


@inner_kernel
def _judge(frame: int, count: int, memory: np.ndarray, work: np.ndarray, seconds: float) -> None:
    """Accepts the frame's result in the lanes whose error allows it, and chooses each lane's next step."""
    zero, one = splat(0.0), splat(1.0)
    error, step, going = load(work, _ERROR), load(work, _STEP), load(work, _GOING)
    accepted = if_at_most(error, one, going, zero)
    left = load(work, _LEFT) - if_less(zero, accepted, step, zero)
    for state in range(count):
        for block, offset in ((_STATES, state), (_SLOPES, count + state)):
            at = _at(block, state, count)
            store(work, at, if_less(zero, accepted, load(memory, frame + offset * WIDTH), load(work, at)))
        left = if_at_most(absolute(load(work, _at(_STATES, state, count))), splat(DIVERGED), left, zero)
    if any_set(left):
        eighth_root = root(root(root(error)))
        factor = splat(0.9) / (eighth_root * root(eighth_root))  # error ** (-3 / 16), between the two methods' orders
        factor = if_less(splat(0.1), factor, if_less(factor, splat(5.0), factor, splat(5.0)), splat(0.1))
        step = if_less(zero, going, step * factor, step)
        hopeless = if_less(step, splat(_SHORTEST_STEP * seconds), if_less(zero, left, going, zero), zero)
        hopeless = if_less(zero, accepted, zero, hopeless)
        for state in range(count if any_set(hopeless) else 0):
            at = _at(_STATES, state, count)
            store(work, at, if_less(zero, hopeless, error + splat(np.inf), load(work, at)))
        left = if_less(zero, hopeless, zero, left)
        store(work, _STEP, if_less(step, left, step, left))
    store(work, _LEFT, left)
    store(work, _GOING, if_less(zero, accepted * load(work, _STIFF), zero, if_less(zero, going, left, zero)))


@inner_kernel
def _ride_the_switch(
    code: Code,
    span: Span,
    frame: int,
    count: int,
    memory: np.ndarray,
    work: np.ndarray,
    table: Any,
    trace: Any,
    seconds: float,
) -> int:
    """Dry friction at rest switches without end, and no step is short enough. Fixed steps follow its mean motion."""
    zero, left = splat(0.0), load(work, _LEFT)
    stalled = if_less(load(work, _ROUND_BEGAN) - left, splat(_STALLED * seconds), left, zero)
    if not any_set(stalled):
        return 0
    chosen = load(work, _STEP)
    for taken in range(ROUGH_STEPS):
        store(work, _STEP, load(work, _LEFT) / splat(float(ROUGH_STEPS - taken)))
        _try_explicit(code, span, frame, count, memory, work, table, trace)
        store(work, _ERROR, zero)
        store(work, _GOING, if_less(zero, stalled, load(work, _LEFT), zero))
        _judge(frame, count, memory, work, seconds)
    store(work, _STEP, chosen)
    return ROUGH


@functools.partial(inner_kernel, makes_arrays=True)
def _try_implicit(
    code: Code, span: Span, frame: int, count: int, memory: np.ndarray, work: np.ndarray, table: Any, trace: Any
) -> None:
    """Crosses the step in 1, 2, ... 6 parts of (I - h J) dx = h f(x), and extrapolates to parts of no length."""
    zero, size = np.int64(0), count * WIDTH
    states = memory[frame : frame + size].reshape(count, WIDTH)
    slopes = memory[frame + size : frame + 2 * size].reshape(count, WIDTH)
    start = work[_BLOCKS : _BLOCKS + size].reshape(count, WIDTH)
    start_slopes = work[_BLOCKS + size : _BLOCKS + 2 * size].reshape(count, WIDTH)
    lanes = np.nonzero(work[_GOING : _GOING + WIDTH])[0]
    jacobian = np.empty((WIDTH, count, count))
    for moved in range(count):
        _copy(start, states)
        for lane in lanes:  # Away from 0, where derivatives tend to switch or end.
            states[moved, lane] += np.copysign(1.5e-8 * max(abs(start[moved, lane]), 1e-6), start[moved, lane])
        execute(code, span, memory, zero, table, trace, zero, span.body)
        for lane in lanes:
            for state in range(count):
                change = slopes[state, lane] - start_slopes[state, lane]
                jacobian[lane, state, moved] = change / (states[moved, lane] - start[moved, lane])
    factors, pivots, vector = np.empty_like(jacobian), np.empty((WIDTH, count), np.int64), np.empty(count)
    moves = np.zeros((_ORDER, count, WIDTH))  # Neville's tableau of x - start, with the best estimate first
    for parts in range(1, _ORDER + 1):
        move = moves[parts - 1]
        for part in range(parts):
            if part:
                execute(code, span, memory, zero, table, trace, zero, span.body)
            for lane in lanes:
                length = work[_STEP + lane] / parts
                if not part:
                    _factorise(jacobian[lane], length, factors[lane], pivots[lane])
                for state in range(count):
                    vector[state] = length * (slopes[state, lane] if part else start_slopes[state, lane])
                _solve(factors[lane], pivots[lane], vector)
                for state in range(count):
                    move[state, lane] += vector[state]
                    states[state, lane] = start[state, lane] + move[state, lane]
        for row in range(parts - 1, 0, -1):
            for state in range(count):
                for lane in lanes:
                    finer = moves[row, state, lane]
                    moves[row - 1, state, lane] = finer + (finer - moves[row - 1, state, lane]) / (parts / row - 1)
    for lane in lanes:
        squares = 0.0
        for state in range(count):
            states[state, lane] = start[state, lane] + moves[0, state, lane]
            allowed = ABSOLUTE_ERROR + RELATIVE_ERROR * max(abs(start[state, lane]), abs(states[state, lane]))
            squares += ((moves[0, state, lane] - moves[1, state, lane]) / allowed) ** 2
        work[_ERROR + lane] = np.sqrt(squares)
    execute(code, span, memory, zero, table, trace, zero, span.body)
    for lane in lanes:
        for state in range(count):
            work[_ERROR + lane] += 0 * slopes[state, lane]  # A result whose slope is undefined is refused.
    store(work, _STIFF, splat(0.0))


@inner_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Assigning to a slice would take numba seconds to compile."""
    for row in range(len(source)):
        for lane in range(WIDTH):
            target[row, lane] = source[row, lane]


@inner_kernel
def _factorise(jacobian: np.ndarray, length: float, factors: np.ndarray, pivots: np.ndarray) -> None:
    """I - length J = L U, by Gauss's elimination. Row k was exchanged with row pivots[k]."""
    count = len(jacobian)
    for row in range(count):
        for column in range(count):
            factors[row, column] = (row == column) - length * jacobian[row, column]
    for k in range(count):
        pivot = k
        for row in range(k + 1, count):
            pivot = row if abs(factors[row, k]) > abs(factors[pivot, k]) else pivot
        pivots[k] = pivot
        for column in range(count):
            factors[k, column], factors[pivot, column] = factors[pivot, column], factors[k, column]
        for row in range(k + 1, count):
            factors[row, k] /= factors[k, k]
            for column in range(k + 1, count):
                factors[row, column] -= factors[row, k] * factors[k, column]


@inner_kernel
def _solve(factors: np.ndarray, pivots: np.ndarray, vector: np.ndarray) -> None:
    count = len(vector)
    for row in range(count):
        vector[row], vector[pivots[row]] = vector[pivots[row]], vector[row]
        for column in range(row):
            vector[row] -= factors[row, column] * vector[column]
    for row in range(count - 1, -1, -1):
        for column in range(row + 1, count):
            vector[row] -= factors[row, column] * vector[column]
        vector[row] /= factors[row, row]
