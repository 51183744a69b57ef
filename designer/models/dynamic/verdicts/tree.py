"""The verdicts, as plain data: a tree of failure sequences, and what became of each. No failure rate is in it."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

# What became of a sequence, from the best to the worst.
SETTLED = 0  # it survives
UNSETTLED = 1  # it survives its window while heading for a limit
UNDECIDED = 2  # it was followed, and is still unsettled: it counts in the upper bound, and is not extended
FAILED = 3


class Events(NamedTuple):
    """All that can happen, each as (events,): `part` moves from state `origin` to `state`, where 0 is healthy.

    The last `trips` events are false trips of monitors. The others are failures.
    """

    part: np.ndarray
    origin: np.ndarray
    state: np.ndarray
    parts: int
    trips: int

    @property
    def failures(self) -> int:
        return len(self.part) - self.trips


class Judged(NamedTuple):
    """For some sequences: the fate, the test that decided it (-1 if settled), and each requirement's worst metric."""

    fate: np.ndarray
    test: np.ndarray
    metrics: np.ndarray


@dataclass
class Verdicts:
    """A row for each sequence, after its parent's. Row 0 is the fault-free one, with -1 for its parent and event."""

    parent: np.ndarray
    event: np.ndarray  # the newest
    length: np.ndarray
    alike: np.ndarray  # how many sequences of interchangeable copies the row stands for
    modes: np.ndarray  # (rows, parts): each part's state
    trip_rates: np.ndarray  # (rows, trips): per hour, of the false trips that can come next; they follow from the noise
    fate: np.ndarray
    test: np.ndarray
    metrics: np.ndarray  # (rows, requirements)
    open: np.ndarray  # survivors whose children are not simulated

    @property
    def survived(self) -> np.ndarray:
        return self.fate <= UNSETTLED

    @property
    def failed(self) -> np.ndarray:
        return self.fate == FAILED

    def sequences(self, rows: np.ndarray) -> np.ndarray:
        """(rows, length): the events of some rows of one length, oldest first."""
        found = np.empty((len(rows), self.length[rows[0]] if len(rows) else 0), np.int32)
        for position in reversed(range(found.shape[1])):
            found[:, position], rows = self.event[rows], self.parent[rows]
        return found

    def count(self, rows: np.ndarray) -> float:
        """How many sequences of failures the marked rows stand for."""
        return float(self.alike[1:][rows[1:]].sum())

    def first_unsettled(self) -> np.ndarray:
        """Marks the unsettled rows that come from no unsettled one, so that no probability is counted twice."""
        marked = (self.fate == UNSETTLED) | (self.fate == UNDECIDED)
        inherited = np.zeros(len(marked), bool)
        for length in range(1, self.length.max() + 1):
            rows = np.flatnonzero(self.length == length)
            inherited[rows] = (marked | inherited)[self.parent[rows]]
        return marked & ~inherited

    def add(self, more: "Verdicts") -> None:
        for each in fields(self):
            setattr(self, each.name, np.concatenate([getattr(self, each.name), getattr(more, each.name)]))
