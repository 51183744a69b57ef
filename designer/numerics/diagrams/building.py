"""Builds one module's diagram. No variable order suits every structure, so several race in growing turns."""

from collections.abc import Sequence

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.diagrams.logic import Gate
from designer.numerics.diagrams.nodes import AND, OR, TERMINAL_LEVEL, XOR, Store, keep_only, run_steps
from designer.numerics.diagrams.orders import candidate_orders

_FIRST_TURN = 30_000
_WORK_PER_NODE = 4
_OPERATIONS = {"and": AND, "or": OR, "xor": XOR}


def build(gates: dict[int, Gate], roots: Sequence[int], most_nodes: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Nodes, the roots' nodes, and the input at each level. Inputs that `gates` does not list are the variables."""
    attempts: list[_Attempt] = []
    turn = _FIRST_TURN
    for order in candidate_orders(gates, roots):
        attempts.append(_Attempt(gates, roots, order, most_nodes))
        if attempts[-1].run(turn):
            return attempts[-1].result()
    while attempts and turn < _WORK_PER_NODE * most_nodes:
        turn *= 2
        attempts.sort(key=lambda attempt: -attempt.at)
        if turn > most_nodes // 3:
            del attempts[2 if turn < most_nodes else 1 :]
        # Progress is a fair guess of the winner, so those behind get shorter turns.
        for rank, attempt in enumerate(attempts):
            if attempt.run(turn >> 2 * rank):
                return attempt.result()
        attempts = [attempt for attempt in attempts if not attempt.overflowed]
    raise too_large(most_nodes)


def too_large(most_nodes: int) -> DesignerError:
    return DesignerError(
        f"the decision diagram is past the limit of {most_nodes} nodes. Raise `max_nodes` (about 60 bytes each), "
        "or split the structure into parts that share fewer components."
    )


class _Attempt:
    def __init__(self, gates: dict[int, Gate], roots: Sequence[int], order: list[int], most_nodes: int) -> None:
        self.order, self.most_nodes = order, most_nodes
        self.steps, self.roots = _steps(gates, roots, order)
        fixed = len(order) + 2
        self.values = np.zeros(fixed + len(self.steps), np.int32)
        self.values[:fixed] = np.arange(fixed)
        variables = [(TERMINAL_LEVEL, 0, 0), (TERMINAL_LEVEL, 1, 1), *((level, 0, 1) for level in range(len(order)))]
        self.store = Store(max(fixed, min(most_nodes, 16 * len(self.values))), np.array(variables, np.int32))
        self.at = 0
        self.overflowed = False

    def run(self, most_work: int) -> bool:
        while True:
            store = self.store
            self.at = run_steps(*store.arrays(), self.steps, self.values, self.at, len(self.order), most_work)
            if self.at == len(self.steps) or store.used[1] > most_work:
                return self.at == len(self.steps)
            if len(store.nodes) < self.most_nodes:
                self.store = Store(min(self.most_nodes, 4 * len(store.nodes)), store.nodes)
            else:
                live = np.union1d(self.steps[self.at :, 1:], self.roots)
                nodes, self.values[live] = keep_only(store.nodes, store.used[0], self.values[live])
                if self.overflowed or len(nodes) > 0.7 * self.most_nodes:
                    self.overflowed = True
                    return False
                self.store = Store(self.most_nodes, nodes)
            self.store.used[1] = store.used[1]

    def result(self) -> tuple[np.ndarray, np.ndarray, list[int]]:
        nodes, roots = keep_only(self.store.nodes, self.store.used[0], self.values[self.roots])
        return nodes, roots, self.order


def _steps(gates: dict[int, Gate], roots: Sequence[int], order: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The gates as binary operations. Inputs join from the lowest in the order up, which keeps each step small."""
    slot = {index: level + 2 for level, index in enumerate(order)}
    top = {index: level for level, index in enumerate(order)}
    steps: list[tuple[int, int, int]] = []

    def step(op: int, one: int, other: int) -> int:
        steps.append((op, one, other))
        return len(order) + 1 + len(steps)

    for index, gate in gates.items():
        top[index] = min((top[child] for child in gate.inputs), default=0)
        inputs = [slot[child] for child in sorted(gate.inputs, key=lambda child: -top[child])]
        if gate.op == "constant":
            slot[index] = gate.number
        elif gate.op == "not":
            slot[index] = step(XOR, inputs[0], 1)
        elif gate.op == "atleast":
            reached = [1] + [0] * gate.number
            for seen, value in enumerate(inputs, 1):
                for count in range(min(seen, gate.number), max(0, gate.number - len(inputs) + seen - 1), -1):
                    reached[count] = step(OR, reached[count], step(AND, value, reached[count - 1]))
            slot[index] = reached[-1]
        else:
            slot[index] = inputs[0]
            for value in inputs[1:]:
                slot[index] = step(_OPERATIONS[gate.op], slot[index], value)
    return np.array(steps, np.int32).reshape(-1, 3), np.array([slot[root] for root in roots])
