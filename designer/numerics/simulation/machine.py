"""The interpreter. An instruction is (operation, result, a, b, c) with two constants k and m.

A register holds WIDTH lanes, one for each simulation, and an instruction names it by its offset in `memory`.
The first registers of a program persist from step to step; a simulation's state is just their values.
"""

from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.simulation.functions import gaussian, look_up, one_by_one, sine, uniform
from designer.numerics.simulation.lanes import (
    NATIVE_LANES,
    WIDTH,
    absolute,
    any_set,
    call_native,
    first_set,
    floor,
    if_at_most,
    if_equal,
    if_less,
    inner_kernel,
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
    NATIVE,  # the machine code at address k, with its constants at m, on the first a lanes
    RECALL,  # from the ring of m registers at a, what was remembered k steps ago
    REMEMBER,  # a, into the ring of m registers at the result
    RANDOM,  # a; where b is not 0, uniform from c to c + m, from stream b and salt k
    RECORD,  # a, into column k of the trace
    GAUSSIAN,  # a standard normal draw from stream a and salt k; 0 where a is 0
    SINE,  # of a plus k quarter turns
    FUNCTION,  # number k of functions.ONE_BY_ONE, of a and b
    LOOKUP,  # of a and b, in the table that starts at k in the data
    # The rest are calls: `execute` stops at one, and leaves the frame of registers at the result to its caller.
    INTEGRATE,  # equations number k
    STEP_UNIT,  # co-simulation unit number k
    CALL_PYTHON,  # function number k, on a frame of m registers
) = range(31)
# How many of a, b and c each operation reads. RECALL and REMEMBER reach a whole ring, and a call its whole frame.
INPUT_COUNTS = {
    **dict.fromkeys((CONSTANT, SOURCE, NATIVE, INTEGRATE, STEP_UNIT, CALL_PYTHON), 0),
    **dict.fromkeys((COPY, SCALE, ABSOLUTE, FLOOR, ROOT, RECALL, REMEMBER, RECORD, GAUSSIAN, SINE), 1),
    **dict.fromkeys((BLEND, MULTIPLY, DIVIDE, SMALLER, LARGER, LESS, AT_MOST, EQUAL, FUNCTION, LOOKUP), 2),
    **dict.fromkeys((BLEND_ONTO, SELECT, DISTORT, VOTE, RANDOM), 3),
}
INPUTS = np.array([INPUT_COUNTS[operation] for operation in sorted(INPUT_COUNTS)])
OPERATION, RESULT, A, B, C = range(5)  # the columns of `instructions`
K, M = range(2)  # the columns of `constants`
DIVERGED = 1e30
NO_TRACE = np.zeros((0, 0, 0))
_CACHE_LINE = 64


class Span(NamedTuple):
    """The instructions of one program. Those before `body` read only what is fixed while it advances, and run once."""

    first: int
    body: int
    end: int


class Code(NamedTuple):
    """A finished program. The instructions after its own span are the derivatives that `equations` points to."""

    instructions: np.ndarray  # (instructions, 5)
    constants: np.ndarray  # (instructions, 2)
    data: np.ndarray  # the lookup tables, end to end
    span: Span
    registers: int
    equations: np.ndarray  # (calls to INTEGRATE, 5): the derivative's span, its states, and whether it switches


def advance(code: Code, states: np.ndarray, first_step: int, table: np.ndarray, trace: np.ndarray = NO_TRACE) -> None:
    """Take each row of `states` on by one step for each row of `table`, in place. For a program without calls.

    `states` is (simulations, persistent registers), `table` is (steps, columns), and `trace` is (simulations, steps,
    probes), for as many of the first simulations as are wanted.
    """
    _advance(code, new_registers(code.registers), states, first_step, table, trace)


def new_registers(count: int) -> np.ndarray:
    raw = np.zeros(count * WIDTH + _CACHE_LINE // 8)
    return raw[-raw.ctypes.data % _CACHE_LINE // 8 :]


@kernel
def into_lanes(states: np.ndarray, memory: np.ndarray) -> None:
    """Spare lanes repeat the last simulation, so that they meet no case of their own."""
    for lane in range(WIDTH):
        for register in range(states.shape[1]):
            memory[register * WIDTH + lane] = states[min(lane, len(states) - 1), register]


@kernel
def out_of_lanes(memory: np.ndarray, states: np.ndarray) -> None:
    for lane in range(len(states)):
        for register in range(states.shape[1]):
            states[lane, register] = memory[register * WIDTH + lane]


@kernel
def _advance(
    code: Code, memory: np.ndarray, states: np.ndarray, first_step: int, table: np.ndarray, trace: np.ndarray
) -> None:
    for start in range(0, len(states), WIDTH):
        batch = states[start : start + WIDTH]
        into_lanes(batch, memory)
        execute(code, code.span, memory, first_step, table, trace[start : start + WIDTH], np.int64(0), code.span.first)
        out_of_lanes(memory, batch)


@inner_kernel
def execute(
    code: Code,
    span: Span,
    memory: np.ndarray,
    first_step: int,
    table: np.ndarray,
    trace: np.ndarray,
    first_row: int,
    first_instruction: int,
) -> tuple[int, int]:
    """Runs from a row of the table and an instruction, and gives the two at which it stopped: a call, or the end."""
    instructions, constants, data = code.instructions, code.constants, code.data
    for row in range(first_row, len(table)):
        step = first_step + row
        for index in range(first_instruction if row == first_row else span.body, span.end):
            at = np.uint64(index)  # Unsigned, so that numba adds no test for an index from the end.
            op, result = instructions[at, OPERATION], np.int64(instructions[at, RESULT])
            a, b, c = np.int64(instructions[at, A]), np.int64(instructions[at, B]), np.int64(instructions[at, C])
            k, m = constants[at, K], constants[at, M]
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
                # Three exchanges sort the inputs. If all three agree the middle wins, else the closer pair's mean.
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
            elif op == NATIVE:
                commands = np.int64(table.ctypes.data) + row * table.strides[0]
                for lane in range(0, a, NATIVE_LANES):
                    call_native(np.int64(k), np.int64(memory.ctypes.data) + 8 * lane, np.int64(m), commands)
            elif op == RECALL:
                # Step s is kept at position s mod m of the ring, so nothing is ever shifted.
                position = np.uint32(step + int(m) - int(k)) % np.uint32(m)
                store(memory, result, load(memory, a + np.int64(position) * WIDTH))
            elif op == REMEMBER:
                store(memory, result + np.int64(np.uint32(step) % np.uint32(m)) * WIDTH, load(memory, a))
            elif op == RANDOM:
                value, streams = load(memory, a), load(memory, b)
                while any_set(streams):  # The lanes of one stream share a draw.
                    stream = memory[b + first_set(streams)]
                    drawn = splat(uniform(stream, k, step) * m) + load(memory, c)
                    value = if_equal(streams, splat(stream), drawn, value)
                    streams = if_equal(streams, splat(stream), zero, streams)
                store(memory, result, value)
            elif op == RECORD:
                for lane in range(len(trace)):
                    trace[lane, row, int(k)] = memory[a + lane]
            elif op == GAUSSIAN:
                gaussian(memory, result, a, k, step)
            elif op == SINE:
                sine(memory, result, a, k)
            elif op == FUNCTION:
                one_by_one(memory, result, a, b, int(k))
            elif op == LOOKUP:
                look_up(memory, result, a, b, data, int(k))
            else:
                return row, index
    return len(table), span.end
