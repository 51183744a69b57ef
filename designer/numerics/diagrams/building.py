"""Builds one module's diagram. No variable order suits every structure, so several race in growing turns."""

import functools
from collections.abc import Sequence

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.diagrams.logic import Gate
from designer.numerics.diagrams.nodes import AND, NODES, OR, TERMINAL_LEVEL, WORK, XOR, Store, keep_only, run_steps
from designer.numerics.diagrams.orders import candidate_orders

_FIRST_TURN = 30_000  # steps of work: most modules are done within it, by the first order
_WORK_PER_NODE = 4  # An attempt that needs more for each node allowed is taken to be hopeless.
_TURNS_BEHIND = 3  # Each turn doubles the work, so each place behind the leader gets an eighth.
_TURNS_FOR_A_SMALLER = 4
_GROWTH = 4
_WORTH_COLLECTING = 0.7  # If more of a full store is alive, collecting its garbage again and again would not end.
_OPERATIONS = {"and": AND, "or": OR, "xor": XOR}


def build(gates: dict[int, Gate], roots: Sequence[int], most_nodes: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Nodes, the roots' nodes, and the input at each level. Inputs that `gates` does not list are the variables."""
    attempts: list[_Attempt] = []
    for order in candidate_orders(gates, roots):
        attempts.append(_Attempt(gates, roots, order, most_nodes))
        if attempts[-1].take_turn():
            return attempts[-1].result()
    turns = 1
    while attempts and (work := _FIRST_TURN << turns) < _WORK_PER_NODE * most_nodes:
        turns += 1
        attempts.sort(key=functools.cmp_to_key(_behind))
        if work > most_nodes // 3:  # Their stores are now large, so only the best two, and then one, are kept.
            del attempts[2 if work < most_nodes else 1 :]
        # Progress is a fair guess of the winner, but no more, so those behind keep running.
        for rank, attempt in enumerate(attempts):
            while len(attempt.progress) < max(turns - _TURNS_BEHIND * rank, 2) and not attempt.overflowed:
                if attempt.take_turn():
                    return attempt.result()
        attempts = [attempt for attempt in attempts if not attempt.overflowed]
    raise too_large(most_nodes)


def smallest(gates: dict[int, Gate], roots: Sequence[int], most_nodes: int) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """As `build`, but of all the orders that finish soon, the one with the fewest nodes."""
    found = [build(gates, roots, most_nodes)]
    if len(found[0][0]) > 2 * len(found[0][2]) + 2:
        for order in candidate_orders(gates, roots):
            attempt = _Attempt(gates, roots, order, most_nodes)
            if any(attempt.take_turn() for _ in range(_TURNS_FOR_A_SMALLER) if not attempt.overflowed):
                found.append(attempt.result())
    return min(found, key=lambda result: len(result[0]))


def _behind(one: "_Attempt", other: "_Attempt") -> int:
    """Compared after equal work, or the leader would lead for ever."""
    common = min(len(one.progress), len(other.progress)) - 1
    return other.progress[common] - one.progress[common]


def too_large(most_nodes: int) -> DesignerError:
    return DesignerError(
        f"the decision diagram is past the limit of {most_nodes} nodes. Raise `max_nodes` (about 60 bytes each), "
        "or split the structure into parts that share fewer components."
    )


class _Attempt:
    """One order's build. `values` has the node of each slot: false, true, the variables, then each step's result.

    `progress` has the steps that were done by the end of each turn.
    """

    def __init__(self, gates: dict[int, Gate], roots: Sequence[int], order: list[int], most_nodes: int) -> None:
        self.order, self.most_nodes = order, most_nodes
        self.steps, self.roots = _steps(gates, roots, order)
        leaves = len(order) + 2
        self.values = np.zeros(leaves + len(self.steps), np.int32)
        self.values[:leaves] = np.arange(leaves)
        variables = [(TERMINAL_LEVEL, 0, 0), (TERMINAL_LEVEL, 1, 1), *((level, 0, 1) for level in range(len(order)))]
        self.store = Store(max(leaves, min(most_nodes, 16 * len(self.values))), np.array(variables, np.int32))
        self.done = 0
        self.progress: list[int] = []
        self.overflowed = False

    def take_turn(self) -> bool:
        """Each turn doubles the work done so far."""
        done = self._run(_FIRST_TURN << len(self.progress))
        self.progress.append(self.done)
        return done

    def _run(self, most_work: int) -> bool:
        while True:
            store = self.store
            self.done = run_steps(*store.arrays(), self.steps, self.values, self.done, len(self.order), most_work)
            if self.done == len(self.steps) or store.used[WORK] > most_work:
                return self.done == len(self.steps)
            if len(store.nodes) < self.most_nodes:
                self.store = Store(min(self.most_nodes, _GROWTH * len(store.nodes)), store.nodes)
            else:
                live = np.union1d(self.steps[self.done :, 1:], self.roots)
                nodes, self.values[live] = keep_only(store.nodes, store.used[NODES], self.values[live])
                if len(nodes) > _WORTH_COLLECTING * self.most_nodes:
                    self.overflowed = True
                    return False
                self.store = Store(self.most_nodes, nodes)
            self.store.used[WORK] = store.used[WORK]

    def result(self) -> tuple[np.ndarray, np.ndarray, list[int]]:
        nodes, roots = keep_only(self.store.nodes, self.store.used[NODES], self.values[self.roots])
        return nodes, roots, self.order


def _steps(gates: dict[int, Gate], roots: Sequence[int], order: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """The gates as rows (operation, slot, slot), and the roots' slots.

    Inputs join from the lowest in the order up, which keeps each step small. `top` is the first level that each reads.
    """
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
            # reached[k]: at least k of the inputs seen so far. Counts that can no longer matter are not kept up.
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
