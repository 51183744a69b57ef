"""A whole structure as one flat diagram, built once and evaluated for any probabilities."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from designer.numerics.diagrams import building, lanes
from designer.numerics.diagrams.logic import Gate, Logic
from designer.numerics.diagrams.modules import split
from designer.numerics.diagrams.nodes import HIGH, LEVEL, LOW
from designer.numerics.kernels import kernel

VARIABLE = LEVEL  # In a finished diagram, that column names the variable.
TRUE_SIDE, FALSE_SIDE, SLOPE = range(3)


class Diagram:
    """`nodes` rows are (variable, low, high). Variable v < `events` is that event; above, it is node v - `events`.

    `modules` holds each module's (first node, end, root, variables by level), innermost first. `smallest` spends
    several builds on finding a small one.
    """

    def __init__(
        self, logic: Logic, roots: Sequence[int], events: int, most_nodes: int, smallest: bool = False
    ) -> None:
        gates, modules = split(logic, roots)
        position = {index: rank for rank, index in enumerate(gates)}
        variable = {index: gate.number for index, gate in gates.items() if gate.op == "event"}
        pieces = [np.zeros((2, 3), np.int32)]
        self.events = events
        self.modules: list[tuple[int, int, int, np.ndarray]] = []
        size = 2  # false and true
        # Each module is built alone, joins the one array, and is then a single variable of the modules around it.
        for tops in [*([index] for index in gates if index in modules), list(roots)]:
            inner = {index: gates[index] for index in sorted(_inside(gates, tops, variable), key=position.__getitem__)}
            nodes, found, order = (building.smallest if smallest else building.build)(inner, tops, most_nodes)
            variables = np.array([variable[index] for index in order], np.int32)
            nodes = nodes[2:]
            nodes[:, VARIABLE] = variables[nodes[:, LEVEL]]
            for links in (nodes[:, LOW:], found):
                links[links > 1] += size - 2
            pieces.append(nodes)
            self.modules.append((size, size + len(nodes), int(found[0]), variables))
            variable[tops[0]] = events + int(found[0])
            if (size := size + len(nodes)) > most_nodes:
                raise building.too_large(most_nodes)
        self.roots = found
        self.nodes = np.concatenate(pieces)

    def probabilities(self, chances: np.ndarray) -> np.ndarray:
        """From (designs, events, 2) chances of each event being [true, false], the same for each root."""
        return _evaluate(self.nodes, self.roots, np.ascontiguousarray(chances, dtype=float))

    def at_points(self, chances: np.ndarray) -> np.ndarray:
        """From (events, sides, points) to (roots, sides, points), many points to an instruction.

        The sides are true and false, and may be followed by a slope of the true side, which is carried to the roots.
        """
        _, sides, points = chances.shape
        if points == 1 and sides == 2:
            return self.probabilities(chances.transpose(2, 0, 1)).transpose(1, 2, 0)
        steps, roots, slots = self._program
        result = np.empty((len(roots), sides, points))
        lanes.evaluate(steps, roots, chances, np.zeros(slots * sides * lanes.LANES), result)
        return result

    @cached_property
    def _program(self) -> tuple[np.ndarray, np.ndarray, int]:
        return lanes.allot_slots(self.nodes, self.roots, self.events)

    def cheapest(self, costs: np.ndarray) -> np.ndarray:
        """From the (events, 2) costs of making each event [true, false], the least cost of making each root true."""
        values = np.concatenate([costs, [[np.inf, 0.0], [0.0, np.inf]], np.empty((len(self.nodes) - 2, 2))])
        _fill_costs(self.nodes, values)
        return values[self.events + self.roots, TRUE_SIDE]

    def sensitivities(self, chances: np.ndarray, root: int) -> np.ndarray:
        """The derivative of one root's probability by each event's, for (events, 2) chances."""
        return _derivatives(self.nodes, self.roots[root], self.node_chances(chances))[: self.events]

    def node_chances(self, chances: np.ndarray) -> np.ndarray:
        """The events' chances followed by the nodes'."""
        values = np.empty((self.events + len(self.nodes), 2))
        values[: self.events] = chances
        _fill(self.nodes, values)
        return values


def _inside(gates: dict[int, Gate], tops: list[int], variables: dict[int, int]) -> set[int]:
    found: set[int] = set()
    pending = list(tops)
    while pending:
        index = pending.pop()
        if index not in found and index not in variables:
            found.add(index)
            pending += gates[index].inputs
    return found


@kernel
def _fill(nodes: np.ndarray, values: np.ndarray) -> None:
    # Both chances are summed, so neither is ever taken from 1.
    own = values[len(values) - len(nodes) :]
    own[0, 0], own[0, 1], own[1, 0], own[1, 1] = 0.0, 1.0, 1.0, 0.0
    for node in range(2, len(nodes)):
        # Unsigned, so that the kernel does not test for indexes from the end.
        variable, low, high = (
            np.uint32(nodes[node, VARIABLE]),
            np.uint32(nodes[node, LOW]),
            np.uint32(nodes[node, HIGH]),
        )
        true, false = values[variable, TRUE_SIDE], values[variable, FALSE_SIDE]
        for side in range(2):
            own[node, side] = true * own[high, side] + false * own[low, side]


@kernel
def _fill_costs(nodes: np.ndarray, values: np.ndarray) -> None:
    own = values[len(values) - len(nodes) :]
    for node in range(2, len(nodes)):
        variable, low, high = nodes[node, VARIABLE], nodes[node, LOW], nodes[node, HIGH]
        for side in range(2):
            by_high, by_low = (
                values[variable, TRUE_SIDE] + own[high, side],
                values[variable, FALSE_SIDE] + own[low, side],
            )
            own[node, side] = min(by_high, by_low)


@kernel
def _evaluate(nodes: np.ndarray, roots: np.ndarray, chances: np.ndarray) -> np.ndarray:
    designs, events, _ = chances.shape
    values, result = np.empty((events + len(nodes), 2)), np.empty((designs, len(roots), 2))
    for design in range(designs):
        for event in range(events):
            values[event, 0], values[event, 1] = chances[design, event, 0], chances[design, event, 1]
        _fill(nodes, values)
        for root in range(len(roots)):
            for side in range(2):
                result[design, root, side] = min(1.0, values[events + roots[root], side])
    return result


@kernel
def _derivatives(nodes: np.ndarray, root: int, values: np.ndarray) -> np.ndarray:
    """From the root down, `weight` gathers the root's derivative by each node's probability and each event's."""
    events = len(values) - len(nodes)
    weight = np.zeros(len(values))
    weight[events + root] = 1
    for node in range(len(nodes) - 1, 1, -1):
        variable, low, high = nodes[node, VARIABLE], events + nodes[node, LOW], events + nodes[node, HIGH]
        # The smaller side loses fewer digits.
        rise = values[high, 0] - values[low, 0] if values[low, 0] < 0.5 else values[low, 1] - values[high, 1]
        weight[variable] += weight[events + node] * rise
        weight[high] += weight[events + node] * values[variable, TRUE_SIDE]
        weight[low] += weight[events + node] * values[variable, FALSE_SIDE]
    return weight
