"""Evaluates a diagram at many points, a few dozen to an instruction.

A node's values are dropped once its last reader is done, and their slot is used again. That keeps the working space in
the processor's cache, which decides the speed.
"""

import numpy as np

from designer.numerics.diagrams.nodes import HIGH, LEVEL, LOW
from designer.numerics.kernels import kernel

LANES = 32
_OWN = 3  # A step is the slots of a node's variable, low and high, in a node's columns, and then its own.


@kernel
def allot_slots(nodes: np.ndarray, roots: np.ndarray, events: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The steps, the roots' slots, and the number of slots. The events, false and true come first, and stay."""
    last_reader = np.zeros(events + len(nodes), np.int32)
    for node in range(2, len(nodes)):
        last_reader[nodes[node, LEVEL]] = last_reader[events + nodes[node, LOW]] = node
        last_reader[events + nodes[node, HIGH]] = node
    for root in roots:
        last_reader[events + root] = 0
    steps, slot = np.empty((len(nodes) - 2, 4), np.uint32), np.arange(events + len(nodes))
    free, unused, count = np.empty(len(nodes), np.int64), 0, events + 2
    for node in range(2, len(nodes)):
        if unused:
            unused -= 1
            slot[events + node] = free[unused]
        else:
            slot[events + node], count = count, count + 1
        steps[node - 2, _OWN] = slot[events + node]
        for column in (LEVEL, LOW, HIGH):
            read = nodes[node, column] + (events if column != LEVEL else 0)
            steps[node - 2, column] = slot[read]
            if read >= events + 2 and last_reader[read] == node:
                free[unused], unused, last_reader[read] = slot[read], unused + 1, 0
    root_slots = np.empty(len(roots), np.int64)
    for index, root in enumerate(roots):
        root_slots[index] = slot[events + root]
    return steps, root_slots, count


@kernel
def evaluate(steps: np.ndarray, roots: np.ndarray, chances: np.ndarray, values: np.ndarray, result: np.ndarray) -> None:
    """`chances` is (events, sides, points), `result` (roots, sides, points), and `values` (slots * sides * LANES,).

    The sides are true, false, and perhaps a slope. Indexes are flat and unsigned, so that the loops are vectorised.
    """
    events, sides, points = chances.shape
    size, false, slope = np.uint64(sides * LANES), np.uint64(LANES), np.uint64(2 * LANES)
    for lane in range(LANES):
        values[(events * sides + 1) * LANES + lane] = values[(events + 1) * sides * LANES + lane] = 1.0
    for first in range(0, points, LANES):
        start, used = np.uint64(first), np.uint64(min(LANES, points - first))
        for event in range(events):
            for side in range(sides):
                given, into = chances[event, side], np.uint64((event * sides + side) * LANES)
                for at in range(used):
                    values[into + at] = given[start + at]
        for step in range(len(steps)):
            own, variable = steps[step, _OWN] * size, steps[step, LEVEL] * size
            low, high = steps[step, LOW] * size, steps[step, HIGH] * size
            for at in range(used):
                yes, no = values[variable + at], values[variable + false + at]
                holds = yes * values[high + at] + no * values[low + at]
                values[own + false + at] = yes * values[high + false + at] + no * values[low + false + at]
                values[own + at] = holds
            if sides > 2:
                for at in range(used):
                    # The smaller side loses fewer digits.
                    rise, fall = (
                        values[high + at] - values[low + at],
                        values[low + false + at] - values[high + false + at],
                    )
                    values[own + slope + at] = (
                        values[variable + at] * values[high + slope + at]
                        + values[variable + false + at] * values[low + slope + at]
                        + values[variable + slope + at] * (rise if values[low + at] < 0.5 else fall)
                    )
        for root in range(len(roots)):
            for side in range(sides):
                found, source = result[root, side], np.uint64((roots[root] * sides + side) * LANES)
                for at in range(used):
                    found[start + at] = values[source + at]
