"""From a listing to the interpreter's arrays: drops what nothing needs, and gives each result a register.

The registers are, in order: the persistent ones, the frames of calls, the results that are worked out once, and the
temporaries.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation.lanes import WIDTH

ALIAS = -1  # No operation: it only names a register in which a call leaves a result.


class Slot(NamedTuple):
    """A persistent register (`persistent`), or the result of instruction `number`."""

    number: int
    persistent: bool = False


Instruction = tuple[int, tuple[Slot, ...], float, float]  # operation, inputs, k, m
Placed = tuple[Instruction, int]  # with the register that it writes


class Derivative(NamedTuple):
    code: op.Code
    frame: int  # where its registers start among the frames
    states: int
    switches: bool


@dataclass
class Listing:
    """Instructions in the order of their making, so each follows its inputs."""

    initial: list[float] = field(default_factory=list)
    instructions: list[Instruction] = field(default_factory=list)
    steady: set[Slot] = field(default_factory=set)  # what stays the same throughout an advance
    updates: dict[Slot, Slot] = field(default_factory=dict)
    effects: list[Placed] = field(default_factory=list)  # run at the end of each step, before the updates
    framed: dict[Slot, int] = field(default_factory=dict)  # results that have their place in a frame
    frame_registers: int = 0
    derivatives: list[Derivative] = field(default_factory=list)
    data: list[float] = field(default_factory=list)


def assemble(listing: Listing, effects: list[Placed]) -> op.Code:
    instructions, persistent = listing.instructions, len(listing.initial)
    last_use = _last_uses(listing, effects)
    live = sorted(slot for slot in last_use if not slot.persistent)
    once, body = [s for s in live if s in listing.steady], [s for s in live if s not in listing.steady]
    place = {slot: persistent + position for slot, position in listing.framed.items()}
    place |= {slot: register for register, slot in enumerate(once, persistent + listing.frame_registers)}
    for state, new in listing.updates.items():  # Where nothing reads the old value afterwards, it is overwritten.
        if new not in place and last_use.get(state, -1) <= new.number:
            place[new] = state.number
    body.sort(key=lambda slot: slot in place or not _goes_first(instructions[slot.number], listing.steady))
    registers = _place_temporaries(
        instructions, body, place, last_use, persistent + listing.frame_registers + len(once)
    )
    placed = [(instructions[s.number], place[s]) for s in (*once, *body) if instructions[s.number][0] != ALIAS]
    placed += effects
    placed += [((op.COPY, (new,), 0, 0), s.number) for s, new in listing.updates.items() if place[new] != s.number]
    rows = [
        [operation, result, *[s.number if s.persistent else place[s] for s in inputs], 0, 0, 0][:5]
        for (operation, inputs, _, _), result in placed
    ]
    table = np.array(rows, np.int32).reshape(-1, 5)
    table[:, op.RESULT :] *= WIDTH
    constants = np.array([instruction[2:] for instruction, _ in placed], float).reshape(-1, 2)
    span, equations = op.Span(0, len(once), len(placed)), []
    for derivative in listing.derivatives:
        moved = derivative.code.instructions.copy()
        moved[:, op.RESULT :] += (persistent + derivative.frame) * WIDTH
        equations.append([*(len(table) + at for at in derivative.code.span), derivative.states, derivative.switches])
        table, constants = np.vstack([table, moved]), np.vstack([constants, derivative.code.constants])
    data = np.array(listing.data, float)
    return op.Code(table, constants, data, span, registers, np.array(equations, np.int64).reshape(-1, 5))


def _goes_first(instruction: Instruction, steady: set[Slot]) -> bool:
    """These wait for nothing else in the step. In their own places they would cut the machine code into pieces."""
    operation, inputs, _, _ = instruction
    return operation == op.RECALL or (operation in (op.RANDOM, op.GAUSSIAN) and steady.issuperset(inputs))


def _last_uses(listing: Listing, effects: list[Placed]) -> dict[Slot, float]:
    """The last instruction that reads each slot, or infinity for the end of the step. Others are not needed."""
    at_the_end = [*listing.updates.values(), *(slot for (_, inputs, _, _), _ in effects for slot in inputs)]
    last_use: dict[Slot, float] = dict.fromkeys(at_the_end, math.inf)
    for index in range(len(listing.instructions) - 1, -1, -1):
        if (index, False) in last_use:  # Equal to the instruction's Slot, and quicker to make.
            for slot in listing.instructions[index][1]:
                last_use.setdefault(slot, index)
    return last_use


def _place_temporaries(
    instructions: list[Instruction], body: list[Slot], place: dict[Slot, int], last_use: dict[Slot, float], first: int
) -> int:
    """Gives the count of all registers. Reusing them keeps the whole program in the processor's first cache."""
    free: list[int] = []
    registers = first
    for slot in body:
        for given in dict.fromkeys(instructions[slot.number][1]):
            if last_use[given] == slot.number and place.get(given, -1) >= first:
                free.append(place[given])
        if slot not in place:
            if not free:
                free.append(registers)
                registers += 1
            place[slot] = free.pop()
    return registers
