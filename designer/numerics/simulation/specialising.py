"""Shortens a program for the simulations that are in the lanes, without changing any of their numbers.

In one batch most parts are healthy in every lane. What would fail them is dropped. Copies that then have equal states
and equal inputs are computed once. States are first taken to stay equal if they start equal, and such classes are split
until one step of the program keeps them so (optimistic value numbering).

A value is a number. Below the count of registers it means what that register holds when a step begins, and above it
the result of a kept instruction.
"""

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.lanes import WIDTH
from designer.numerics.simulation.machine import OPERATION, RESULT, A, B, C, K, M

FEWEST_STEPS = 100  # For fewer, shortening takes longer than it saves.
_INPUTS = np.array([op.INPUT_COUNTS[operation] for operation in sorted(op.INPUT_COUNTS)])
_NONE = -1


def applies_to(code: op.Code) -> bool:
    """A call reads registers of its own, and a function such as atan2 could tell -0 from 0."""
    operations = code.instructions[:, OPERATION]
    return not ((operations >= op.INTEGRATE) | (operations == op.FUNCTION)).any()


def advance(code: op.Code, states: np.ndarray, first_step: int, table: np.ndarray) -> None:
    """Like `machine.advance`, with no trace."""
    memory = op.new_registers(code.registers + len(code.instructions) + states.shape[1])
    prologue, row = op.Span(code.span.first, code.span.body, code.span.body), np.int64(0)
    for start in range(0, len(states), WIDTH):
        batch = states[start : start + WIDTH]
        op.into_lanes(batch, memory)
        op.execute(code, prologue, memory, first_step, table[:1], op.NO_TRACE, row, prologue.first)
        body = slice(code.span.body, code.span.end)
        lanes = memory.reshape(-1)[: code.registers * WIDTH].reshape(-1, WIDTH)
        instructions, constants, leader = _shortened(
            code.instructions[body], code.constants[body], lanes, batch.shape[1]
        )
        short = code._replace(instructions=instructions, constants=constants)
        op.execute(short, op.Span(0, 0, len(instructions)), memory, first_step, table, op.NO_TRACE, row, 0)
        batch[:] = lanes[leader, : len(batch)].T


@kernel
def _shortened(
    instructions: np.ndarray, constants: np.ndarray, lanes: np.ndarray, persistent: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The new instructions and constants, and for each persistent register the one that is computed in its place."""
    length = _state_lengths(instructions, constants, len(lanes), persistent)
    leader = _equal_at_the_start(instructions, lanes, length, persistent)
    while True:
        kept, numbers, following = _one_step(instructions, constants, lanes, length, leader)
        if not _split(leader, following, length):
            break
    short, short_numbers = _placed(kept, numbers, following, length, leader)
    for register in range(persistent):
        if length[register]:
            leader[register : register + length[register]] = leader[register] + np.arange(length[register])
    return short, short_numbers, leader[:persistent]


@kernel
def _state_lengths(instructions: np.ndarray, constants: np.ndarray, registers: int, persistent: int) -> np.ndarray:
    """1 for a state that a step writes, a ring's length for its first register, and 0 for any other."""
    length = np.zeros(registers, np.int64)
    for index in range(len(instructions)):
        operation, register = instructions[index, OPERATION], instructions[index, RESULT] // WIDTH
        if operation != op.RECORD and register < persistent:
            length[register] = int(constants[index, M]) if operation == op.REMEMBER else 1
    return length


@kernel
def _equal_at_the_start(instructions: np.ndarray, lanes: np.ndarray, length: np.ndarray, persistent: int) -> np.ndarray:
    """For each state and each fixed register that is read, the first of its kind that holds the same bits."""
    bits = lanes.view(np.int64).reshape(-1)
    kind = np.full(len(lanes), _NONE)  # 0 if fixed, 1 for a state, and 1 more than its length for a ring
    written = np.zeros(len(lanes), np.bool_)
    for index in range(len(instructions)):
        operation, result = instructions[index, OPERATION], instructions[index, RESULT] // WIDTH
        for column in range(A, A + _INPUTS[operation]):
            register = instructions[index, column] // WIDTH
            if not written[register] and not length[register]:
                kind[register] = 0
        if operation != op.RECORD:
            written[result] = True
            if result < persistent:
                kind[result] = length[result] + (operation == op.REMEMBER)
    leader, leaders, count = np.arange(len(lanes)), np.empty(len(lanes), np.int64), 0
    for register in np.flatnonzero(kind != _NONE):
        size = max(1, length[register]) * WIDTH
        for other in leaders[:count]:
            at = 0
            while (
                kind[other] == kind[register] and at < size and bits[other * WIDTH + at] == bits[register * WIDTH + at]
            ):
                at += 1
            if at == size:
                leader[register] = other
                break
        if leader[register] == register:
            leaders[count] = register
            count += 1
    return leader


@kernel
def _lanes_at(lanes: np.ndarray, length: np.ndarray, value: int, number: float) -> int:
    """How many lanes of a fixed value equal the number. -1 if it is not fixed."""
    if value >= len(lanes) or length[value]:
        return _NONE
    count = 0
    for lane in range(WIDTH):
        count += lanes[value, lane] == number
    return count


@kernel
def _passed_on(operation: int, a: int, b: int, c: int, k: float, lanes: np.ndarray, length: np.ndarray) -> int:
    """The input that an instruction only passes on in these lanes, if there is one."""
    if operation == op.COPY or (operation in (op.SMALLER, op.LARGER) and a == b):
        return a
    if operation == op.SELECT:
        chosen = _lanes_at(lanes, length, a, k)
        return b if b == c or chosen == WIDTH else c if chosen == 0 else _NONE
    if operation == op.DISTORT and _lanes_at(lanes, length, b, 1.0) == _lanes_at(lanes, length, c, 0.0) == WIDTH:
        return a
    if operation == op.RANDOM and _lanes_at(lanes, length, b, 0.0) == WIDTH:
        return a
    return _NONE


@kernel
def _one_step(
    instructions: np.ndarray, constants: np.ndarray, lanes: np.ndarray, length: np.ndarray, leader: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct computations, with values for their inputs; their constants; and each state's value afterwards."""
    holds, following = leader.copy(), leader.copy()
    kept, numbers, count = np.zeros((len(instructions), 5), np.int64), np.zeros((len(instructions), 2)), 0
    # Equal computations have the same first input, so each value keeps a list of those that read it first.
    latest, earlier = np.full(len(lanes) + len(instructions), _NONE), np.empty(len(instructions), np.int64)
    for index in range(len(instructions)):
        operation, result = instructions[index, OPERATION], instructions[index, RESULT] // WIDTH
        inputs, k, m = _INPUTS[operation], constants[index, K], constants[index, M]
        a = holds[instructions[index, A] // WIDTH] if inputs > 0 else 0
        b = holds[instructions[index, B] // WIDTH] if inputs > 1 else 0
        c = holds[instructions[index, C] // WIDTH] if inputs > 2 else 0
        if operation == op.REMEMBER:
            following[result] = a
        elif operation != op.RECORD:
            value, other = _passed_on(operation, a, b, c, k, lanes, length), latest[a]
            while value == _NONE and other != _NONE:
                same = kept[other, OPERATION] == operation and kept[other, B] == b and kept[other, C] == c
                value = len(lanes) + other if same and numbers[other, K] == k and numbers[other, M] == m else _NONE
                other = earlier[other]
            if value == _NONE:
                kept[count, OPERATION], kept[count, A], kept[count, B], kept[count, C] = operation, a, b, c
                numbers[count, K], numbers[count, M] = k, m
                earlier[count], latest[a], value = latest[a], count, len(lanes) + count
                count += 1
            holds[result] = following[result] = value
    return kept[:count], numbers[:count], following


@kernel
def _split(leader: np.ndarray, following: np.ndarray, length: np.ndarray) -> bool:
    """Parts the states of a class that one step gives different values. Whether there were any."""
    states, before = np.flatnonzero(length), leader.copy()
    for state in states:
        if following[state] != following[before[state]]:
            for other in states:
                if before[other] == before[state] and following[other] == following[state]:
                    leader[state] = other
                    break
    return (leader != before).any()


@kernel
def _placed(
    kept: np.ndarray, numbers: np.ndarray, following: np.ndarray, length: np.ndarray, leader: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Instructions for what the leading states need. Temporaries come after the program's own registers."""
    registers, end = len(length), len(kept)
    states = np.array([state for state in np.flatnonzero(length) if leader[state] == state], np.int64)
    last_use = np.full(registers + end, _NONE)
    last_use[following[states]] = end
    for index in range(end - 1, -1, -1):
        for column in range(A, A + _INPUTS[kept[index, OPERATION]] * (last_use[registers + index] != _NONE)):
            last_use[kept[index, column]] = max(last_use[kept[index, column]], index)
    place = np.concatenate((np.arange(registers), np.full(end, _NONE)))
    for state in states:  # Where nothing reads the old value afterwards, it is overwritten.
        value = following[state]
        if length[state] == 1 and place[value] == _NONE and last_use[state] <= value - registers:
            place[value] = state
    rows, constants = np.zeros((end + 2 * len(states), 5), np.int32), np.zeros((end + 2 * len(states), 2))
    free, count, top = [np.int64(each) for each in range(0)], 0, registers
    for index in np.flatnonzero(last_use[registers:] != _NONE):
        for column in range(A, A + _INPUTS[kept[index, OPERATION]]):
            value = kept[index, column]
            rows[count, column] = place[value]
            if last_use[value] == index and place[value] >= registers:
                last_use[value] = _NONE
                free.append(place[value])
        if place[registers + index] == _NONE:
            place[registers + index], top = (free.pop(), top) if free else (top, top + 1)
        rows[count, OPERATION], rows[count, RESULT] = kept[index, OPERATION], place[registers + index]
        constants[count] = numbers[index]
        count += 1
    sources = place[following[states]]
    for at, state in enumerate(states):  # A state's old value is set aside before it is overwritten.
        if following[state] < registers and length[following[state]] and following[state] != state:
            rows[count, OPERATION], rows[count, RESULT], rows[count, A] = op.COPY, top, sources[at]
            sources[at], top, count = top, top + 1, count + 1
    for at, state in enumerate(states):
        if sources[at] != state:
            rows[count, OPERATION] = op.REMEMBER if length[state] > 1 else op.COPY
            rows[count, RESULT], rows[count, A], constants[count, M] = state, sources[at], length[state]
            count += 1
    rows[:, RESULT:] *= WIDTH
    return rows[:count], constants[:count]
