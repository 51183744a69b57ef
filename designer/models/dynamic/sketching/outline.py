"""The sequences of a design's own tree that matter most to its unreliability, and a quick sum over that tree.

A sequence of n failures is taken to have the chance of the product of their rates, times T^n / n!.
"""

import numpy as np

from designer.models.dynamic.designs import Design
from designer.models.dynamic.sketching.trying import worst_excess
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.models.dynamic.verdicts.tree import UNDECIDED

MOST_SEQUENCES = 200
LEFT_OUT = 0.02  # of the design's unreliability: the most that the sequences which keep their verdicts may weigh
UNEXPLORED = 0.25  # assumed: the share that fails of the sequences beyond the tree
_SURVIVES, _FAILS = -2, -1


class Outline:
    """`sequences` are to be simulated for each setting, the fault-free one first. The others keep their verdicts.

    `weights` are their chances at the design's own rates.
    """

    def __init__(self, design: Design, simulator: Simulator) -> None:
        exploration, _ = design.explore()
        if exploration.verdicts.failed[0]:  # Other settings will do better, and then meet the single failures.
            exploration.extend(np.zeros(1, int), 1)
        self._tree = tree = exploration.verdicts
        levels = [np.flatnonzero(tree.length == length) for length in range(tree.length.max() + 1)]
        is_lost, sequences, expected = tree.fate >= UNDECIDED, list[np.ndarray](), design.rates[:, 0] * design.time
        alike, chances, nearness = np.empty(len(is_lost), int), *np.ones((2, len(is_lost)))
        for length, rows in enumerate(levels):
            distinct, index = simulator.distinct(events := tree.sequences(rows))
            alike[rows] = len(sequences) + index
            sequences += list(distinct)
            chances[rows] = tree.alike[rows] * (expected[events] / np.arange(1, length + 1)).prod(axis=1)
            if length > 1:
                nearness[rows] = np.minimum(1 + worst_excess(simulator, tree.metrics[rows], length), 1) ** 2
        interest = np.bincount(alike, chances * np.where(is_lost, 1, nearness))
        order = np.argsort(-interest, kind="stable")
        rest = np.cumsum(interest[order][::-1])[::-1]
        chosen = sorted({0, *order[rest > LEFT_OUT * chances[1:][is_lost[1:]].sum()][:MOST_SEQUENCES].tolist()})
        self.sequences, self.weights = [sequences[at] for at in chosen], np.bincount(alike, chances)[chosen]
        places = np.full(len(sequences), -1)
        places[chosen] = np.arange(len(chosen))
        self._source = np.where(places[alike] < 0, np.where(is_lost, _FAILS, _SURVIVES), places[alike])
        self._levels = levels

    def unreliability(self, lost: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """`lost` is from 0 to 1, as (sequences, settings). `expected` is rate x time, as (failures, settings)."""
        tree, total, any_failure = self._tree, lost[0].copy(), expected.sum(axis=0)
        lost = np.vstack([lost, np.zeros(len(total)), np.ones(len(total))])
        reached, above = 1 - lost[:1], self._levels[0]
        for length, rows in enumerate(self._levels[1:], 1):
            entered = reached[np.searchsorted(above, tree.parent[rows])] * expected[tree.event[rows]] / length
            ended = entered * lost[self._source[rows]]
            reached, above = entered - ended, rows
            total += tree.alike[rows] @ ended
            total += UNEXPLORED * (tree.alike * tree.open)[rows] @ reached * any_failure / (length + 1)
        return np.minimum(total, 1)
