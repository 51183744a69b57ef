"""Moves some of a program's constants into persistent registers, so that each simulation can have its own."""

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation.lanes import WIDTH

_Row = tuple[int, int, int, int, int, float, float]  # operation, result, a, b, c, k, m
_SPARE = 3


def can_dial(code: op.Code, varying: np.ndarray) -> bool:
    """`varying` marks constants, as (instructions, 2)."""
    operations = code.instructions[:, op.OPERATION]
    is_linear = np.isin(operations, (op.CONSTANT, op.SCALE, op.BLEND, op.BLEND_ONTO))
    is_tolerance = (operations == op.VOTE) & (code.constants[:, op.M] == 0) & ~varying[:, op.M]
    rows = varying[:, op.K] | varying[:, op.M]
    return bool((is_linear | is_tolerance)[rows].all() and not rows[code.span.end :].any())


def with_dials(code: op.Code, persistent: int, varying: np.ndarray) -> op.Code:
    """The marked constants are read from new persistent registers, in their order, after the program's own."""
    count = int(varying.sum())
    dials = WIDTH * (persistent - 1 + np.cumsum(varying).reshape(-1, 2))
    spare = [WIDTH * (code.registers + count + at) for at in range(_SPARE)]
    moved = code.instructions.copy()
    moved[:, op.RESULT :] += np.where(moved[:, op.RESULT :] >= persistent * WIDTH, count * WIDTH, 0).astype(np.int32)
    rows: list[_Row] = []
    starts = [0]
    for instruction, numbers, marks, own in zip(moved.tolist(), code.constants.tolist(), varying, dials.tolist()):
        row = (*instruction, *numbers)
        rows += (
            _rewritten(row, [dial if mark else None for dial, mark in zip(own, marks)], spare) if any(marks) else [row]
        )
        starts.append(len(rows))
    table, equations = np.array(rows, float).reshape(-1, 7), code.equations.copy()
    equations[:, :3] = np.array(starts)[equations[:, :3]]
    span = op.Span(*(starts[at] for at in code.span))
    registers = code.registers + count + _SPARE
    return op.Code(table[:, :5].astype(np.int32), table[:, 5:].copy(), code.data, span, registers, equations)


def _rewritten(row: _Row, dials: list[int | None], spare: list[int]) -> list[_Row]:
    operation, result, a, b, c, k, m = row
    for_k, for_m = dials
    if operation == op.CONSTANT:
        return [(op.COPY, result, for_k or 0, 0, 0, 0, 0)]
    if operation == op.VOTE:  # in units of the tolerance
        scaled: list[_Row] = [(op.DIVIDE, to, given, for_k or 0, 0, 0, 0) for to, given in zip(spare, (a, b, c))]
        x, y, z = spare
        return [*scaled, (op.VOTE, x, x, y, z, 1, 0), (op.MULTIPLY, result, x, for_k or 0, 0, 0, 0)]
    rows: list[_Row] = []
    if for_k is not None:
        rows.append((op.MULTIPLY, spare[0], a, for_k, 0, 0, 0))
        a, k = spare[0], 1
    if for_m is not None and operation == op.SCALE:
        operation, b, m = op.BLEND, for_m, 1
    elif for_m is not None:
        rows.append((op.MULTIPLY, spare[1], b, for_m, 0, 0, 0))
        b, m = spare[1], 1
    return [*rows, (operation, result, a, b, c, k, m)]
