"""Finds copies that can be swapped without changing the diagram, so that one failure can stand for them all.

Nothing is assumed from `copies` alone: each swap is checked against the wiring, numbers, rates and hosts.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram

Swap = dict[int, int]  # between instance indexes


class Lumping:
    def __init__(self, diagram: Diagram, parts: Sequence[Instance], enabled: bool) -> None:
        position = {part.index: at for at, part in enumerate(parts)}
        swaps = list(_swaps(diagram)) if enabled else []
        self.swaps = [[(position[a], position[b]) for a, b in swap.items() if a in position] for swap in swaps]
        self.moved = np.zeros((len(parts), len(swaps)), bool)
        for column, swap in enumerate(self.swaps):
            self.moved[[a for a, _ in swap], column] = True
        self._orbits: dict[bytes, np.ndarray] = {}

    def leaders(self, broken: np.ndarray) -> np.ndarray:
        """For each part, the first that it can be swapped with by the swaps not marked `broken`."""
        if (key := broken.tobytes()) not in self._orbits:
            leader = list(range(len(self.moved)))
            pairs = [pair for swap, gone in zip(self.swaps, broken) if not gone for pair in swap]
            while unequal := [(a, b) for a, b in pairs if leader[a] > leader[b]]:
                for a, b in unequal:
                    leader[a] = min(leader[a], leader[b])
            self._orbits[key] = np.array(leader, int)
        return self._orbits[key]

    def weights(self, failed: np.ndarray) -> np.ndarray:
        """From (sequences, parts) failed flags: how many parts each one stands for next, or 0 if another leads."""
        broken = (failed.astype(float) @ self.moved) > 0
        return np.array([np.bincount(self.leaders(row), minlength=len(self.moved)) for row in broken])


def _swaps(diagram: Diagram) -> Iterator[Swap]:
    families = [copies for each in diagram.instances for copies in each.children.values() if len(copies) > 1]
    ties = {(one.siblings()[0], other.siblings()[0]) for one, other in diagram.resolver.paired}
    written = {each: _described(each, {}) for each in (*diagram.hosts, *diagram.blocks)}
    reads = {each: {*_read_by(each)} for each in written}
    for family in families:
        tied = [other for other in families if other is family or _linked(family[0], other[0], ties)]
        for i, j in itertools.combinations(range(len(family)), 2):
            swap = _matching([(copies[i], copies[j]) for copies in tied if len(copies) == len(family)])
            if (
                swap
                and all(_renamed(signal, swap) == _renamed(signal, {}) for signal in diagram.judged)
                and all(
                    _described(each, swap) == written[diagram.instances[swap.get(each.index, each.index)]]
                    for each in written
                    if each.index in swap or not reads[each].isdisjoint(swap)
                )
            ):
                yield swap


def _linked(one: Instance, other: Instance, ties: set[tuple[Instance, Instance]]) -> bool:
    found = {one}
    while more := {end for tie in ties if found.intersection(tie) for end in tie} - found:
        found |= more
    return other in found


def _matching(pairs: list[tuple[Instance, Instance]]) -> Swap | None:
    swap: Swap = {}
    for one, other in pairs:
        for a, b in itertools.zip_longest(one.descendants(), other.descendants()):
            if a is None or b is None or a.spec is not b.spec or isinstance(a.spec, schema.Noise):
                return None
            for x, y in ((a, b), (b, a), (a.host, b.host), (b.host, a.host)):
                if x is not y and (x is None or y is None or swap.setdefault(x.index, y.index) != y.index):
                    return None
    return swap


def _read_by(block: Instance) -> Iterator[int]:
    trees = [node for vector in block.inputs or () for node in vector] + [block.shutdown]
    trees += [numbers.get("gain") for numbers in block.numbers.values()]
    trees += [node for kind, detail in block.effects.values() if kind == "forced" for node in detail]
    for node in (node for tree in trees if tree is not None for node in tree.walk()):
        if node.op in ("signal", "handled"):
            yield node.value[0] if node.op == "signal" else node.value
    if block.host is not None:
        yield block.host.index


def _described(block: Instance, swap: Swap) -> Any:
    """The inputs of a voter, a sum or a comparison have no order."""
    inputs = sorted(repr(_renamed(vector, swap)) for vector in block.inputs or ())
    host = block.host and swap.get(block.host.index, block.host.index)
    flags = [state.handled for state in block.states]
    return inputs, host, block.moves, flags, _renamed([block.shutdown, block.numbers, block.effects], swap)


def _renamed(item: Any, swap: Swap) -> Any:
    if isinstance(item, Node):
        if item.op == "signal":
            return swap.get(item.value[0], item.value[0]), item.value[1]
        terms = _renamed(item.args, swap)
        unordered = item.op in ("+", "*") or (item.op == "call" and item.value in ("min", "max"))
        value = swap.get(item.value, item.value) if item.op == "handled" else item.value
        return item.op, value, sorted(terms, key=repr) if unordered else terms
    if isinstance(item, dict):
        return _renamed(list(item.items()), swap)
    if isinstance(item, list | tuple):
        return [_renamed(each, swap) for each in item]
    return item.tobytes() if isinstance(item, np.ndarray) else item
