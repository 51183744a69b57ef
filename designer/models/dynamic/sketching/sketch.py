"""Estimates the unreliability of many settings of one design at once, from the sequences that matter most to it.

The design's own tree lists the sequences. The likeliest that are near a limit are simulated for every setting, and the
others keep their verdicts. A sequence of n failures has the chance of the product of their rates, times T^n / n!.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from designer.language.columns import Columns
from designer.models.base import Estimate
from designer.models.dynamic.chain import DrawnNumbers
from designer.models.dynamic.designs import Design
from designer.models.dynamic.schema import BOUNDS
from designer.models.dynamic.sketching.dialling import Dialled
from designer.models.dynamic.verdicts.lines import Line, Test
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.models.dynamic.verdicts.tree import UNDECIDED

MOST_SEQUENCES = 150
LEFT_OUT = 0.05  # of the design's unreliability: the most that the sequences which keep their verdicts may weigh
NEARNESS = 0.08  # of a limit. Within about this, a sequence counts partly, so that a staircase gets a slope.
SLOPE = 0.3  # the share of a sequence's weight that goes by nearness
FAR = 0.4  # of a limit. So far beyond it, no further test is run.
UNEXPLORED = 0.25  # assumed: the share that fails of the sequences beyond the tree
ROWS = 256  # that are simulated between two estimates


class _Settings(Line):
    """A line whose every row is a setting. `initial` has their first states."""

    def __init__(self, simulator: Simulator, test: Test, initial: np.ndarray) -> None:
        super().__init__(simulator, test, to_the_end=True)
        self._initial = initial
        self._before: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def judge_each(
        self, sequences: np.ndarray, wanted: np.ndarray, alive: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The fate and metrics wherever (sequences, settings) is `wanted`. `alive` are all that may ever be."""
        length = sequences.shape[1]
        states = np.vstack([self._after(each[:-1], alive, row) for each, row in zip(sequences, wanted) if row.any()])
        rows = np.repeat(sequences, wanted.sum(axis=1), axis=0)
        if length:
            self.simulator.strike(states, rows[:, -1], length)
        return self.judge_struck(states, rows)

    def _after(self, parent: np.ndarray, alive: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The states just before one more event strikes."""
        if (key := parent.tobytes()) not in self._before:
            states, parents = self._initial[alive], np.tile(parent, (alive.sum(), 1))
            if len(parent) and self.test.afresh is None:
                states, start = self._after(parent[:-1], alive, alive), self.start(len(parent))
                self.simulator.strike(states, parents[:, -1], len(parent))
                self.simulator.advance(states, start + self.test.instant, start + self.simulator.window)
            self._before[key] = np.cumsum(alive) - 1, self.open_window(states, parents)
        places, states = self._before[key]
        return states[places[wanted]]


class DynamicSketch:
    """See `Sketch`. `priced` are the names that only rates read."""

    def __init__(self, design: Design, dialled: Dialled, priced: list[str]) -> None:
        self.design, self.dialled, self.bench, self._priced = design, dialled, dialled.bench, priced
        self.names, self.work = {*dialled.names, *priced}, 0.0
        self._simulator = next(iter(self.bench.simulators.values()))
        exploration, _ = design.explore()
        if exploration.verdicts.failed[0]:  # Other settings will do better, and then meet the single failures.
            exploration.extend(np.zeros(1, int), 1)
        self.tree = exploration.verdicts
        self._levels = [np.flatnonzero(self.tree.length == length) for length in range(self.tree.length.max() + 1)]
        self._choose()

    def _choose(self) -> None:
        """`_source` gives each row's place among the `_chosen` sequences, or -1 where it keeps its verdict."""
        tree, design = self.tree, self.design
        chances = self._chances(design.rates * design.time)[:, 0]
        is_lost, sequences = tree.fate >= UNDECIDED, list[np.ndarray]()
        alike, weights = np.empty(len(chances), int), np.empty(len(chances))
        for length, rows in enumerate(self._levels):
            distinct, index = self._simulator.distinct(tree.sequences(rows))
            alike[rows] = len(sequences) + index
            sequences += list(distinct)
            nearness = np.clip(1 + self._excess(tree.metrics[rows], length), 0, 1) ** 2
            weights[rows] = chances[rows] * np.where(is_lost[rows] | (length < 2), 1, nearness)
        weights = np.bincount(alike, weights)
        order = np.argsort(-weights, kind="stable")
        rest = np.cumsum(weights[order][::-1])[::-1]
        order = order[rest > LEFT_OUT * chances[1:][is_lost[1:]].sum()][:MOST_SEQUENCES]
        chosen = sorted({0, *order.tolist()}, key=lambda at: (len(sequences[at]), -weights[at]))
        places = np.full(len(sequences), -1)
        places[chosen] = np.arange(len(chosen))
        self._chosen, self._source = [sequences[at] for at in chosen], places[alike]
        self._weights = np.bincount(alike, chances)[chosen]
        self._tries, self._losses = np.ones(len(chosen)), 0.1 + np.bincount(alike, is_lost).clip(0, 0.5)[chosen]
        # The last row of `lost` stands for a failure that is kept, and the one before for a survival.
        self._source = np.where(self._source < 0, is_lost - 2, self._source)

    def _chances(self, expected: np.ndarray) -> np.ndarray:
        """(rows, settings), from the `expected` count of each failure as (failures, settings)."""
        tree = self.tree
        chances = np.ones((len(tree.alike), expected.shape[1]))
        for length, rows in enumerate(self._levels[1:], 1):
            chances[rows] = chances[tree.parent[rows]] * expected[tree.event[rows]] / length
        return chances * tree.alike[:, None]

    def _unreliability(self, lost: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """`lost` is from 0 to 1, as (chosen sequences + 2, settings)."""
        tree, total = self.tree, lost[0].copy()
        reached, above = 1 - lost[:1], self._levels[0]
        for length, rows in enumerate(self._levels[1:], 1):
            entered = reached[np.searchsorted(above, tree.parent[rows])] * expected[tree.event[rows]] / length
            ended = entered * lost[self._source[rows]]
            total += tree.alike[rows] @ ended
            reached, above = entered - ended, rows
            total += UNEXPLORED * (tree.alike * tree.open)[rows] @ reached * expected.sum(axis=0) / (length + 1)
        return np.minimum(total, 1)

    def _excess(self, metrics: np.ndarray, length: int) -> np.ndarray:
        return np.nan_to_num(self._simulator.meters.excess(metrics, length), nan=-1.0, posinf=1e3).max(axis=1)

    def estimates(self, columns: Columns, alive: np.ndarray) -> Iterator[Estimate]:
        design, count, tests = self.design, columns.size, self.bench.tests
        initial = dict(zip(self.bench.simulators, self.dialled.initial(columns.arrays, count)))
        lines = [_Settings(self.bench.simulators[each.scenario], each, initial[each.scenario]) for each in tests]
        drawn = DrawnNumbers(design.resolver, {name: columns.arrays[name] for name in self.names})
        expected = design.chain.rates(drawn.drawn, count) * drawn.drawn(design.spec.time, design.root)
        lost, nearly = both = np.zeros((2, len(self._chosen) + 2, count))
        both[:, -1] = 1
        # Those that have cost the most go first, so that a poor setting is given up early.
        waiting, metrics = [0, *(1 + np.argsort(-(self._weights * self._losses / self._tries)[1:], kind="stable"))], {}
        while waiting and alive.any():
            length = len(self._chosen[waiting[0]])
            rows = [at for at in waiting if len(self._chosen[at]) == length][: math.ceil(ROWS / alive.sum())]
            waiting = [at for at in waiting if at not in rows]
            lost[rows], excess, measured = self._judge(lines, np.array([self._chosen[at] for at in rows]), alive)
            self._tries[rows] += alive.sum()
            self._losses[rows] += lost[rows].sum(axis=1)
            if not length:
                metrics, nearly[0] = dict(zip(design.spec.requirements, measured[0].T)), lost[0]
            else:
                nearly[rows] = (1 - SLOPE) * lost[rows] + SLOPE * expit(np.maximum(excess, -1e3 * (1 - lost[rows])) / NEARNESS)
            figures = np.ones((2, count))
            figures[:, alive] = [self._unreliability(each[:, alive], expected[:, alive]) for each in both]
            yield Estimate(*(metrics | dict.fromkeys(BOUNDS, figure) for figure in figures))

    def _judge(
        self, lines: list[_Settings], sequences: np.ndarray, alive: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """As (sequences, settings): whether it is lost, how far it is beyond a limit, and its metrics."""
        meters, length, shape = self._simulator.meters, sequences.shape[1], (len(sequences), len(alive))
        lost, excess = np.zeros(shape, bool), np.full(shape, -1.0)
        metrics = np.full((*shape, len(meters.requirements)), np.nan)
        for line in lines:
            wanted = alive & ~(lost & ((excess > FAR) | (not length)))
            if length >= line.test.shortest and wanted.any():
                fate, measured = line.judge_each(sequences, wanted, alive)
                lost[wanted] |= fate >= UNDECIDED
                metrics[wanted] = meters.worse(metrics[wanted], measured)
                excess[wanted] = self._excess(metrics[wanted], length)
                self.work += wanted.sum()
        return lost, excess, metrics
