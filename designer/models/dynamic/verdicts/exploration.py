"""Grows the tree of failure sequences, asking a judge for each new one's verdict."""

from typing import Protocol

import numpy as np

from designer.models.dynamic.verdicts.lumping import Lumping
from designer.models.dynamic.verdicts.tree import UNSETTLED, Events, Judged, Verdicts


class Judging(Protocol):
    """`sequences` are (rows, length) events, oldest first."""

    def judge(self, sequences: np.ndarray, extendable: bool) -> Judged: ...

    def trip_rates(self, sequences: np.ndarray) -> np.ndarray: ...


class Exploration:
    """`occurring` marks the failures whose rate is not zero."""

    def __init__(self, judge: Judging, events: Events, occurring: np.ndarray, lumping: Lumping) -> None:
        self.judge, self.events, self.occurring, self.lumping = judge, events, occurring, lumping
        none = np.full(1, -1)
        healthy = np.zeros((1, events.parts), np.int16)
        self.verdicts = self._judged(none, np.zeros((1, 0), np.int32), np.ones(1), healthy, False)

    def _possible(self, modes: np.ndarray, trip_rates: np.ndarray) -> np.ndarray:
        """(rows, events): what can come next."""
        has_rate = np.column_stack([np.broadcast_to(self.occurring, (len(modes), len(self.occurring))), trip_rates > 0])
        return (modes[:, self.events.part] == self.events.origin) & has_rate

    def children_count(self, rows: np.ndarray) -> np.ndarray:
        verdicts = self.verdicts
        return verdicts.alike[rows] * self._possible(verdicts.modes[rows], verdicts.trip_rates[rows]).sum(axis=1)

    def extend(self, rows: np.ndarray, depth: float) -> None:
        """Adds the children of these open rows. No sequence will be longer than `depth`."""
        verdicts, events = self.verdicts, self.events
        for length in np.unique(verdicts.length[rows]).tolist():
            parents = rows[verdicts.length[rows] == length]
            weights = self.lumping.weights(verdicts.modes[parents] > 0)[:, events.part]
            weights *= self._possible(verdicts.modes[parents], verdicts.trip_rates[parents])
            event, source = np.nonzero(weights.T)
            parent = parents[source]
            sequences = np.column_stack([verdicts.sequences(parents)[source], event]).astype(np.int32)
            modes = verdicts.modes[parent]
            modes[np.arange(len(event)), events.part[event]] = events.state[event]
            alike = verdicts.alike[parent] * weights[source, event]
            verdicts.open[parents] = False
            verdicts.add(self._judged(parent, sequences, alike, modes, length + 1 < depth))

    def _judged(
        self, parent: np.ndarray, sequences: np.ndarray, alike: np.ndarray, modes: np.ndarray, extendable: bool
    ) -> Verdicts:
        count, length = sequences.shape
        fate, test, metrics = self.judge.judge(sequences, extendable)
        survived, trip_rates = fate <= UNSETTLED, np.zeros((count, self.events.trips))
        if self.events.trips and survived.any():
            untripped = modes[survived][:, self.events.part[self.events.failures :]] == 0
            trip_rates[survived] = self.judge.trip_rates(sequences[survived]) * untripped
        newest = sequences[:, -1] if length else np.full(count, -1)
        unexplored = survived & self._possible(modes, trip_rates).any(axis=1)
        lengths = np.full(count, length)
        return Verdicts(parent, newest, lengths, alike, modes, trip_rates, fate, test, metrics, unexplored)
