"""Steps FMI co-simulation units from the kernel, through the addresses of their C functions.

A unit's frame holds its outputs, then the seconds to go, then its inputs, a register each.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from designer.numerics.simulation.lanes import WIDTH, inner_kernel, intrinsic

# The types in which values cross, by number. FMI 2 has 32-bit booleans, and FMI 3 has them in one byte.
C_TYPES = ("float64", "float32", "int64", "int32", "int16", "int8", "uint64", "uint32", "uint16", "uint8")
OK, WARNING, DISCARD, ERROR, FATAL = range(5)  # the standard's statuses
ENDED = 6  # The unit asked for the simulation to end.
SPARED = 7  # An input was not finite. The simulation has failed anyway, and the unit might hang on it.
# The columns of `Units.units`. Its accesses from SETS to GETS write inputs, and those from GETS to END read outputs.
VERSION, DO_STEP, OUTPUTS, SETS, GETS, END = range(6)
# The columns of `Units.accesses`: one call that moves VALUES values of one type, from POSITION in the frame on.
FUNCTION, REFERENCES, REFERENCE_COUNT, VALUES, C_TYPE, IS_BOOLEAN, POSITION = range(7)


class Units(NamedTuple):
    units: np.ndarray  # (units, 6)
    accesses: np.ndarray  # (accesses, 7)
    instances: np.ndarray  # (units, lanes): addresses, for only as many lanes as are in use
    statuses: np.ndarray  # (units, lanes): OK, or why the instance was given up
    steps_taken: np.ndarray  # (units,)
    buffer: np.ndarray  # float64, with room for the largest access and for four results of a step


_EMPTY = np.zeros((0, 0), np.int64)
NO_UNITS = Units(_EMPTY, _EMPTY, _EMPTY, _EMPTY, np.zeros(0, np.int64), np.zeros(0))


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    """Calls a C function that returns a status. An int64 stands for a pointer or a size."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = [builder.extract_value(given[1], at) for at in range(len(arguments))]
        function = ir.FunctionType(ir.IntType(32), [value.type for value in values])
        return builder.call(builder.inttoptr(given[0], function.as_pointer()), values)

    return types.int32(address, arguments), emit


@inner_kernel
def _put(buffer: np.ndarray, at: int, c_type: int, value: float) -> None:
    """Signed and unsigned integers of one size have the same bits."""
    if c_type == 1:
        buffer.view(np.float32)[at] = value
    elif c_type % 4 == 2:
        buffer.view(np.int64)[at] = np.int64(np.rint(value))
    elif c_type % 4 == 3:
        buffer.view(np.int32)[at] = np.int64(np.rint(value))
    elif c_type % 4 == 0:
        buffer.view(np.int16)[at] = np.int64(np.rint(value))
    else:
        buffer.view(np.int8)[at] = np.int64(np.rint(value))


@inner_kernel
def _get(buffer: np.ndarray, at: int, c_type: int) -> float:
    if c_type == 1:
        return np.float64(buffer.view(np.float32)[at])
    if c_type % 4 == 2:
        value, bits = np.float64(buffer.view(np.int64)[at]), 64
    elif c_type % 4 == 3:
        value, bits = np.float64(buffer.view(np.int32)[at]), 32
    elif c_type % 4 == 0:
        value, bits = np.float64(buffer.view(np.int16)[at]), 16
    else:
        value, bits = np.float64(buffer.view(np.int8)[at]), 8
    return value + 2.0**bits if c_type >= 6 and value < 0 else value


@inner_kernel
def step_unit(linked: Units, number: int, frame: int, memory: np.ndarray) -> None:
    """In each lane: set the inputs, take one step, get the outputs. An instance that fails gives NaN from then on."""
    units, accesses, buffer = linked.units, linked.accesses, linked.buffer
    outputs, address = units[number, OUTPUTS], np.int64(buffer.ctypes.data)
    seconds = memory[frame + outputs * WIDTH]
    if seconds == 0:
        return
    now = linked.steps_taken[number] * seconds
    linked.steps_taken[number] += 1
    for lane in range(linked.instances.shape[1]):
        instance, status = linked.instances[number, lane], linked.statuses[number, lane]
        for at in range(units[number, SETS], units[number, END]):
            if at == units[number, GETS] and status <= WARNING:
                if units[number, VERSION] == 2:
                    status = _call(units[number, DO_STEP], (instance, now, seconds, np.int32(1)))
                else:  # Its four results: an event is pending, it wants to end, it returned early, and its time.
                    buffer[1] = 0
                    results = (address, address + 8, address + 16, address + 24)
                    status = _call(units[number, DO_STEP], (instance, now, seconds, np.int32(1), *results))
                    status = ENDED if status <= WARNING and buffer[1] != 0 else status
            count, c_type = accesses[at, VALUES], accesses[at, C_TYPE]
            first, sets = frame + accesses[at, POSITION] * WIDTH + lane, at < units[number, GETS]
            for index in range(count if sets else 0):
                value = memory[first + index * WIDTH]
                status = status if np.isfinite(value) or status > WARNING else SPARED
                if c_type == 0:
                    buffer[index] = value
                else:
                    _put(buffer, index, c_type, 1.0 * (value != 0) if accesses[at, IS_BOOLEAN] else value)
            if status > WARNING:
                break
            # FMI 2 has no last argument, and C lets a caller pass one too many.
            given = (instance, accesses[at, REFERENCES], accesses[at, REFERENCE_COUNT], address, count)
            status = _call(accesses[at, FUNCTION], given)
            for index in range(0 if sets else count):
                value = _get(buffer, index, c_type) if c_type else buffer[index]
                memory[first + index * WIDTH] = 1.0 * (value != 0) if accesses[at, IS_BOOLEAN] else value
        if status > WARNING:
            linked.statuses[number, lane] = status
            for index in range(outputs):
                memory[frame + index * WIDTH + lane] = np.nan
        if status == FATAL:  # No instance of it may be called again.
            for other in range(linked.statuses.shape[1]):
                linked.statuses[number, other] = FATAL
