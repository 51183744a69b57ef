"""Estimates the unreliability of many settings of one design at once.

A *task* is one sequence in one test. Those that have cost the most go first, so that a poor setting is given up early.
One that has never decided anything is left out, except where the estimate is to be thorough.
"""

import math
from collections.abc import Iterator

import numpy as np

from designer.language.columns import Columns
from designer.models.base import Estimate
from designer.models.dynamic.chain import DrawnNumbers
from designer.models.dynamic.designs import Design
from designer.models.dynamic.schema import BOUNDS
from designer.models.dynamic.sketching.dialling import Dialled
from designer.models.dynamic.sketching.outline import Outline
from designer.models.dynamic.sketching.trying import FAR, Trying

NEARNESS = 0.08  # of a limit. Within about this, a sequence counts in part, so that a staircase gets a slope.
NEAR_MISS, NEAR_FAILURE = 0.6, 0.02  # of its weight, at the limit: what a lost one is let off, and a survivor charged
FIRST_TRIES = 12  # of each task, before it may be left out
DECISIVE = 0.1  # of a sequence's weight
MOST_LATER_WINDOWS = 3
ROWS = 192  # that are simulated between two estimates


class DynamicSketch:
    """`priced` are the names that only rates read. A sequence must last for `horizon` seconds."""

    def __init__(self, design: Design, dialled: Dialled, priced: list[str], horizon: float) -> None:
        self.design, self.dialled, self.bench = design, dialled, dialled.bench
        self.names, self.work = {*dialled.names, *priced}, 0.0
        self._simulator = simulator = next(iter(self.bench.simulators.values()))
        self._outline = outline = Outline(design, simulator)
        later = min(MOST_LATER_WINDOWS, math.ceil(horizon * simulator.diagram.rate / simulator.window - 1e-9) - 1)
        # Whether a response diverges later hardly depends on the test, so one test is run again for that.
        self._tests = [*((test, 0) for test in self.bench.tests), *[(self.bench.tests[0], later)] * (later > 0)]
        self._lengths = np.array([len(each) for each in outline.sequences])
        self._applies = np.array([self._lengths >= test.shortest for test, _ in self._tests])
        # As (tests, sequences): the tries, and how much of the sequence's weight they have added.
        self._tries, self._added = np.zeros((2, *self._applies.shape))
        self._marks = np.random.default_rng(0).integers(2**40, size=len(self._lengths))

    def _promise(self, thorough: bool) -> np.ndarray:
        """(tests, sequences): 0 for a task that is left out."""
        cost = np.array([[1 + later] for _, later in self._tests])
        promise = self._outline.weights * (self._added + 0.1) / (self._tries + 1) / cost
        promise[:, 0] += 1
        return promise * self._applies * (thorough | (self._tries < FIRST_TRIES) | (self._added > DECISIVE))

    def estimates(self, columns: Columns, alive: np.ndarray, thorough: bool) -> Iterator[Estimate]:
        design, count, sequences = self.design, columns.size, self._outline.sequences
        initial = dict(zip(self.bench.simulators, self.dialled.initial(columns.arrays, count)))
        tests = [Trying(self.bench.simulators[t.scenario], t, initial[t.scenario], later) for t, later in self._tests]
        drawn = DrawnNumbers(design.resolver, {name: columns.arrays[name] for name in self.names})
        expected = design.chain.rates(drawn.drawn, count) * drawn.drawn(design.spec.time, design.root)
        excess, waiting = np.full((len(sequences), count), -1.0), self._promise(thorough)
        waiting[: len(self.bench.tests), 0] += self._applies[: len(self.bench.tests), 0]  # Its metrics are outputs.
        metrics, rows_run = np.full((count, len(design.spec.requirements)), np.nan), 0
        while waiting.any() and alive.any():
            at, first = np.unravel_index(waiting.argmax(), waiting.shape)
            test, length = tests[at], self._lengths[first]
            alike = np.flatnonzero((self._lengths == length) & (waiting[at] > 0))
            rows = alike[np.argsort(-waiting[at, alike], kind="stable")][: math.ceil(ROWS / alive.sum())]
            waiting[at, rows], before = 0, excess[rows]
            wanted = alive & (before <= (FAR if length and not test.later else 0))
            if wanted.any():
                after, steps = before.copy(), test.steps
                found, measured = test.judge(np.array([sequences[row] for row in rows]), wanted, alive)
                after[wanted] = np.maximum(before[wanted], found)
                excess[rows], rows_run = after, rows_run + len(found)
                self._tries[at, rows] += wanted.sum(axis=1)
                self._added[at, rows] += np.maximum(_smoothed(after) - _smoothed(before) - NEAR_FAILURE, 0).sum(axis=1)
                self.work += (test.steps - steps) / test.simulator.window
                if not length:
                    metrics[wanted[0]] = test.simulator.meters.worse(metrics[wanted[0]], measured)
                    alive &= excess[0] <= 0
            is_due = rows_run >= ROWS and not waiting[: len(self.bench.tests), 0].any()
            if alive.any() and (is_due or not waiting.any()):
                rows_run = 0
                yield self._estimate(excess, metrics, expected, alive)

    def _estimate(self, excess: np.ndarray, metrics: np.ndarray, expected: np.ndarray, alive: np.ndarray) -> Estimate:
        def outputs(lost: np.ndarray) -> dict[str, np.ndarray]:
            figure = self._outline.unreliability(lost, expected[:, alive])
            return dict(zip(self.design.spec.requirements, metrics[alive].T)) | dict.fromkeys(BOUNDS, figure)

        lost, smoothed = excess[:, alive] > 0, _smoothed(excess[:, alive])
        smoothed[0] = 0
        return Estimate(outputs(1.0 * lost), outputs(smoothed), self._marks @ lost)


def _smoothed(excess: np.ndarray) -> np.ndarray:
    near = np.exp(-np.abs(excess) / NEARNESS)
    return np.where(excess > 0, 1 - NEAR_MISS * near, NEAR_FAILURE * near)
