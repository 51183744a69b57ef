"""Takes a few sequences through one test, for many settings at once. It judges by the limits alone, not by trends."""

import numpy as np

from designer.models.dynamic.verdicts.lines import Line, Test
from designer.models.dynamic.verdicts.simulator import Simulator

FAR = 0.3  # of a limit. So far beyond it, how far no longer matters.
_LOOKS = (0.15, 0.5, 1.0)  # shares of the time from the strike to the window's end


class Trying:
    """`initial` has each setting's first state. `later` more windows are judged only by whether they pass."""

    def __init__(self, simulator: Simulator, test: Test, initial: np.ndarray, later: int = 0) -> None:
        self.simulator, self.test, self.later, self._initial = simulator, test, later, initial
        self._line, self.steps = Line(simulator, test), 0
        self._before: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def judge(self, sequences: np.ndarray, wanted: np.ndarray, alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The worst excess and the metrics, wherever (sequences, settings) is `wanted`.

        `alive` marks all the settings that may yet be wanted.
        """
        simulator, meters, length = self.simulator, self.simulator.meters, sequences.shape[1]
        states = np.vstack([self._after(each[:-1], alive, row) for each, row in zip(sequences, wanted) if row.any()])
        if length:
            simulator.strike(states, np.repeat(sequences[:, -1], wanted.sum(axis=1)), length)
        start, window = self._line.start(length), simulator.window
        step, end, clock = start + self.test.instant, start + window, start + self.test.clock * bool(length)
        cuts = [step + round(share * (end - step)) for share in _LOOKS]
        rows, excess = np.arange(len(states)), np.empty(len(states))
        metrics, reading = np.empty((len(states), len(meters.requirements))), meters.take(states)
        for cut in [*cuts, *range(end + window, end + self.later * window + 1, window)]:
            self._advance(states, step, cut)
            step, shift, taken = cut, max(0, cut - end), meters.take(states)
            reading = taken if shift else meters.joined(reading, taken)
            found = meters.metrics(reading, simulator.diverged(states), clock + shift, end + shift, window)
            beyond = worst_excess(simulator, found, length)
            if shift:  # One that is caught as it crosses a limit is no near miss.
                excess[rows[beyond > 0]] = np.inf
            else:
                metrics[rows], excess[rows] = found, beyond
            if not (kept := beyond <= (FAR if length and cut < end else 0)).all():
                states, rows, reading = states[kept], rows[kept], reading[kept]
        return excess, metrics

    def _advance(self, states: np.ndarray, first: int, end: int) -> None:
        self.simulator.advance(states, first, end)
        self.steps += len(states) * (end - first)

    def _after(self, parent: np.ndarray, alive: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The states just before one more event strikes."""
        if (key := parent.tobytes()) not in self._before:
            states, parents = self._initial[alive], np.tile(parent, (alive.sum(), 1))
            if len(parent) and self.test.afresh is None:
                states, start = self._after(parent[:-1], alive, alive), self._line.start(len(parent))
                self.simulator.strike(states, parents[:, -1], len(parent))
                self._advance(states, start + self.test.instant, start + self.simulator.window)
            self._before[key] = np.cumsum(alive) - 1, self._line.open_window(states, parents)
            self.steps += len(states) * self.test.instant
        places, states = self._before[key]
        return states[places[wanted]]


def worst_excess(simulator: Simulator, metrics: np.ndarray, failures: int) -> np.ndarray:
    """As a share of the limit, and at least -1."""
    return np.fmax(simulator.meters.excess(metrics, failures), -1).max(axis=1)
