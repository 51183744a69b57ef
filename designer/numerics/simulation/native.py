"""Turns stretches of a short program into machine code that gives the same numbers, bit for bit.

It takes microseconds, where LLVM would take longer than the simulation. Each recipe does the interpreter's operations
in the interpreter's order. What has no recipe stays with the interpreter, between the pieces.
"""

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation import x86
from designer.numerics.simulation.lanes import NATIVE_LANES, WIDTH, inner_kernel
from designer.numerics.simulation.x86 import NONE, Room

# What a recipe may name: the instruction's registers, some spare ones, and constants. R may be one of the inputs.
R, A, B, C, T, U, V, W, X, K, M, TWICE_K, ZERO, HALF, ONE, NO_SIGN = range(16)
SPARE_REGISTERS = K - T
_FIXED = np.array([0.0, 0.5, 1.0, np.array(2**63 - 1).view(float)])
_SHORTEST_PIECE = 4  # instructions; for fewer the call costs more than it saves

_BLENDED = [(x86.MULTIPLY, T, A, K), (x86.MULTIPLY, U, B, M)]
_RECIPES: dict[int, list[tuple[int, ...]]] = {
    op.CONSTANT: [(x86.MOVE, R, NONE, K)],
    op.COPY: [(x86.MOVE, R, NONE, A)],
    op.SCALE: [(x86.MULTIPLY, T, A, K), (x86.ADD, R, T, M)],
    op.BLEND: [*_BLENDED, (x86.ADD, R, T, U)],
    op.BLEND_ONTO: [*_BLENDED, (x86.ADD, V, T, U), (x86.ADD, R, V, C)],
    op.MULTIPLY: [(x86.MULTIPLY, R, A, B)],
    op.DIVIDE: [(x86.DIVIDE, R, A, B)],
    op.SMALLER: [(x86.SMALLER, R, A, B)],
    op.LARGER: [(x86.LARGER, R, A, B)],
    op.ABSOLUTE: [(x86.BOTH, R, A, NO_SIGN)],
    op.FLOOR: [(x86.DIVIDE, T, A, K), (x86.FLOOR, T, NONE, T), (x86.MULTIPLY, R, T, M)],
    op.ROOT: [(x86.ROOT, R, NONE, A)],
    op.LESS: [(x86.LESS, T, A, B), (x86.BOTH, R, T, ONE)],
    op.AT_MOST: [(x86.AT_MOST, T, A, B), (x86.BOTH, R, T, ONE)],
    op.EQUAL: [(x86.EQUAL, T, A, B), (x86.BOTH, R, T, ONE)],
    op.SELECT: [(x86.EQUAL, T, A, K), (x86.CHOOSE, R, C, B, T)],
    op.DISTORT: [(x86.MULTIPLY, T, A, B), (x86.ADD, T, T, C), (x86.EQUAL, U, B, ZERO), (x86.CHOOSE, R, T, C, U)],
    op.SOURCE: [(x86.FROM_TABLE, R)],
    op.VOTE: [
        (x86.SMALLER, T, A, B),
        (x86.LARGER, U, A, B),
        (x86.SMALLER, V, U, C),
        (x86.LARGER, U, U, C),  # the highest
        (x86.LARGER, W, T, V),  # the middle
        (x86.SMALLER, T, T, V),  # the lowest
        (x86.SUBTRACT, V, U, T),
        (x86.LESS, X, V, TWICE_K),  # whether all three agree
        (x86.SUBTRACT, V, U, W),
        (x86.SUBTRACT, R, W, T),  # By now every input has been read.
        (x86.LESS, R, V, R),
        (x86.CHOOSE, U, T, U, R),  # the middle's closer neighbour
        (x86.SUBTRACT, T, W, T),
        (x86.SMALLER, V, V, T),
        (x86.ADD, U, W, U),
        (x86.MULTIPLY, U, U, HALF),
        (x86.LESS, V, V, K),
        (x86.CHOOSE, U, M, U, V),
        (x86.CHOOSE, R, U, W, X),
    ],
}
_LENGTHS = np.array([len(_RECIPES.get(operation, ())) for operation in range(len(op.INPUTS))])
_STEPS = np.full((len(_LENGTHS), _LENGTHS.max(), 5), NONE)
for _operation, _recipe in _RECIPES.items():
    _STEPS[_operation, : len(_recipe)] = [[*step, NONE, NONE, NONE][:5] for step in _recipe]


def room_for(operations: np.ndarray, registers: int) -> Room:
    """For any program that has no more than these."""
    return x86.room_for(int((_LENGTHS[operations] + 1).sum()), registers + SPARE_REGISTERS)


@inner_kernel
def translate(short: op.Code, count: int, spare: int, lanes: int, room: Room) -> int:
    """Puts NATIVE instructions, for so many `lanes`, in place of stretches of the first `count`. Gives the new count.

    The registers from `short.registers` on are temporaries, and those from `spare` on are not in use.
    """
    if not len(room.text):
        return count
    instructions, numbers, first_constant = short.instructions, short.constants, spare + SPARE_REGISTERS
    index = left = steps = constants = np.int64(0)
    while index < count:
        end = index
        while end < count and _LENGTHS[instructions[end, op.OPERATION]]:
            end += 1
        is_piece = end - index >= _SHORTEST_PIECE
        for at in range(index, end if is_piece else index + 1):
            for name in range(K):
                room.names[name] = instructions[at, op.RESULT + name] // WIDTH if name < T else spare + name - T
            if is_piece:
                steps, constants = _expand(instructions[at, 0], numbers[at], room, steps, constants, first_constant)
        for name in range(T):
            is_used = not is_piece and name <= op.INPUTS[instructions[index, op.OPERATION]]
            room.steps[steps, x86.TARGET + name] = room.names[name] if is_used else NONE
        room.steps[steps, x86.OPERATION] = x86.END if is_piece else x86.OUTSIDE
        for column in range(5):
            instructions[left, column] = instructions[index, column]
        numbers[left, op.K], numbers[left, op.M] = numbers[index, op.K], numbers[index, op.M]
        if is_piece:
            instructions[left, op.OPERATION], instructions[left, op.A] = op.NATIVE, lanes
        index, left, steps = end if is_piece else index + 1, left + 1, steps + 1
    x86.encode(room, steps, short.registers, first_constant)
    piece = 0
    for at in range(left):
        if instructions[at, op.OPERATION] == op.NATIVE:  # An address has 47 bits, so a double holds it.
            numbers[at, op.K], numbers[at, op.M] = (
                room.text.ctypes.data + room.starts[piece],
                room.constants.ctypes.data,
            )
            piece += 1
    return int(left)


@inner_kernel
def _expand(
    operation: int, numbers: np.ndarray, room: Room, at: int, constants: int, first_constant: int
) -> tuple[int, int]:
    """Adds one instruction's steps and constants, and gives the new counts of both. A product with 1 is left out."""
    names = room.names
    for position in range(_LENGTHS[operation]):
        step = _STEPS[operation, position]
        target, second = step[x86.TARGET], step[x86.SECOND]
        if step[x86.OPERATION] == x86.MULTIPLY and target != R and K <= second <= M and numbers[second - K] == 1:
            names[target] = names[step[x86.FIRST]]
            continue
        room.steps[at, x86.OPERATION] = step[x86.OPERATION]
        for column in range(x86.TARGET, 5):
            name = step[column]
            if name >= K:
                value = _FIXED[name - ZERO] if name >= ZERO else 2 * numbers[op.K] if name > M else numbers[name - K]
                for lane in range(NATIVE_LANES):
                    room.constants[constants, lane] = value
                names[name], constants = first_constant + constants, constants + 1
            room.steps[at, column] = NONE if name == NONE else names[name]
        if step[x86.OPERATION] == x86.FROM_TABLE:
            room.steps[at, x86.THIRD] = int(numbers[op.K])
        at += 1
    return at, constants
