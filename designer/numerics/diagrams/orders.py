"""Variable orders for a module. Each is the best by far on some real trees, and hopeless on others."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from designer.numerics.diagrams.logic import Gate

_WIDE_GATE = 50


def candidate_orders(gates: dict[int, Gate], roots: Sequence[int]) -> Iterator[list[int]]:
    yield _fewest_new_first(gates, roots)
    weight: dict[int, float] = {}
    for index, gate in gates.items():
        weight[index] = min(1e300, sum(weight.get(child, 1.0) for child in gate.inputs))
    heaviest_first = _depth_first(gates, roots, lambda child: -weight.get(child, 1.0))
    yield _pulled_together(gates, heaviest_first)
    yield heaviest_first
    yield _depth_first(gates, roots, lambda child: 0)


def _depth_first(gates: dict[int, Gate], roots: Sequence[int], priority: Callable[[int], float]) -> list[int]:
    seen: dict[int, None] = {}
    pending = list(reversed(roots))
    while pending:
        index = pending.pop()
        if index not in seen:
            seen[index] = None
            if index in gates:
                pending += sorted(gates[index].inputs, key=priority)[::-1]
    return [index for index in seen if index not in gates]


def _fewest_new_first(gates: dict[int, Gate], roots: Sequence[int]) -> list[int]:
    """Depth first, always into the input that brings the fewest variables not yet placed."""
    variables = _depth_first(gates, roots, lambda child: 0)
    support = {index: 1 << bit for bit, index in enumerate(variables)}
    for index, gate in gates.items():
        support[index] = 0
        for child in gate.inputs:
            support[index] |= support[child]
    order, unplaced = [], (1 << len(variables)) - 1
    waiting = [list(reversed(roots))]
    while waiting:
        inputs = waiting[-1]
        if not inputs:
            waiting.pop()
            continue
        nearby = range(len(inputs) - 1, max(-1, len(inputs) - 1 - _WIDE_GATE), -1)
        index = inputs.pop(min(nearby, key=lambda at: (support[inputs[at]] & unplaced).bit_count()))
        if support[index] & unplaced and index in gates:
            waiting.append(list(reversed(gates[index].inputs)))
        elif support[index] & unplaced:
            order.append(index)
            unplaced ^= support[index]
    return order


def _pulled_together(gates: dict[int, Gate], order: list[int]) -> list[int]:
    """The FORCE heuristic of Aloul, Markov and Sakallah: everything moves to the centre of the gates it is part of."""
    number = {index: at for at, index in enumerate([*order, *gates])}
    position = np.arange(len(number), dtype=float)
    for index, gate in gates.items():
        position[number[index]] = sum(position[number[child]] for child in gate.inputs) / max(1, len(gate.inputs))
    pairs = [(at, number[member]) for at, index in enumerate(gates) for member in (index, *gates[index].inputs)]
    net, member = np.array(pairs).T
    for _ in range(30):
        centres = np.bincount(net, position[member]) / np.bincount(net)
        pull = np.bincount(member, centres[net], len(number)) / np.maximum(1, np.bincount(member, None, len(number)))
        position = np.argsort(np.argsort(pull, kind="stable")).astype(float)
    return sorted(order, key=lambda index: position[number[index]])
