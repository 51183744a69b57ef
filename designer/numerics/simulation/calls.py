"""Advances a program that has calls: to the integrator, to co-simulation units, or to Python."""

from collections.abc import Callable

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation.integration import integrate, work_registers
from designer.numerics.simulation.lanes import WIDTH, inner_kernel
from designer.numerics.simulation.units import NO_UNITS, Units, step_unit

PythonCall = Callable[[int, np.ndarray], None]  # takes the function's number, and changes its (registers, lanes) frame
_STATE_COUNT = 3  # a column of `Code.equations`


def room_for(code: op.Code) -> tuple[np.ndarray, np.ndarray]:
    """The program's registers and the integrator's. Many short advances can share them."""
    most_states = code.equations[:, _STATE_COUNT].max(initial=0)
    return op.new_registers(code.registers), op.new_registers(work_registers(most_states))


def advance(
    code: op.Code,
    states: np.ndarray,
    first_step: int,
    table: np.ndarray,
    trace: np.ndarray,
    python: PythonCall,
    units: Units = NO_UNITS,
    room: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """As `machine.advance`. Gives what the integrator reported for each of the equations.

    With `units`, there is one row of `states` for each of their lanes.
    """
    (memory, work), reports = room or room_for(code), np.zeros(len(code.equations), np.int64)
    for start in range(0, len(states), WIDTH):
        batch, traced = states[start : start + WIDTH], trace[start : start + WIDTH]
        op.into_lanes(batch, memory)
        row, at = 0, code.span.first
        while True:
            row, at = _until_python(code, memory, work, first_step, table, traced, row, at, units, reports)
            if row == len(table):
                break
            number, size = map(int, code.constants[at])
            frame = memory[code.instructions[at, op.RESULT] :][: size * WIDTH].reshape(size, WIDTH)
            python(number, frame[:, : len(batch)])
            frame[:, len(batch) :] = frame[:, len(batch) - 1, None]
            at += 1
        op.out_of_lanes(memory, batch)
    return reports


@inner_kernel
def _until_python(
    code: op.Code,
    memory: np.ndarray,
    work: np.ndarray,
    first_step: int,
    table: np.ndarray,
    trace: np.ndarray,
    row: int,
    at: int,
    units: Units,
    reports: np.ndarray,
) -> tuple[int, int]:
    one_row = table[:1]
    while True:
        row, at = op.execute(code, code.span, memory, first_step, table, trace, row, at)
        if row == len(table) or code.instructions[at, op.OPERATION] == op.CALL_PYTHON:
            return row, at
        number, frame = int(code.constants[at, op.K]), np.int64(code.instructions[at, op.RESULT])
        if code.instructions[at, op.OPERATION] == op.INTEGRATE:
            reports[number] |= integrate(code, number, frame, memory, work, one_row, trace)
        else:
            step_unit(units, number, frame, memory)
        at += 1
