"""Splits a structure into modules: parts that share no event with the rest, and so can be solved alone."""

from collections import Counter
from collections.abc import Sequence

from designer.numerics.diagrams.logic import Gate, Logic


def split(logic: Logic, roots: Sequence[int]) -> tuple[dict[int, Gate], set[int]]:
    """The gates, regrouped to show more modules, inputs first; and which of them are modules."""
    gates = _flattened(logic, roots)
    entered, left, last = _visit_times(gates, roots)
    earliest: dict[int, int] = {}
    latest: dict[int, int] = {}
    regrouped: dict[int, Gate] = {}
    modules: set[int] = set()
    spare = len(logic.gates)
    for index, gate in gates.items():
        spans = sorted((earliest[child], latest[child], child) for child in gate.inputs)
        earliest[index] = min([entered[index], *(span[0] for span in spans)])
        latest[index] = max([last[index], *(span[1] for span in spans)])
        clusters = _clusters(spans)
        private = [members for low, high, members in clusters if entered[index] < low and high < left[index]]
        if gate.inputs and len(private) == len(clusters):
            modules.add(index)
        if gate.op in ("and", "or") and len(clusters) > 1 and private:
            inputs, solo = list(gate.inputs), []
            for members in private:
                solo.append(spare if len(members) > 1 else members[0])
                if len(members) > 1:
                    inputs = _gather(inputs, members, gate.op, spare, regrouped, modules)
                    spare += 1
            if index not in modules and len(solo) > 1:
                inputs = _gather(inputs, solo, gate.op, spare, regrouped, modules)
                spare += 1
            gate = Gate(gate.op, tuple(inputs))
        regrouped[index] = gate
    return regrouped, modules


def _gather(
    inputs: list[int], members: list[int], op: str, index: int, gates: dict[int, Gate], modules: set[int]
) -> list[int]:
    """Put `members` under a new module `index`, which takes the place of the first of them."""
    chosen = set(members)
    gates[index] = Gate(op, tuple(child for child in inputs if child in chosen))
    modules.add(index)
    return list(dict.fromkeys(index if child in chosen else child for child in inputs))


def _clusters(spans: list[tuple[int, int, int]]) -> list[tuple[int, int, list[int]]]:
    """Inputs whose visit times overlap may share events."""
    clusters: list[tuple[int, int, list[int]]] = []
    for low, high, child in spans:
        if clusters and low <= clusters[-1][1]:
            clusters[-1][2].append(child)
            clusters[-1] = (clusters[-1][0], max(high, clusters[-1][1]), clusters[-1][2])
        else:
            clusters.append((low, high, [child]))
    return clusters


def _flattened(logic: Logic, roots: Sequence[int]) -> dict[int, Gate]:
    """An `or` that only one `or` reads joins it, and likewise `and`."""
    gates = {index: logic.gates[index] for index in logic.below(roots)}
    readers = Counter(child for gate in gates.values() for child in gate.inputs) + Counter(roots)
    for index in list(gates):
        op, inputs, _ = gates[index]
        if op in ("and", "or"):
            merged: list[int] = []
            for child in inputs:
                merged += gates.pop(child).inputs if gates[child].op == op and readers[child] == 1 else [child]
            gates[index] = Gate(op, tuple(dict.fromkeys(merged)))
    return gates


def _visit_times(gates: dict[int, Gate], roots: Sequence[int]) -> tuple[dict[int, int], ...]:
    """When a depth-first walk enters each gate, first leaves it, and last meets it (Dutuit and Rauzy)."""
    entered: dict[int, int] = {}
    left: dict[int, int] = {}
    last: dict[int, int] = {}
    pending = [(root, False) for root in roots]
    clock = 0
    while pending:
        index, leaving = pending.pop()
        last[index] = clock = clock + 1
        if leaving:
            left[index] = clock
        elif index not in entered:
            entered[index] = clock
            pending.append((index, True))
            pending += [(child, False) for child in reversed(gates[index].inputs)]
    return entered, left, last
