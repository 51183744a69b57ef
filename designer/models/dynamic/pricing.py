"""From verdicts, rates and a mission time to probabilities. The sequences are the states of a Markov chain.

With p(t) the chance of being in a surviving sequence and `stay` the integral of p over the mission, the chance of ever
entering one of its children is stay x the child's rate, and of leaving it at all stay x the sum of those rates.
"""

import math
from typing import NamedTuple

import numpy as np

from designer.models.dynamic.verdicts.tree import UNDECIDED, Events, Verdicts
from designer.numerics.markov.trees import tree_probabilities

_CHUNK_ENTRIES = 100_000  # rows x draws at a time, so that the arrays stay in the processor's cache


class Chances(NamedTuple):
    """For one sequence of each row, as (rows, draws): the chances of entering it, ending in it, and leaving it."""

    entered: np.ndarray
    present: np.ndarray
    left: np.ndarray


class Figures(NamedTuple):
    """Each as (draws,), and `expected` as (requirements, draws). `truncated` is the unexplored part of `upper`."""

    lower: np.ndarray
    upper: np.ndarray
    truncated: np.ndarray
    unsettled: np.ndarray
    expected: np.ndarray


class Pricing:
    """Prices one tree under any `rates` (failures, draws), per hour, and `times` (draws,), in hours."""

    def __init__(self, events: Events, verdicts: Verdicts) -> None:
        self.verdicts, failures = verdicts, events.failures
        # Rows that differ only in how their parts failed can meet the same next events, so those are summed once.
        possible = (verdicts.modes[:, events.part[:failures]] == events.origin[:failures]) & verdicts.survived[:, None]
        packed = np.ascontiguousarray(np.column_stack([np.packbits(possible, axis=1), np.zeros(len(possible), "u1")]))
        _, first, self._outlook = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
        self._possible = possible[first]
        self._tripping = verdicts.trip_rates.sum(axis=1) * verdicts.survived
        # A row's own rate is a row of the table times a factor. A false trip takes the table's last row, which is 1.
        trips = np.flatnonzero(verdicts.event >= failures)
        self._arrival, self._factor = np.clip(verdicts.event, 0, failures), np.ones(len(possible))
        self._factor[trips] = verdicts.trip_rates[verdicts.parent[trips], verdicts.event[trips] - failures]

    def chances(self, rates: np.ndarray, times: np.ndarray) -> Chances:
        arriving = np.vstack([rates * times, times])[self._arrival] * self._factor[:, None]
        leaving = ((self._possible @ rates)[self._outlook] + self._tripping[:, None]) * times
        present, stay = tree_probabilities(self.verdicts.parent, arriving, leaving, self.verdicts.survived)
        entered = arriving * stay[self.verdicts.parent]
        entered[0] = 1
        return Chances(entered, present, leaving * stay)

    def figures(self, rates: np.ndarray, times: np.ndarray) -> Figures:
        verdicts = self.verdicts
        ends = verdicts.alike * np.array([verdicts.failed, verdicts.fate == UNDECIDED, verdicts.first_unsettled()])
        size = max(8, _CHUNK_ENTRIES // len(verdicts.alike) // 8 * 8)
        chunks = [slice(at, at + size) for at in range(0, len(times), size)]
        found = [self._summed(self.chances(rates[:, chunk], times[chunk]), ends) for chunk in chunks]
        return Figures(*(np.concatenate(parts, axis=-1) for parts in zip(*found)))

    def _summed(self, chances: Chances, ends: np.ndarray) -> Figures:
        verdicts = self.verdicts
        lower, undecided, unsettled = ends @ chances.entered
        truncated = (verdicts.alike * verdicts.open) @ chances.left
        lower, upper, truncated, unsettled = np.minimum(
            1.0, [lower, lower + undecided + truncated, truncated, unsettled]
        )
        return Figures(lower, upper, truncated, unsettled, self._expected(chances.present))

    def _expected(self, present: np.ndarray) -> np.ndarray:
        """Each metric's mean over the surviving sequences. With no survivor it is the fault-free one's."""
        verdicts = self.verdicts
        weights, finite = verdicts.alike * verdicts.survived, np.isfinite(verdicts.metrics)
        total = weights @ present
        sums = (np.where(finite, verdicts.metrics, 0).T * weights) @ present
        sums[(~finite.T * weights) @ present > 0] = math.inf  # a settling time with no limit may be infinite
        return np.where(total > 0, sums / np.where(total > 0, total, 1), verdicts.metrics[0][:, None])
