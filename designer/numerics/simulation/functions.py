"""The kernel's mathematical functions, tables and random draws."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from designer.numerics.simulation.lanes import (
    WIDTH,
    absolute,
    any_set,
    floor,
    if_equal,
    if_less,
    inner_kernel,
    load,
    splat,
    store,
)

# The functions that are worked out one lane at a time, in the order of `_one_lane`.
ONE_BY_ONE = ("exp", "log", "**", "atan2", "tanh", "atan", "asin", "acos", "sinh", "cosh", "asinh", "acosh", "atanh")


def _quarter_turn_in_pieces() -> tuple[float, ...]:
    """pi / 2 as three doubles. The first two are so short that their products with a count of turns are exact."""
    rest, pieces = Fraction("3.14159265358979323846264338327950288419716939937510") / 2, []
    for bits in (32, 64):
        pieces.append(Fraction(math.floor(rest * 2**bits), 2**bits))
        rest -= pieces[-1]
    return tuple(map(float, (*pieces, rest)))


_QUARTER_TURN = _quarter_turn_in_pieces()
_LARGEST_REDUCED = 1e5
# Taylor coefficients in the squared angle, highest first. Within an eighth of a turn the rest is below 1e-17.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))


@inner_kernel
def sine(memory: np.ndarray, result: int, given: int, quarter_turns: float) -> None:
    """sin(x + quarter_turns pi / 2) on all lanes at once, by Cody and Waite's reduction. Turns are 0 or 1."""
    angle = load(memory, given)
    turns = floor(angle * splat(2 / math.pi) + splat(0.5))
    rest = angle
    for piece in _QUARTER_TURN:
        rest = rest - turns * splat(piece)
    odd, even = splat(0.0), splat(0.0)
    for term in range(len(_SINE)):
        odd, even = odd * (rest * rest) + splat(_SINE[term]), even * (rest * rest) + splat(_COSINE[term])
    turns = turns + splat(quarter_turns)
    half_turns = floor(turns * splat(0.5))
    value = if_equal(turns, half_turns + half_turns, rest * odd, even)
    value = if_equal(half_turns, splat(2.0) * floor(half_turns * splat(0.5)), value, splat(0.0) - value)
    # A huge angle is left in place of its result, for the library to reduce.
    store(memory, result, if_less(splat(_LARGEST_REDUCED), absolute(angle), angle, value))
    if any_set(if_less(splat(_LARGEST_REDUCED), absolute(angle), splat(1.0), splat(0.0))):
        for at in range(result, result + WIDTH):
            if abs(memory[at]) > _LARGEST_REDUCED:
                memory[at] = np.cos(memory[at]) if quarter_turns else np.sin(memory[at])


@inner_kernel
def _one_lane(function: int, x: float, y: float) -> Any:
    if function == 0:
        return np.exp(x)
    if function == 1:
        return np.log(x)
    if function == 2:
        return x**y
    if function == 3:
        return np.arctan2(x, y)
    if function == 4:
        return np.tanh(x)
    if function == 5:
        return np.arctan(x)
    if function == 6:
        return np.arcsin(x)
    if function == 7:
        return np.arccos(x)
    if function == 8:
        return np.sinh(x)
    if function == 9:
        return np.cosh(x)
    if function == 10:
        return np.arcsinh(x)
    return np.arccosh(x) if function == 11 else np.arctanh(x)


@inner_kernel
def one_by_one(memory: np.ndarray, result: int, first: int, second: int, function: int) -> None:
    """Neighbouring lanes often hold the same numbers, and then share one call."""
    last_x = last_y = value = np.nan
    for lane in range(WIDTH):
        x, y = memory[first + lane], memory[second + lane]
        if x != last_x or y != last_y or x == 0 or y == 0:  # The two zeros are equal, but atan2 tells them apart.
            last_x, last_y, value = x, y, _one_lane(function, x, y)
        memory[result + lane] = value


def packed_table(rows: Any, columns: Any, values: Any) -> list[float]:
    """As `look_up` reads it: the two counts, the rows' and the columns' breakpoints, then the values row by row."""
    return [len(rows), len(columns), *rows, *columns, *np.ravel(values)]


@inner_kernel
def _interval(data: np.ndarray, first: int, count: int, x: float) -> tuple[int, int, float]:
    """The breakpoints on either side of x, and the upper one's weight. Beyond the ends they are the same."""
    low, high = 0, count - 1
    if x >= data[first + high]:
        return high, high, 0.0
    if x < data[first]:
        return 0, 0, 0.0
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if data[first + middle] <= x else (low, middle)
    return low, high, (x - data[first + low]) / (data[first + high] - data[first + low])


@inner_kernel
def look_up(memory: np.ndarray, result: int, first: int, second: int, data: np.ndarray, start: int) -> None:
    """Bilinear interpolation in the packed table at `start`."""
    rows, columns = int(data[start]), int(data[start + 1])
    values = start + 2 + rows + columns
    for lane in range(WIDTH):
        top, bottom, down = _interval(data, start + 2, rows, memory[first + lane])
        left, right, across = _interval(data, start + 2 + rows, columns, memory[second + lane])
        upper, lower = values + top * columns, values + bottom * columns
        above = data[upper + left] + across * (data[upper + right] - data[upper + left])
        below = data[lower + left] + across * (data[lower + right] - data[lower + left])
        memory[result + lane] = above + down * (below - above)


@inner_kernel
def uniform(stream: float, salt: float, step: int) -> float:
    """SplitMix64 of the three, so a draw does not depend on which other simulations run beside it."""
    mixed = (np.uint64(salt) * np.uint64(1_000_003) + np.uint64(stream)) * np.uint64(0xD1342543DE82EF95)
    mixed += np.uint64(step) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inner_kernel
def gaussian(memory: np.ndarray, result: int, streams: int, salt: float, step: int) -> None:
    """Box and Muller's transform of two uniform draws. Stream 0 gives 0."""
    last = value = 0.0
    for lane in range(WIDTH):
        stream = memory[streams + lane]
        if stream and stream != last:
            radius = np.sqrt(-2 * np.log(1 - uniform(stream, salt, 2 * step)))
            last, value = stream, radius * np.cos(2 * np.pi * uniform(stream, salt, 2 * step + 1))
        memory[result + lane] = value if stream else 0.0
