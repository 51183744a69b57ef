"""Failure logic over parts whose outcomes exclude each other, as decision diagrams over independent variables.

A part's outcome k is: variable k, and none before it. Variable k has the chance of that outcome, given none before it.
"""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from designer.numerics.diagrams.diagram import FALSE_SIDE, SLOPE, TRUE_SIDE, Diagram
from designer.numerics.diagrams.logic import Logic
from designer.numerics.lives.groups import Numbers
from designer.numerics.lives.life import Course

_MANY_POINTS = 512
_WORTH_SHRINKING = range(200, 30_000)  # nodes


class Assembly:
    """The events of `logic` are the outcomes of each part in turn; part p has `sizes[p]`. A row is a root's index."""

    def __init__(self, logic: Logic, roots: Sequence[int], sizes: Sequence[int], most_nodes: int) -> None:
        self.logic, self.roots, self.most_nodes = logic, roots, most_nodes
        self.firsts = list(itertools.accumulate(sizes, initial=0))
        self.events = self.firsts[-1]
        self.part_of = [part for part, size in enumerate(sizes) for _ in range(size)]
        self.encoded, self.encoded_roots = logic, roots
        if self.events > len(sizes):
            self.encoded = encoded = Logic()
            self.encoded_roots = encoded.copied(logic, roots, lambda event: self._outcome(encoded, event))
        self.diagram = Diagram(self.encoded, self.encoded_roots, self.events, most_nodes)
        self._below: dict[int, tuple[list[int], bool]] = {}
        self._changes: dict[tuple[int, ...], Diagram] = {}

    def at_points(self, chances: np.ndarray) -> np.ndarray:
        """As for a Diagram. Many points repay the search for a smaller one."""
        is_worth_it = chances.shape[2] >= _MANY_POINTS and len(self.diagram.nodes) in _WORTH_SHRINKING
        return (self._smallest if is_worth_it else self.diagram).at_points(chances)

    @cached_property
    def _smallest(self) -> Diagram:
        return Diagram(self.encoded, self.encoded_roots, self.events, self.most_nodes, smallest=True)

    def events_of(self, part: int) -> range:
        return range(self.firsts[part], self.firsts[part + 1])

    def _outcome(self, logic: Logic, event: int) -> int:
        earlier = range(self.firsts[self.part_of[event]], event)
        return logic.all_of([*(logic.negation(logic.event(other)) for other in earlier), logic.event(event)])

    def _survey(self, row: int) -> tuple[list[int], bool]:
        if row not in self._below:
            gates = [self.logic.gates[index] for index in self.logic.below([self.roots[row]])]
            parts = sorted({self.part_of[gate.number] for gate in gates if gate.op == "event"})
            self._below[row] = parts, all(gate.op not in ("not", "xor") for gate in gates)
        return self._below[row]

    def parts(self, row: int) -> list[int]:
        return self._survey(row)[0]

    def is_monotone(self, row: int) -> bool:
        """No failure can end it, and no repair can bring it about."""
        return self._survey(row)[1]

    def change(self, rows: tuple[int, ...]) -> Diagram:
        """For each row: it does not hold before a change of the parts, and holds after it.

        The variables are the usual ones, then for each outcome "it is mended", then "the working part enters it".
        """
        if rows not in self._changes:
            logic, roots = Logic(), [self.roots[row] for row in rows]

            def changed(event: int) -> int:
                working = [logic.negation(logic.event(other)) for other in self.events_of(self.part_of[event])]
                stays = logic.all_of([self._outcome(logic, event), logic.negation(logic.event(self.events + event))])
                return logic.any_of([stays, logic.all_of([*working, logic.event(2 * self.events + event)])])

            after = logic.copied(self.logic, roots, changed)
            before = logic.copied(self.logic, roots, lambda event: self._outcome(logic, event))
            rises = [logic.all_of([now, logic.negation(then)]) for now, then in zip(after, before)]
            self._changes[rows] = Diagram(logic, rises, 3 * self.events, self.most_nodes)
        return self._changes[rows]


def ratio(top: Numbers, bottom: Numbers) -> np.ndarray:
    """0 where the bottom is: a share of something that never happens."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 1e-300)


def put_variables(course: Course, into: np.ndarray, slopes: Sequence[Numbers] = ()) -> None:
    """Fills a part's (outcomes, sides, draws, points). `slopes` are the outcomes', for a third side."""
    if into.shape[1] > SLOPE and not slopes:
        into[:, SLOPE] = 0.0
    if len(into) == 1:
        into[0, TRUE_SIDE], into[0, FALSE_SIDE] = course.failed[0], course.working
        if slopes:
            into[0, SLOPE] = slopes[0]
        return
    later = course.working
    for outcome in reversed(range(len(into))):
        left = later + course.failed[outcome]  # the chance of no earlier outcome
        into[outcome, TRUE_SIDE] = chance = ratio(course.failed[outcome], left)
        into[outcome, FALSE_SIDE] = np.where(chance > 0, ratio(later, left), 1.0)
        if slopes:
            into[outcome, SLOPE] = ratio(slopes[outcome] + chance * sum(slopes[:outcome]), left)
        later = left
