"""The interpreter. An instruction is (operation, result, a, b, c) with two constants k and m.

The first registers of a program persist from step to step; a simulation's state is just their values.
"""

from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.simulation.lanes import (
    WIDTH,
    absolute,
    any_set,
    floor,
    if_at_most,
    if_equal,
    if_less,
    load,
    root,
    splat,
    store,
)

(
    CONSTANT,  # k
    COPY,
    SCALE,  # k a + m
    BLEND,  # k a + m b
    BLEND_ONTO,  # k a + m b + c
    MULTIPLY,
    DIVIDE,
    SMALLER,
    LARGER,
    ABSOLUTE,
    FLOOR,  # floor(a / k) m
    ROOT,
    LESS,
    AT_MOST,
    EQUAL,
    SELECT,  # b where a is k, else c
    DISTORT,  # b a + c, or exactly c where b is 0
    VOTE,  # of a, b and c with tolerance k; m where no two agree
    SOURCE,  # column k of the table
    WORST,  # the larger of b and |a - column k|
    RECALL,  # from the ring of m registers at a, what was remembered k steps ago
    REMEMBER,  # a, into the ring of m registers at the result
    RANDOM,  # a; where b is not 0, uniform from c to c + m, from stream b and salt k
    RECORD,  # lane 0 of a, into column k of the trace
    EXP,
    LOG,
    POWER,
) = range(27)
DIVERGED = 1e30


class Code(NamedTuple):
    """The first `prologue` instructions read only what is fixed during a run, and run once."""

    instructions: np.ndarray
    constants: np.ndarray
    prologue: int
    registers: int


def advance(
    code: Code, states: np.ndarray, first_step: int, table: np.ndarray, trace: np.ndarray | None = None
) -> None:
    """Take each row of `states` on by one step for each row of `table`, in place."""
    raw = np.zeros(code.registers * WIDTH + 8)
    memory = raw[-raw.ctypes.data % 64 // 8 :]  # on a cache line
    recorded = np.zeros((0, 0)) if trace is None else trace
    _run(code.instructions, code.constants, code.prologue, memory, states, first_step, table, recorded)


@kernel
def _uniform(stream: float, salt: float, step: int) -> float:
    """SplitMix64 of the three, so a draw does not depend on which other simulations run beside it."""
    mixed = (np.uint64(salt) * np.uint64(1_000_003) + np.uint64(stream)) * np.uint64(0xD1342543DE82EF95)
    mixed += np.uint64(step) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def _run(
    instructions: np.ndarray,
    constants: np.ndarray,
    prologue: int,
    memory: np.ndarray,
    states: np.ndarray,
    first_step: int,
    table: np.ndarray,
    trace: np.ndarray,
) -> None:
    for start in range(0, len(states), WIDTH):
        used = min(WIDTH, len(states) - start)
        for lane in range(WIDTH):
            for register in range(states.shape[1]):
                memory[register * WIDTH + lane] = states[start + min(lane, used - 1), register]
        for row in range(len(table)):
            step = first_step + row
            for index in range(prologue if row else 0, len(instructions)):
                at = np.uint64(index)
                op, result = instructions[at, 0], instructions[at, 1]
                a, b, c = instructions[at, 2], instructions[at, 3], instructions[at, 4]
                k, m = constants[at, 0], constants[at, 1]
                zero, one = splat(0.0), splat(1.0)
                if op == BLEND:
                    store(memory, result, splat(k) * load(memory, a) + splat(m) * load(memory, b))
                elif op == BLEND_ONTO:
                    store(memory, result, splat(k) * load(memory, a) + splat(m) * load(memory, b) + load(memory, c))
                elif op == SCALE:
                    store(memory, result, splat(k) * load(memory, a) + splat(m))
                elif op == SELECT:
                    store(memory, result, if_equal(load(memory, a), splat(k), load(memory, b), load(memory, c)))
                elif op == DISTORT:
                    gain, bias = load(memory, b), load(memory, c)
                    store(memory, result, if_equal(gain, zero, bias, gain * load(memory, a) + bias))
                elif op == COPY:
                    store(memory, result, load(memory, a))
                elif op == CONSTANT:
                    store(memory, result, splat(k))
                elif op == MULTIPLY:
                    store(memory, result, load(memory, a) * load(memory, b))
                elif op == DIVIDE:
                    store(memory, result, load(memory, a) / load(memory, b))
                elif op == SMALLER:
                    x, y = load(memory, a), load(memory, b)
                    store(memory, result, if_less(x, y, x, y))
                elif op == LARGER:
                    x, y = load(memory, a), load(memory, b)
                    store(memory, result, if_less(y, x, x, y))
                elif op == ABSOLUTE:
                    store(memory, result, absolute(load(memory, a)))
                elif op == FLOOR:
                    store(memory, result, floor(load(memory, a) / splat(k)) * splat(m))
                elif op == ROOT:
                    store(memory, result, root(load(memory, a)))
                elif op == LESS:
                    store(memory, result, if_less(load(memory, a), load(memory, b), one, zero))
                elif op == AT_MOST:
                    store(memory, result, if_at_most(load(memory, a), load(memory, b), one, zero))
                elif op == EQUAL:
                    store(memory, result, if_equal(load(memory, a), load(memory, b), one, zero))
                elif op == VOTE:
                    x, y, z = load(memory, a), load(memory, b), load(memory, c)
                    x, y = if_less(x, y, x, y), if_less(y, x, x, y)
                    y, high = if_less(y, z, y, z), if_less(z, y, y, z)
                    low, middle = if_less(x, y, x, y), if_less(y, x, x, y)
                    below, above = middle - low, high - middle
                    pair = splat(0.5) * (middle + if_less(above, below, high, low))
                    pair = if_less(if_less(above, below, above, below), splat(k), pair, splat(m))
                    store(memory, result, if_less(high - low, splat(2 * k), middle, pair))
                elif op == SOURCE:
                    store(memory, result, splat(table[row, int(k)]))
                elif op == WORST:
                    x, y = absolute(load(memory, a) - splat(table[row, int(k)])), load(memory, b)
                    store(memory, result, if_at_most(x, y, y, x))
                elif op == RECALL:
                    slot = np.uint32(step + int(m) - int(k)) % np.uint32(m)
                    store(memory, result, load(memory, a + np.int64(slot) * WIDTH))
                elif op == REMEMBER:
                    store(memory, result + np.int64(np.uint32(step) % np.uint32(m)) * WIDTH, load(memory, a))
                elif op == RANDOM:
                    if any_set(load(memory, b)):
                        for lane in range(WIDTH):
                            stream = memory[b + lane]
                            drawn = _uniform(stream, k, step) * m + memory[c + lane]
                            memory[result + lane] = drawn if stream else memory[a + lane]
                    else:
                        store(memory, result, load(memory, a))
                elif op == RECORD:
                    if len(trace):
                        trace[row, int(k)] = memory[a]
                else:
                    for lane in range(WIDTH):
                        value = memory[a + lane]
                        if op == POWER:
                            memory[result + lane] = value ** memory[b + lane]
                        else:
                            memory[result + lane] = np.exp(value) if op == EXP else np.log(value)
        for lane in range(used):
            for register in range(states.shape[1]):
                states[start + lane, register] = memory[register * WIDTH + lane]
