"""Shortens a program for the simulations that are in the lanes, without changing any finite number of theirs.

In one batch most parts are healthy in every lane. What would fail them is dropped. Copies that then have equal states
and equal inputs are computed once. States are first taken to stay equal if they start equal, and such classes are split
until one step of the program keeps them so (optimistic value numbering).

A value is a number. Below the count of registers it means what that register holds when a step begins, and above it
the result of a kept instruction. The kernels use plain loops on arrays made for them, which compile fastest.
"""

from typing import Any, NamedTuple

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation import native
from designer.numerics.simulation.lanes import WIDTH, inner_kernel
from designer.numerics.simulation.machine import INPUTS, OPERATION, RESULT, A, B, C, K, M

FEWEST_STEPS = 20  # For fewer, shortening takes longer than it saves.
_NONE = -1
# The rows of the table of what is known about each register or value.
(
    _LENGTH,  # 1 for a state that a step writes, a ring's length for its first register, else 0
    _KIND,  # only registers of one kind may stand for each other; -1 for one that does not outlast a step
    _LEADER,  # the register that is computed in its place
    _BEFORE,  # the leader before a split
    _HOLDS,  # its value at this point of the step; of a ring, the one that it remembers
    _LATEST,  # the latest kept instruction whose first input it is
    _EARLIER,  # for a result, the kept instruction before it with the same first input
    _LAST_USE,
    _PLACE,  # its register in the short program
    _LEADING,  # a list of the states that lead
    _FREE,  # a stack of the registers that can be used again
) = range(11)


def applies_to(code: op.Code) -> bool:
    """A call reads registers of its own, and a function such as atan2 could tell -0 from 0."""
    operations = code.instructions[:, OPERATION]
    return not ((operations >= op.INTEGRATE) | (operations == op.FUNCTION)).any()


class _Workshop(NamedTuple):
    """A program's body, with registers by number; and room to shorten it in."""

    body: np.ndarray
    numbers: np.ndarray
    known: np.ndarray
    lasting: np.ndarray  # the registers that outlast a step
    states: np.ndarray  # those of them that a step writes
    kept: np.ndarray
    kept_numbers: np.ndarray
    ring_start: np.ndarray  # for each persistent register, its ring's first, or itself
    lanes: np.ndarray  # the program's own registers, as (registers, WIDTH)
    bits: np.ndarray  # the memory as integers


class Specialiser:
    """Unless `natively`, the short program is interpreted, as it is on other processors."""

    def __init__(self, code: op.Code, persistent: int, natively: bool = True) -> None:
        rows = np.arange(code.span.body, code.span.end)
        rows = rows[code.instructions[rows, OPERATION] != op.RECORD]
        body, numbers = code.instructions[rows].astype(np.int64), code.constants[rows]
        body[:, RESULT:] //= WIDTH
        operations, results = body[:, OPERATION], body[:, RESULT]
        known = np.zeros((_FREE + 1, code.registers + len(body)), np.int64)
        is_state, is_ring = results < persistent, operations == op.REMEMBER
        known[_LENGTH, results[is_state]] = np.where(is_ring, numbers[:, M], 1)[is_state]
        known[_KIND] = _NONE
        known[_KIND, body[:, A:][np.arange(3) < INPUTS[operations][:, None]]] = 0
        known[_KIND, results] = np.where(is_state, known[_LENGTH, results] + is_ring, _NONE)
        lasting, states = np.flatnonzero(known[_KIND] != _NONE), np.flatnonzero(known[_LENGTH])
        ring_start = np.arange(persistent)
        for first in results[is_ring].tolist():
            ring_start[first : first + known[_LENGTH, first]] = first
        most = np.append(operations, [op.COPY] * 2 * len(states)).astype(int)
        memory = op.new_registers(code.registers + len(most) + native.SPARE_REGISTERS)
        kept = np.zeros_like(body), np.zeros_like(numbers)
        views = memory[: code.registers * WIDTH].reshape(-1, WIDTH), memory.view(np.int64)
        self._arguments = (
            code,
            code._replace(instructions=np.zeros((len(most), 5), np.int32), constants=np.zeros((len(most), 2))),
            _Workshop(body, numbers, known, lasting, states, *kept, ring_start, *views),
            native.room_for(most if natively else most[:0], code.registers + len(most)),
            memory,
        )

    def advance(self, states: np.ndarray, first_step: int, table: np.ndarray) -> None:
        """Like `machine.advance`, with no trace."""
        _advance(*self._arguments, states, first_step, np.ascontiguousarray(table), op.NO_TRACE)


@inner_kernel
def _advance(
    code: op.Code,
    short: op.Code,
    work: _Workshop,
    room: native.Room,
    memory: np.ndarray,
    states: np.ndarray,
    first_step: int,
    table: np.ndarray,
    trace: np.ndarray,
) -> None:
    prologue = op.Span(code.span.first, code.span.body, code.span.body)
    zero: Any = np.int64(0)  # For a literal, numba would compile the kernels again.
    spare = code.registers + len(short.instructions)
    for start in range(0, len(states), WIDTH):
        batch = states[start : start + WIDTH]
        op.into_lanes(batch, memory)
        op.execute(code, prologue, memory, first_step, table[:1], trace, zero, prologue.first)
        count = _shorten(work, short)
        count = native.translate(short, count, spare, len(batch), room)
        op.execute(short, op.Span(zero, zero, count), memory, first_step, table, trace, zero, zero)
        for register, first in enumerate(work.ring_start):
            at = (work.known[_LEADER, first] + register - first) * WIDTH
            for lane in range(len(batch)):
                batch[lane, register] = memory[at + lane]


@inner_kernel
def _shorten(work: _Workshop, short: op.Code) -> int:
    """Gives the count of instructions."""
    known, lanes, registers = work.known, work.lanes, len(work.lanes)
    _group_equal(known, work.lasting, work.bits)
    count = _one_step(work.body, work.numbers, lanes, known, work.kept, work.kept_numbers)
    while _split(known, work.states):
        count = _one_step(work.body, work.numbers, lanes, known, work.kept, work.kept_numbers)
    leading, size = known[_LEADING], 0
    for state in work.states:
        leading[size] = state
        size += known[_LEADER, state] == state
    kept, leading = work.kept[:count], leading[:size]
    _find_uses(kept, known, leading, registers)
    return _place(kept, work.kept_numbers, known, leading, registers, short.instructions, short.constants)


@inner_kernel
def _group_equal(known: np.ndarray, lasting: np.ndarray, bits: np.ndarray) -> None:
    """Each register that outlasts a step is led by the first of its kind that holds the same bits."""
    for register in range(known.shape[1]):
        known[_LEADER, register] = register
    leaders = 0
    for register in lasting:
        size = max(1, known[_LENGTH, register]) * WIDTH
        for position in range(leaders):
            other, at = known[_FREE, position], 0
            if known[_KIND, other] == known[_KIND, register]:
                while at < size and bits[other * WIDTH + at] == bits[register * WIDTH + at]:
                    at += 1
            if at == size:
                known[_LEADER, register] = other
                break
        if known[_LEADER, register] == register:
            known[_FREE, leaders] = register
            leaders += 1


@inner_kernel
def _lanes_at(lanes: np.ndarray, known: np.ndarray, value: int, number: float) -> int:
    """How many lanes of a fixed value equal the number. -1 if it is not fixed."""
    if value >= len(lanes) or known[_LENGTH, value]:
        return _NONE
    count = 0
    for lane in range(WIDTH):
        count += lanes[value, lane] == number
    return count


@inner_kernel
def _passed_on(operation: int, a: int, b: int, c: int, k: float, lanes: np.ndarray, known: np.ndarray) -> int:
    """The input that an instruction only passes on in these lanes, if there is one."""
    if operation == op.COPY or (a == b and (operation == op.SMALLER or operation == op.LARGER)):
        return a
    if operation == op.SELECT:
        chosen = _lanes_at(lanes, known, a, k)
        return b if b == c or chosen == WIDTH else c if chosen == 0 else _NONE
    if operation == op.VOTE and k > 0:  # Two equal inputs agree, and outvote the third.
        return a if a in (b, c) else b if b == c else _NONE
    if operation == op.DISTORT and _lanes_at(lanes, known, b, 1.0) + _lanes_at(lanes, known, c, 0.0) == 2 * WIDTH:
        return a
    if operation == op.RANDOM and _lanes_at(lanes, known, b, 0.0) == WIDTH:
        return a
    return _NONE


@inner_kernel
def _one_step(
    body: np.ndarray,
    numbers: np.ndarray,
    lanes: np.ndarray,
    known: np.ndarray,
    kept: np.ndarray,
    kept_numbers: np.ndarray,
) -> int:
    """Lists in `kept` the distinct computations, with values for their inputs, and gives their count."""
    for value in range(known.shape[1]):
        known[_HOLDS, value], known[_LATEST, value] = known[_LEADER, value], _NONE
    count, first_result = 0, len(lanes)
    for index in range(len(body)):
        operation, k, m = body[index, OPERATION], numbers[index, K], numbers[index, M]
        a = known[_HOLDS, body[index, A]] if INPUTS[operation] > 0 else 0
        b = known[_HOLDS, body[index, B]] if INPUTS[operation] > 1 else 0
        c = known[_HOLDS, body[index, C]] if INPUTS[operation] > 2 else 0
        # Rings are written last, when nothing recalls from them any more.
        value = a if operation == op.REMEMBER else _passed_on(operation, a, b, c, k, lanes, known)
        other = known[_LATEST, a]
        while value == _NONE and other != _NONE:
            same = kept[other, OPERATION] == operation and kept[other, B] == b and kept[other, C] == c
            if same and kept_numbers[other, K] == k and kept_numbers[other, M] == m:
                value = first_result + other
            other = known[_EARLIER, other]
        if value == _NONE:
            kept[count, OPERATION], kept[count, A], kept[count, B], kept[count, C] = operation, a, b, c
            kept_numbers[count, K], kept_numbers[count, M] = k, m
            known[_EARLIER, count], known[_LATEST, a], value = known[_LATEST, a], count, first_result + count
            count += 1
        known[_HOLDS, body[index, RESULT]] = value
    return count


@inner_kernel
def _split(known: np.ndarray, states: np.ndarray) -> bool:
    """Parts the states of a class that one step gives different values. Whether there were any."""
    found = False
    for state in states:
        known[_BEFORE, state] = leader = known[_LEADER, state]
        if known[_HOLDS, state] != known[_HOLDS, leader]:
            found = True
            for other in states:
                if known[_BEFORE, other] == leader and known[_HOLDS, other] == known[_HOLDS, state]:
                    known[_LEADER, state] = other
                    break
    return found


@inner_kernel
def _find_uses(kept: np.ndarray, known: np.ndarray, states: np.ndarray, first_result: int) -> None:
    """The last instruction that needs each value, and the results that can be written straight to their state."""
    for value in range(known.shape[1]):
        known[_LAST_USE, value], known[_PLACE, value] = _NONE, value if value < first_result else _NONE
    for state in states:
        known[_LAST_USE, known[_HOLDS, state]] = len(kept)
    for index in range(len(kept) - 1, -1, -1):
        if known[_LAST_USE, first_result + index] != _NONE:
            for column in range(A, A + INPUTS[kept[index, OPERATION]]):
                known[_LAST_USE, kept[index, column]] = max(known[_LAST_USE, kept[index, column]], index)
    for state in states:
        value = known[_HOLDS, state]
        is_done_with = known[_LAST_USE, state] <= value - first_result
        if known[_LENGTH, state] == 1 and known[_PLACE, value] == _NONE and is_done_with:
            known[_PLACE, value] = state


@inner_kernel
def _place(
    kept: np.ndarray,
    numbers: np.ndarray,
    known: np.ndarray,
    states: np.ndarray,
    first_result: int,
    short: np.ndarray,
    constants: np.ndarray,
) -> int:
    """Writes the `short` program and gives its length. Its temporaries come after the program's own registers."""
    count, free, top = 0, 0, first_result
    for index in range(len(kept)):
        result = first_result + index
        if known[_LAST_USE, result] == _NONE:
            continue
        for column in range(A, A + INPUTS[kept[index, OPERATION]]):
            value = kept[index, column]
            short[count, column] = known[_PLACE, value] * WIDTH
            if known[_LAST_USE, value] == index and known[_PLACE, value] >= first_result:
                known[_LAST_USE, value], known[_FREE, free] = _NONE, known[_PLACE, value]
                free += 1
        if known[_PLACE, result] == _NONE and free:
            free -= 1
            known[_PLACE, result] = known[_FREE, free]
        elif known[_PLACE, result] == _NONE:
            known[_PLACE, result] = top
            top += 1
        short[count, OPERATION], short[count, RESULT] = kept[index, OPERATION], known[_PLACE, result] * WIDTH
        constants[count, K], constants[count, M] = numbers[index, K], numbers[index, M]
        count += 1
    for state in states:  # Another state's old value is set aside before any is overwritten.
        value = known[_HOLDS, state]
        if value != state and value < first_result and known[_LENGTH, value] and known[_PLACE, value] == value:
            short[count, OPERATION], short[count, RESULT], short[count, A] = op.COPY, top * WIDTH, value * WIDTH
            known[_PLACE, value] = top
            top, count = top + 1, count + 1
    for operation in (op.COPY, op.REMEMBER):
        for state in states:
            value, is_ring = known[_HOLDS, state], known[_LENGTH, state] > 1
            if value != state and known[_PLACE, value] != state and is_ring == (operation == op.REMEMBER):
                short[count, OPERATION], constants[count, M] = operation, known[_LENGTH, state]
                short[count, RESULT], short[count, A] = state * WIDTH, known[_PLACE, value] * WIDTH
                count += 1
    return count
