"""Finds copies that can be swapped without changing the diagram, so that one failure can stand for them all.

Nothing is assumed from `copies` alone: each swap is checked against the wiring, numbers and hosts. Its user must check
it against the rates.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram

Swap = dict[int, int]  # between instance indexes, both ways
Pairs = Sequence[tuple[int, int]]  # the same between the positions of parts that can fail


class Lumping:
    def __init__(self, swaps: Sequence[Pairs], parts: int) -> None:
        self.swaps = swaps
        self._moved = np.zeros((parts, len(swaps)))
        for column, swap in enumerate(swaps):
            self._moved[[a for a, _ in swap], column] = 1
        self._orbits: dict[bytes, np.ndarray] = {}

    def leaders(self, broken: np.ndarray | None = None) -> np.ndarray:
        """For each part, the first that it can be swapped with by the swaps not marked `broken`."""
        broken = np.zeros(len(self.swaps), bool) if broken is None else broken
        if (key := broken.tobytes()) not in self._orbits:
            leader = list(range(len(self._moved)))
            pairs = [pair for swap, gone in zip(self.swaps, broken) if not gone for pair in swap]
            while unequal := [(a, b) for a, b in pairs if leader[a] > leader[b]]:
                for a, b in unequal:
                    leader[a] = min(leader[a], leader[b])
            self._orbits[key] = np.array(leader, int)
        return self._orbits[key]

    def weights(self, failed: np.ndarray) -> np.ndarray:
        """From (sequences, parts) failed flags: how many parts each one stands for next, or 0 if another leads."""
        broken = (failed @ self._moved) > 0
        return np.array([np.bincount(self.leaders(row), minlength=len(self._moved)) for row in broken])


def symmetries(shapes: "Shapes") -> Iterator[frozenset[tuple[str, str]]]:
    """Each swap that leaves the diagram as it is, as pairs of paths."""
    diagram = shapes.diagram
    families = [copies for each in diagram.instances for copies in each.children.values() if len(copies) > 1]
    ties = {(one.siblings()[0], other.siblings()[0]) for one, other in diagram.resolver.paired}
    for family in families:
        tied = [other for other in families if other is family or _linked(family[0], other[0], ties)]
        for i, j in itertools.combinations(range(len(family)), 2):
            swap = _matching([(copies[i], copies[j]) for copies in tied if len(copies) == len(family)])
            if swap and shapes.unchanged_by(swap):
                yield frozenset((diagram.instances[a].path, diagram.instances[b].path) for a, b in swap.items())


def _linked(one: Instance, other: Instance, ties: set[tuple[Instance, Instance]]) -> bool:
    found = {one}
    while more := {end for tie in ties if found.intersection(tie) for end in tie} - found:
        found |= more
    return other in found


def _failing_host(block: Instance) -> Instance | None:
    """A host that cannot fail makes no difference to a simulation."""
    return block.host if block.host is not None and block.host.states else None


def _matching(pairs: list[tuple[Instance, Instance]]) -> Swap | None:
    """Swaps the copies with all that is inside them, and their hosts."""
    swap: Swap = {}
    for one, other in pairs:
        for a, b in itertools.zip_longest(one.descendants(), other.descendants()):
            if a is None or b is None or a.spec is not b.spec or isinstance(a.spec, schema.Noise):
                return None
            hosts = _failing_host(a), _failing_host(b)
            for x, y in ((a, b), (b, a), hosts, hosts[::-1]):
                if x is not y and (x is None or y is None or swap.setdefault(x.index, y.index) != y.index):
                    return None
    return swap


class Shapes:
    """Describes blocks as they would be after a swap. Equal things get equal numbers, which are quick to compare."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self._numbers: dict[Hashable, int] = {}
        self._settings: dict[int, tuple[int, list[Node]]] = {}
        self._written: dict[int, Hashable] = {}
        self.judged = _read(diagram.judged)
        self.readers: dict[int, set[int]] = {}
        for block in diagram.blocks:
            for index in _read(block.trees()) | ({block.host.index} if block.host is not None else set()):
                self.readers.setdefault(index, set()).add(block.index)

    def unchanged_by(self, swap: Swap) -> bool:
        touched = set(swap).union(*(self.readers.get(index, ()) for index in swap))
        judged = () if self.judged.isdisjoint(swap) else self.diagram.judged
        return all(self._tree(signal, swap) == self._tree(signal, {}) for signal in judged) and all(
            self._block(index, swap) == self.as_written(swap.get(index, index)) for index in touched
        )

    def as_written(self, index: int) -> Hashable:
        if index not in self._written:
            self._written[index] = self._block(index, {})
        return self._written[index]

    def _block(self, index: int, swap: Swap) -> Hashable:
        """The inputs of a voter, a sum or a comparison have no order."""
        block = self.diagram.instances[index]
        if index not in self._settings:
            trees: list[Node] = []
            flags = [state.handled for state in block.states]
            plain = _without_trees([block.shutdown, block.numbers, block.effects, block.spells, flags], trees)
            self._settings[index] = self._numbered(plain), trees
        settings, trees = self._settings[index]
        inputs = sorted([self._tree(node, swap) for node in vector] for vector in block.inputs or ())
        host = _failing_host(block)
        on = None if host is None else swap.get(host.index, host.index)
        return settings, on, tuple(map(tuple, inputs)), tuple(self._tree(tree, swap) for tree in trees)

    def _tree(self, node: Node, swap: Swap) -> int:
        if node.op == "signal":
            return self._numbered(("signal", swap.get(node.value[0], node.value[0]), node.value[1]))
        terms = [self._tree(argument, swap) for argument in node.args]
        if node.op in ("+", "*") or (node.op == "call" and node.value in ("min", "max")):
            terms.sort()
        value = swap.get(node.value, node.value) if node.op == "handled" else node.value
        return self._numbered((node.op, value, *terms))

    def _numbered(self, item: Hashable) -> int:
        return self._numbers.setdefault(item, len(self._numbers))


def _read(trees: Iterable[Node]) -> set[int]:
    leaves = (node for tree in trees for node in tree.walk() if node.op in ("signal", "handled"))
    return {node.value[0] if node.op == "signal" else node.value for node in leaves}


def _without_trees(item: Any, trees: list[Node]) -> Hashable:
    """The item made hashable, with its trees moved to `trees`."""
    if item is None or type(item) in (float, int, str, bool):
        return item
    if isinstance(item, dict):
        return tuple([(key, _without_trees(value, trees)) for key, value in item.items()])
    if isinstance(item, list | tuple):
        return tuple([_without_trees(each, trees) for each in item])
    if isinstance(item, Node):
        trees.append(item)
        return Node
    if isinstance(item, np.ndarray):
        return item.shape, item.tobytes()
    return item if isinstance(item, Hashable) else id(item)
