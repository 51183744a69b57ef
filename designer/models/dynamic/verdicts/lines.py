"""One test's line of windows: takes sequences through it, and judges the window of each one's newest event."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from designer.models.dynamic.verdicts import settling
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.models.dynamic.verdicts.tree import FAILED, SETTLED, UNDECIDED, UNSETTLED

_CHUNK_BYTES = 8_000_000
_EARLY_CHECK = 0.1  # share of the time after the strike at which the plainly failed are first dropped


class Test(NamedTuple):
    """A scenario at an `instant`, in steps. Settling times count from `clock`.

    With `afresh`, each sequence starts from the initial state, and its earlier events strike before that step: so it
    meets a command that comes only once. The test is for sequences of at least `shortest` events.
    """

    scenario: str
    instant: int
    clock: int
    afresh: int | None = None
    shortest: int = 0


class _Running:
    """The simulations that are still of interest. `rows` says which they are, and `pieces` holds their readings."""

    def __init__(self, states: np.ndarray, sequences: np.ndarray, step: int) -> None:
        self.states, self.sequences, self.step = states, sequences, step
        self.rows = np.arange(len(states))
        self.pieces: dict[int, np.ndarray] = {}  # by the step at which each ends

    def keep(self, kept: np.ndarray) -> None:
        if not kept.all():
            self.states, self.sequences, self.rows = self.states[kept], self.sequences[kept], self.rows[kept]
            self.pieces = {end: reading[kept] for end, reading in self.pieces.items()}


class Line:
    """`sequences` are (rows, length) events. With `to_the_end` a failed window is finished, so its metrics are whole.

    The states in which sequences ended are kept while there is room, for their children to resume from. One that is
    not there is simulated again, with the same result.
    """

    def __init__(self, simulator: Simulator, test: Test, to_the_end: bool = False, room: int = 0) -> None:
        self.simulator, self.meters, self.test = simulator, simulator.meters, test
        self.to_the_end = to_the_end or not simulator.shortcuts
        self._room = room // simulator.runner.initial.nbytes if simulator.shortcuts and test.afresh is None else 0
        self._ends: dict[bytes, np.ndarray] = {}

    def start(self, length: int) -> int:
        return self.simulator.start(length) if self.test.afresh is None else 0

    def judge(self, sequences: np.ndarray, extendable: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Each sequence's fate and metrics. A failed one's metrics are lower bounds unless run `to_the_end`."""
        size = max(32, _CHUNK_BYTES // self.simulator.runner.initial.nbytes // 32 * 32)
        distinct, index = self.simulator.distinct(sequences)
        found = [self._judge(*chunk, extendable) for chunk in self._struck(distinct, size)]
        fate, metrics = (np.concatenate(each)[index] for each in zip(*found))
        return fate, metrics

    def first_fault(self, sequence: list[int]) -> str | None:
        """Which block goes undefined or diverges after the sequence's last event, and when."""
        ((states, _),) = self._struck(np.array([sequence], np.int32), 1)
        simulator, start = self.simulator, self.start(len(sequence))
        first, end = start + self.test.instant, start + simulator.window + simulator.follow
        return simulator.runner.first_fault(states, first, end)

    def _struck(self, sequences: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """In chunks: the states just after the newest event has struck, and their sequences."""
        simulator, length = self.simulator, sequences.shape[1]
        parents, source = sequences[:, :-1], np.arange(len(sequences))
        if simulator.shortcuts:
            parents, source = (
                np.unique(parents, axis=0, return_inverse=True) if length > 1 else (parents[:1], 0 * source)
            )
            opened = self._opened(parents)
        for at in range(0, len(sequences), size):
            chunk = slice(at, at + size)
            states = opened[source.ravel()[chunk]] if simulator.shortcuts else self._opened(parents[chunk])
            if length:
                simulator.strike(states, sequences[chunk, -1], length)
            yield states, sequences[chunk]

    def _opened(self, parents: np.ndarray) -> np.ndarray:
        """The states just before one more event strikes."""
        resumes = self.test.afresh is None and parents.shape[1]
        return self.open_window(self._ended(parents) if resumes else self.simulator.initial(len(parents)), parents)

    def open_window(self, states: np.ndarray, parents: np.ndarray) -> np.ndarray:
        """Takes the states in which a window starts up to its instant, in place."""
        simulator, earlier = self.simulator, parents.shape[1]
        step = self.start(earlier + 1)
        self.meters.clear(states)
        for position, at in enumerate(self.earlier_steps(earlier) if self.test.afresh is not None else ()):
            simulator.advance(states, step, at)
            simulator.strike(states, parents[:, position], position + 1)
            step = at
        simulator.advance(states, step, self.start(earlier + 1) + self.test.instant)
        return states

    def earlier_steps(self, count: int) -> list[int]:
        """When a fresh start's earlier events strike: apart, and after a healthy step that gives `stuck` a value."""
        ready, instant = self.test.afresh or 0, self.test.instant
        return [min(instant, max(1, ready * position // (count + 1))) for position in range(1, count + 1)]

    def _ended(self, sequences: np.ndarray) -> np.ndarray:
        states = np.empty((len(sequences), self.simulator.runner.initial.shape[1]))
        kept = [self._ends.get(row.tobytes()) for row in sequences]
        missing = np.array([state is None for state in kept])
        if not missing.all():
            states[~missing] = [state for state in kept if state is not None]
        if missing.any():
            ((again, lost),) = self._struck(sequences[missing], len(sequences))
            start = self.start(sequences.shape[1])
            self._advance(_Running(again, lost, start + self.test.instant), start + self.simulator.window)
            states[missing] = again
        return states

    def _advance(self, running: _Running, end: int) -> None:
        """A false alarm that does not latch comes back, so it is repeated halfway after each later event."""
        simulator, instant = self.simulator, self.test.instant
        halfway = self.start(running.sequences.shape[1]) + (instant + simulator.window) // 2
        if running.step <= halfway < end and simulator.passing.any():
            simulator.advance(running.states, running.step, halfway)
            simulator.repeat_trips(running.states, running.sequences[:, :-1])
            running.step = halfway
        simulator.advance(running.states, running.step, end)
        running.step = end
        running.pieces[end] = self.meters.take(running.states)

    def _judge(self, states: np.ndarray, sequences: np.ndarray, extendable: bool) -> tuple[np.ndarray, np.ndarray]:
        simulator, length = self.simulator, sequences.shape[1]
        struck, end = self.start(length) + self.test.instant, self.start(length) + simulator.window
        stretches = settling.stretches(struck, end, simulator.period)
        cuts = {struck + round(_EARLY_CHECK * (end - struck)), end, *self._edges(stretches)}
        fate, metrics = np.full(len(states), FAILED), np.empty((len(states), len(self.meters.requirements)))
        running = _Running(states, sequences, struck)
        running.pieces[struck] = self.meters.take(states)
        simulator.runner.foresee(states, sorted({struck, *cuts}), self.meters.clear)
        for cut in sorted(cuts - {struck}):
            self._advance(running, cut)
            if cut == end or (length and not self.to_the_end):
                metrics[running.rows], passed = self._so_far(running, end)
                running.keep(passed)
            if not len(running.rows):
                return fate, metrics
        if extendable:
            room = max(0, self._room - len(self._ends))
            self._ends.update(zip(map(np.ndarray.tobytes, running.sequences[:room]), running.states[:room].copy()))
        self._follow(running, stretches, fate, metrics)
        return fate, metrics

    @staticmethod
    def _edges(stretches: settling.Stretches) -> set[int]:
        return {edge for end in stretches.ends for edge in (end - stretches.length, end)}

    def _reading(self, running: _Running, first: float, end: int) -> np.ndarray:
        return functools.reduce(self.meters.joined, [each for at, each in running.pieces.items() if first < at <= end])

    def _so_far(self, running: _Running, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The metrics of the window that ends at step `end`, and which rows have missed no limit yet."""
        window, length = self.simulator.window, running.sequences.shape[1]
        diverged, opened = self.simulator.diverged(running.states), end - window
        clock = opened + (self.test.clock if length else 0)
        metrics = self.meters.metrics(self._reading(running, opened, end), diverged, clock, end, window)
        return metrics, ~((self.meters.excess(metrics, length) > 0).any(axis=1) | diverged)

    def _heading(self, running: _Running, stretches: settling.Stretches, chatters: bool = False) -> np.ndarray:
        if len(stretches.ends) < 2:  # nothing to compare yet, or a window of a few steps
            return np.full(len(running.rows), bool(stretches.ends))
        length, meters = stretches.length, self.meters
        peaks = np.array([meters.gauges(self._reading(running, end - length, end), length) for end in stretches.ends])
        limits = meters.gauge_limits(running.sequences.shape[1], peaks[-1])
        per_window = self.simulator.window / (stretches.ends[1] - stretches.ends[0])
        scatter = np.maximum(self.simulator.scatter, np.finfo(float).tiny * chatters)
        found = settling.heading_for_limit(peaks, limits, scatter, per_window, stretches.in_phase)
        return found.max(axis=1)

    def _follow(self, running: _Running, stretches: settling.Stretches, fate: np.ndarray, metrics: np.ndarray) -> None:
        """Carries on, through further windows with no new event, those that seem to be heading for a limit.

        Even without `follow` they get a short second look. It can clear them of the suspicion, and never fails them.
        A small unstable mode can hide behind a larger error, so the shortest sequences are all followed to the end.
        """
        simulator, window, ended, period = self.simulator, self.simulator.window, running.step, self.simulator.period
        # The window's own stretches are carried on if they adjoin, and each holds a whole number of periods.
        carried = not period or (stretches.in_phase and stretches.length % period == 0)
        stride = stretches.length if carried else period
        first = ended - stride * len(stretches.ends) * carried
        last = ended + (simulator.follow or stride * (2 if period else settling.STRETCHES))
        later = settling.later_stretches(first, last, stride, bool(period)) if stride else ()
        looks = {each.ends[-1]: each for each in later}
        to_the_end = running.sequences.shape[1] <= simulator.follow_all
        fate[running.rows] = UNDECIDED if simulator.follow else UNSETTLED
        final = looks[max(looks)] if to_the_end and looks else settling.Stretches([], 0, False)
        needed = {*range(ended, last, window), last, *self._edges(final)}

        def look(at: settling.Stretches) -> None:
            fate[running.rows[~self._heading(running, at)]] = SETTLED
            running.keep((fate[running.rows] != SETTLED) | to_the_end)

        look(stretches)
        for cut in sorted(cut for cut in {*looks, *needed} if cut > ended):
            has_suspects = (fate[running.rows] != SETTLED).any()
            if has_suspects or (len(running.rows) and cut in needed):
                self._advance(running, cut)
                found, passed = self._so_far(running, math.ceil(cut / window) * window)
                if simulator.follow:
                    fate[running.rows[~passed]], metrics[running.rows[~passed]] = FAILED, found[~passed]
                running.keep(passed)
                if has_suspects and cut in looks:
                    look(looks[cut])
        if len(running.rows) and len(final.ends) > 1:
            # Among so many, chatter would look regular somewhere. So only a rise that is large enough counts.
            fate[running.rows[self._heading(running, final, chatters=True)]] = UNDECIDED
