"""Grows the tree of failure sequences. Its nodes are the states of a Markov chain, which gives the bounds."""

import math
from dataclasses import dataclass

import numpy as np

from designer.models.dynamic.verdicts.lumping import Lumping
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.numerics.markov.transient import path_probabilities

_CHUNK_BYTES = 8_000_000
_MOST_STATE_BYTES = 4_000_000_000


@dataclass
class Generation:
    """Sequences of one length, a row each. `alike` counts the sequences that a row stands for.

    `leaving` holds the total failure rate at each stage. `open` marks survivors whose children are not simulated.
    """

    events: np.ndarray
    alike: np.ndarray
    modes: np.ndarray
    rates: np.ndarray
    leaving: np.ndarray
    metrics: np.ndarray
    survived: np.ndarray
    open: np.ndarray
    states: np.ndarray | None

    def reached(self, time: float) -> np.ndarray:
        """For one sequence of each row: the chance of being in it, where a failed one is never left."""
        leaving = self.leaving.copy()
        leaving[~self.survived, -1] = 0
        return path_probabilities(self.rates, leaving, time)

    def escaped(self, time: float) -> np.ndarray:
        """The chance of having gone past it unexplored."""
        result, rows = np.zeros(len(self.alike)), self.open
        rates = np.column_stack([self.rates[rows], self.leaving[rows, -1]])
        result[rows] = path_probabilities(rates, np.column_stack([self.leaving[rows], np.zeros(len(rates))]), time)
        return result


class Exploration:
    """`capped` tells that `max_sequences` stopped the search for the gap."""

    def __init__(self, simulator: Simulator, to_the_end: bool = False) -> None:
        self.simulator, self.to_the_end = simulator, to_the_end
        self.spec, scope = simulator.diagram.blueprint.spec, simulator.diagram.scope
        self.time, self.most = self.spec.time.number(scope), self.spec.max_sequences.whole(scope)
        self.depth = math.inf if self.spec.depth is None else self.spec.depth.whole(scope)
        self.lumping = Lumping(simulator.diagram, simulator.parts, simulator.shortcuts)
        position = {part: at for at, part in enumerate(simulator.parts)}
        listed = [(position[event.part], event.origin, event.state) for event in simulator.events]
        self.part, self.origin, self.state = np.array(listed, int).reshape(-1, 3).T
        self.rate = np.array([event.rate for event in simulator.events], float)
        self.generations = [self._fault_free()]
        self.capped = False
        if self.spec.gap is None:
            self._to_depth()
        else:
            self._to_gap(self.spec.gap.number(scope))

    def _possible(self, modes: np.ndarray) -> np.ndarray:
        return modes[:, self.part] == self.origin

    def _fault_free(self) -> Generation:
        simulator, states = self.simulator, self.simulator.runner.initial.copy()
        simulator.open_window(states, 0)
        metrics, survived = simulator.close_window(states, 0, to_the_end=True)
        modes, empty = np.zeros((1, len(simulator.parts)), np.int16), np.zeros((1, 0))
        leaving = (self._possible(modes) @ self.rate)[:, None]
        unexplored, start = survived & (leaving[:, 0] > 0), simulator.runner.initial
        return Generation(empty.astype(int), np.ones(1), modes, empty, leaving, metrics, survived, unexplored, start)

    def sequences(self, failed_only: bool = False) -> float:
        return sum(each.alike[~each.survived | (not failed_only)].sum().item() for each in self.generations[1:]) + 0.0

    def bounds(self, time: float) -> tuple[float, float]:
        lower = math.fsum(each.alike @ (each.reached(time) * ~each.survived) for each in self.generations)
        return min(1.0, lower), min(
            1.0, lower + math.fsum(each.alike @ each.escaped(time) for each in self.generations)
        )

    def _children_count(self, parents: Generation) -> np.ndarray:
        return parents.alike * self._possible(parents.modes).sum(axis=1)

    def _to_depth(self) -> None:
        while (parents := self.generations[-1]).events.shape[1] < self.depth and parents.open.any():
            if self.sequences() + self._children_count(parents)[parents.open].sum() > self.most:
                raise self.spec.error(
                    f"depth {self.depth} takes over {self.most} sequences. Use `gap`, or raise `max_sequences`.",
                    "depth",
                )
            self._expand(parents, np.flatnonzero(parents.open))

    def _to_gap(self, gap: float) -> None:
        """Equally likely sequences are extended together, so the result does not depend on which were lumped."""
        while True:
            lower, upper = self.bounds(self.time)
            growing = [each for each in self.generations if each.events.shape[1] < self.depth and each.open.any()]
            if upper - lower <= gap * upper or not growing:
                return
            escapes = [each.escaped(self.time) for each in growing]
            with np.errstate(divide="ignore"):
                ranks = [np.round(-np.log(escape), 6) for escape in escapes]
            levels, level = np.unique(np.concatenate(ranks), return_inverse=True)
            gained = np.cumsum(np.bincount(level, np.concatenate([e * g.alike for e, g in zip(escapes, growing)])))
            cost = np.cumsum(np.bincount(level, np.concatenate([self._children_count(g) * g.open for g in growing])))
            wanted = np.searchsorted(gained, min(upper - lower - 0.9 * gap * upper, 0.99 * gained[-1]))
            last = min(int(wanted), int(np.searchsorted(cost, self.most - self.sequences(), "right")) - 1)
            if last < 0 or gained[last] == 0:
                self.capped = last < 0
                return
            for parents, rank in zip(growing, ranks):
                if len(rows := np.flatnonzero(parents.open & (rank <= levels[last]))):
                    self._expand(parents, rows)

    def _expand(self, parents: Generation, rows: np.ndarray) -> None:
        simulator, failures = self.simulator, parents.events.shape[1] + 1
        weights = self.lumping.weights(parents.modes[rows] > 0)[:, self.part] * self._possible(parents.modes[rows])
        event, source = np.nonzero(weights.T)
        parent, size = rows[source], simulator.runner.initial.nbytes
        events, modes = np.column_stack([parents.events[parent], event]), parents.modes[parent]
        modes[np.arange(len(event)), self.part[event]] = self.state[event]
        keep = simulator.shortcuts and failures < self.depth
        if keep and len(event) * size > _MOST_STATE_BYTES:
            raise self.spec.error("the sequences' saved states would take over 4 GB. Lower `max_sequences` or `depth`.")
        if simulator.shortcuts and parents.states is not None:
            starts = parents.states[rows]
            simulator.open_window(starts, failures)
        results, kept = [], np.empty((len(event) * keep, size // 8))
        for at in range(0, len(event), count := max(32, _CHUNK_BYTES // size // 32 * 32)):
            chunk = slice(at, at + count)
            states = starts[source[chunk]] if simulator.shortcuts else self._from_the_start(events[chunk, :-1])
            self._strike(states, event[chunk], failures)
            results.append(simulator.close_window(states, failures, self.to_the_end))
            if keep:
                kept[chunk] = states
        metrics, survived = map(np.concatenate, zip(*results))
        leaving = np.column_stack([parents.leaving[parent], (self._possible(modes) * self.rate).sum(axis=1)])
        rates, alike = self.rate[events], parents.alike[parent] * weights[source, event]
        unexplored = survived & (leaving[:, -1] > 0)
        self.generations.append(Generation(events, alike, modes, rates, leaving, metrics, survived, unexplored, kept))
        parents.open[rows] = False
        if not parents.open.any():
            parents.states = None

    def _strike(self, states: np.ndarray, events: np.ndarray, position: int) -> None:
        for event in np.unique(events).tolist():
            self.simulator.strike(states, np.flatnonzero(events == event), self.simulator.events[event], position)

    def _from_the_start(self, history: np.ndarray) -> np.ndarray:
        simulator = self.simulator
        states = np.repeat(simulator.runner.initial, len(history), axis=0)
        for failures, events in enumerate(history.T, 1):
            simulator.open_window(states, failures)
            self._strike(states, events, failures)
            simulator.close_window(states, failures, to_the_end=True)
        simulator.open_window(states, history.shape[1] + 1)
        return states
