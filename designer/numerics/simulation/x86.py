"""Writes vector steps as x86-64 machine code, for processors with AVX and the System V calling convention.

A step is (operation, target, first, second, third), on cells: four lanes of a program's register, or a constant.
The processor's 16 registers serve as a cache of the cells, and the one whose next use is furthest off gives way
(Belady). Every instruction has the three-byte VEX form of Intel's Software Developer's Manual, volume 2A, 2.3.

A piece of code is called with three pointers: to its first lane in memory, to the constants, and to the table's row.
"""

import functools
import mmap
import os
import platform
from typing import NamedTuple

import numpy as np
from llvmlite.binding import get_host_cpu_features

from designer.numerics.simulation.lanes import NATIVE_LANES, WIDTH, inner_kernel
from designer.numerics.simulation.machine import new_registers

OPERATION, TARGET, FIRST, SECOND, THIRD = range(5)
NONE = -1
# An operation is (immediate byte << 16) + (opcode map << 8) + opcode. One with a single input takes it as the second.
ADD, SUBTRACT, MULTIPLY, DIVIDE, BOTH, ROOT, MOVE = 0x158, 0x15C, 0x159, 0x15E, 0x154, 0x151, 0x110
SMALLER, LARGER = 0x15D, 0x15F  # the second, where neither is
EQUAL, LESS, AT_MOST = 0x0001C2, 0x1101C2, 0x1201C2  # all bits set where it holds; none for a NaN
FLOOR = 0x090309
CHOOSE = 0x34B  # the second where the third is set, else the first
FROM_TABLE = 0x219  # the column that stands in place of the third
OUTSIDE, END = -1, -2  # what the interpreter reads and writes between two pieces; the end of a piece
_MOST_BYTES = 80  # for one step: three loads, the operation, and a store with each

_STORE = 0x111
_REGISTERS = 16
_MEMORY, _CONSTANTS, _TABLE, _REGISTER = 7, 6, 2, -1  # rdi, rsi and rdx hold the pointers
_RETURN = (0xC5, 0xF8, 0x77, 0xC3)  # vzeroupper, ret
_NEVER = 2**31
# The cache's rows. Of each register: its cell, that cell's next use, and whether the memory lacks it. Of each column of
# the step in hand: its register.
_HELD, _DUE, _UNSAVED, _OPERAND = range(4)


@functools.cache
def _runs_here() -> bool:
    return (
        os.name == "posix" and platform.machine() in ("x86_64", "amd64") and get_host_cpu_features().get("avx", False)
    )


def _executable(size: int) -> np.ndarray | None:
    """Bytes that can be written and run. None on another processor, or where the system forbids it."""
    if not _runs_here():
        return None
    try:
        rights = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
        return np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE, rights), np.uint8)
    except OSError:
        return None


class Room(NamedTuple):
    """To write in. `text` is empty where machine code cannot run."""

    steps: np.ndarray  # (steps, 5)
    constants: np.ndarray  # (constants, NATIVE_LANES)
    text: np.ndarray
    names: np.ndarray  # for the caller
    starts: np.ndarray
    later: np.ndarray
    due: np.ndarray
    cache: np.ndarray


def room_for(steps: int, cells: int) -> Room:
    """For at most so many steps, as many constants, and so many other cells. With no steps, nothing is translated."""
    text = _executable(steps * _MOST_BYTES) if steps else None
    return Room(
        np.empty((steps, 5), np.int64),
        new_registers(steps * NATIVE_LANES // WIDTH + 1)[: steps * NATIVE_LANES].reshape(-1, NATIVE_LANES),
        np.zeros(0, np.uint8) if text is None else text,
        np.zeros(_REGISTERS, np.int64),
        np.zeros(steps + 1, np.int64),
        np.empty((steps, 5), np.int64),
        np.empty(cells + steps, np.int64),
        np.zeros((_OPERAND + 1, _REGISTERS), np.int64),
    )


@inner_kernel
def _write(text: np.ndarray, at: int, operation: int, register: int, first: int, base: int, offset: int) -> int:
    """The last operand is `offset` bytes from a pointer, or is that register. Gives where the next instruction goes."""
    is_register, table = base == _REGISTER, operation >> 8 & 3
    text[at] = 0xC4
    text[at + 1] = (register < 8) << 7 | 1 << 6 | (not is_register or offset < 8) << 5 | table
    text[at + 2] = (15 - first) << 3 | 0b101  # 256 bits of doubles
    text[at + 3] = operation & 0xFF
    text[at + 4] = (0xC0 | offset & 7 if is_register else 0x80 | base) | (register & 7) << 3
    at += 5
    for byte in range(0 if is_register else 4):
        text[at] = offset >> 8 * byte & 0xFF
        at += 1
    text[at] = operation >> 16
    return at + (table == 3 or operation & 0xFFFF == EQUAL)


@inner_kernel
def _with_cell(text: np.ndarray, at: int, operation: int, register: int, first: int, cell: int, constants: int) -> int:
    if cell >= constants:
        return _write(text, at, operation, register, first, _CONSTANTS, 8 * NATIVE_LANES * (cell - constants))
    return _write(text, at, operation, register, first, _MEMORY, 8 * WIDTH * cell)


@inner_kernel
def _next_uses(steps: np.ndarray, due: np.ndarray, later: np.ndarray) -> None:
    """Fills `later`, shaped like `steps`, with the next step that reads the value which each cell has after a step."""
    for cell in range(len(due)):
        due[cell] = _NEVER
    for index in range(len(steps) - 1, -1, -1):
        last = SECOND if steps[index, OPERATION] == FROM_TABLE else THIRD
        for column in range(TARGET, last + 1):
            cell = steps[index, column]
            if cell != NONE:
                later[index, column] = due[cell]
                due[cell] = _NEVER if column == TARGET else due[cell]
        for column in range(FIRST, last + 1):
            cell = steps[index, column]
            if cell != NONE:
                due[cell] = index


@inner_kernel
def _vacate(text: np.ndarray, at: int, cache: np.ndarray, register: int, constants: int) -> int:
    if cache[_UNSAVED, register]:
        at = _with_cell(text, at, _STORE, register, 0, cache[_HELD, register], constants)
    cache[_HELD, register], cache[_DUE, register], cache[_UNSAVED, register] = NONE, _NEVER, 0
    return at


@inner_kernel
def _holding(cache: np.ndarray, cell: int) -> int:
    for register in range(_REGISTERS):
        if cache[_HELD, register] == cell:
            return register
    return NONE


@inner_kernel
def _least_needed(cache: np.ndarray) -> int:
    found = 0
    for register in range(1, _REGISTERS):
        found = register if cache[_DUE, register] > cache[_DUE, found] else found
    return found


@inner_kernel
def encode(room: Room, count: int, lasting: int, constants: int) -> None:
    """Writes the pieces that the first `count` steps make into `text`, and where each begins into `starts`.

    Cells below `lasting` are always stored, and those from `constants` on are never written. The temporaries between
    are stored only if they are needed once they have left their register.
    """
    steps, later, text, cache = room.steps[:count], room.later, room.text, room.cache
    _next_uses(steps, room.due, later)
    at = pieces = np.int64(0)
    for register in range(_REGISTERS):
        _vacate(text, at, cache, register, constants)
    for index in range(len(steps)):
        operation, target, second = steps[index, OPERATION], steps[index, TARGET], steps[index, SECOND]
        if operation == END:
            for register in range(_REGISTERS):
                at = _vacate(text, at, cache, register, constants)
            for byte in _RETURN:
                text[at] = byte
                at += 1
            pieces += 1
            room.starts[pieces] = at
        if operation in (END, OUTSIDE):
            continue
        for column in (FIRST, THIRD, SECOND):
            cell, register = steps[index, column], NONE
            if cell != NONE and operation != FROM_TABLE:
                register = _holding(cache, cell)
                # The second is read straight from the memory, unless it is worth keeping.
                if register == NONE and (column != SECOND or (later[index, column] != _NEVER and cell < constants)):
                    register = _least_needed(cache)
                    at = _vacate(text, at, cache, register, constants)
                    at = _with_cell(text, at, MOVE, register, 0, cell, constants)
            if register != NONE:
                cache[_HELD, register], cache[_DUE, register] = cell, index
            cache[_OPERAND, column] = register
        for column in range(FIRST, THIRD + 1):
            register = cache[_OPERAND, column]
            if register != NONE:
                cache[_DUE, register] = later[index, column]
                if later[index, column] == _NEVER:
                    cache[_HELD, register], cache[_UNSAVED, register] = NONE, 0
        register, first = _least_needed(cache), max(0, cache[_OPERAND, FIRST])
        at = _vacate(text, at, cache, register, constants)
        coded = operation | cache[_OPERAND, THIRD] << 20 if operation == CHOOSE else operation
        if operation == FROM_TABLE:
            at = _write(text, at, coded, register, 0, _TABLE, 8 * steps[index, THIRD])
        elif cache[_OPERAND, SECOND] != NONE:
            at = _write(text, at, coded, register, first, _REGISTER, cache[_OPERAND, SECOND])
        else:
            at = _with_cell(text, at, coded, register, first, second, constants)
        if target < lasting:
            at = _with_cell(text, at, _STORE, register, 0, target, constants)
        if later[index, TARGET] != _NEVER:
            cache[_HELD, register], cache[_DUE, register] = target, later[index, TARGET]
            cache[_UNSAVED, register] = target >= lasting
