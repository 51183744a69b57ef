"""Finds failures that provably change nothing, or that do just what another does. They need no simulation of their own.

A voter that takes the median or the agreement of three or more equal signals gives that signal, whatever one of them
becomes. So while only one of such copies has failed, and nothing else reads it, a sequence runs as if it had not.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.verdicts.lumping import Shapes

# Effects that cannot by themselves make a simulation diverge or go undefined.
_TAME = ("distort", "stuck", "delay", "random", "oscillation", "noise")


class Strike(NamedTuple):
    """An event as the simulation sees it: a part enters a `state`, or a monitor alarms for that many steps."""

    path: str
    state: int
    trip: bool = False


class Masking:
    """The event after the last of the `strikes` is `nothing`. It keeps a masked failure's place in its sequence."""

    def __init__(self, shapes: Shapes, strikes: Sequence[Strike]) -> None:
        by_path = {part.path: part for part in shapes.diagram.instances}
        self.nothing, first = len(strikes), dict[object, int]()
        self._same = np.arange(self.nothing)  # the first event that has the same effect
        self._family = np.full(self.nothing, -1)  # of the outvoted copies that it strikes one of
        self._is_tame = np.zeros(self.nothing, bool)
        families: dict[int, bool] = {}
        for event, strike in enumerate(strikes):
            part, state = by_path[strike.path], strike.state
            if strike.trip:
                continue
            if state not in part.numbers and state not in part.spells and not part.states[state - 1].mode.then:
                effect = part.index, part.effects[state], part.states[state - 1].handled
                self._same[event] = first.setdefault(effect, event) if part.effects[state][0] == "distort" else event
            if part.copy:
                copies = part.siblings()
                if copies[0].index not in families:
                    families[copies[0].index] = _is_outvoted(shapes, copies)
                self._family[event] = copies[0].index if families[copies[0].index] else -1
                self._is_tame[event] = part.effects[state][0] in _TAME

    def simplified(self, sequences: np.ndarray) -> np.ndarray:
        """Sequences (rows, length) that are simulated just like these."""
        family = self._family[sequences]
        is_alone = (family[:, :, None] == family[:, None, :]).sum(axis=2) == 1
        masked = (family >= 0) & is_alone & self._is_tame[sequences]
        return np.where(masked, self.nothing, self._same[sequences]).astype(sequences.dtype)


def _is_outvoted(shapes: Shapes, copies: list[Instance]) -> bool:
    indexes, diagram = [each.index for each in copies], shapes.diagram
    if len(copies) < 3 or copies[0].children or isinstance(copies[0].spec, schema.Noise | schema.Monitor):
        return False
    readers = set().union(*(shapes.readers.get(index, ()) for index in indexes))
    return (
        len({shapes.as_written(index) for index in indexes}) == 1
        and shapes.judged.isdisjoint(indexes)
        and all(_votes_on(diagram.instances[reader], indexes) for reader in readers)
    )


def _votes_on(block: Instance, copies: list[int]) -> bool:
    """Whether all that it reads is one and the same choice of channels from each of the copies."""
    vectors = block.inputs or []
    if not isinstance(block.spec, schema.Voter) or len(list(block.trees())) != sum(map(len, vectors)):
        return False
    if any(node.op != "signal" for vector in vectors for node in vector):
        return False
    return (
        all(numbers["method"] in ("median", "agreement") for numbers in block.numbers.values())
        and [{node.value[0] for node in vector} for vector in vectors] == [{index} for index in copies]
        and len({tuple(node.value[1] for node in vector) for vector in vectors}) == 1
    )
