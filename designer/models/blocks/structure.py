"""One resolved structure: its logic, its diagram, and the events that it uses."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.columns import Columns
from designer.language.expression import Expression
from designer.models.base import Recent
from designer.models.blocks.events import AMOUNTS, Event, Group
from designer.models.lifetimes import Chances
from designer.numerics.diagrams.diagram import Diagram
from designer.numerics.diagrams.logic import Logic


@dataclass
class Wiring:
    """Failure logic. `named` has the gate of everything with a name; `used` indexes the events in use."""

    logic: Logic
    named: dict[str, int]
    used: list[int]
    hosts: dict[str, str] = field(default_factory=dict)


class Source(Protocol):
    """Where the logic comes from. `systems` are reported, and `top` is one of them."""

    events: list[Event]
    systems: list[str]
    top: str

    def choices(self) -> Iterator[Expression]:
        """The expressions that decide the structure."""

    def resolve(self, scope: Scope) -> tuple[object, ...]:
        """Everything that the structure depends on."""

    def wire(self, resolved: tuple[object, ...], failed: Collection[str] = ()) -> Wiring: ...


class Structure:
    def __init__(self, wiring: Wiring, events: Sequence[Event], systems: Sequence[str], most_nodes: int) -> None:
        self.wiring = wiring
        self.events = events
        self.diagram = Diagram(wiring.logic, [wiring.named[name] for name in systems], len(events), most_nodes)
        self.varying = [index for index in wiring.used if events[index].reads]
        self.fixed = [index for index in wiring.used if not events[index].reads]
        self.timed = any(events[index].timed for index in self.fixed)
        groups = [event for index in wiring.used if isinstance(event := events[index], Group)]
        self.priced = [group for group in groups if group.amounts_read]
        self.fixed_amounts = sum(
            (np.array(group.amounts({})) for group in groups if not group.amounts_read), np.zeros(len(AMOUNTS))
        )
        self._fixed_chances: Recent[np.ndarray] = Recent(4)
        self._chances: Recent[Chances] = Recent(2000)

    def fixed_chances(self, time: float) -> np.ndarray:
        def compute() -> np.ndarray:
            chances = np.tile([0.0, 1.0], (len(self.events), 1))
            for index in self.fixed:
                chances[index] = self.events[index].chances({}, time)
            return chances

        return self._fixed_chances.get(time if self.timed else 0.0, compute)

    def chances(self, scope: Scope, time: float) -> np.ndarray:
        """(events, 2): failed and working."""
        chances = self.fixed_chances(time).copy()
        if self.varying:
            chances[self.varying] = [self.events[index].chances(scope, time) for index in self.varying]
        return chances

    def at_rest(self, scope: Scope) -> np.ndarray:
        """The chances before any failure: only absent parts are failed."""
        used = set(self.wiring.used)
        absent = [index in used and event.absent(scope) for index, event in enumerate(self.events)]
        return np.array([absent, np.logical_not(absent)], float).T

    def probabilities(self, scope: Scope, time: float) -> np.ndarray:
        """(systems, 2): failed and working."""
        return self.diagram.probabilities(self.chances(scope, time)[None])[0]

    def amounts(self, scope: Scope) -> np.ndarray:
        return sum((np.array(group.amounts(scope)) for group in self.priced), self.fixed_amounts)

    def for_columns(self, columns: Columns, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities and amounts of many designs."""
        chances = np.tile(self.fixed_chances(time), (columns.size, 1, 1))
        for index in self.varying:
            distinct, which = columns.distinct(self.events[index].reads, partial(self._remembered, index, time))
            chances[:, index] = np.array(distinct)[which]
        amounts = np.tile(self.fixed_amounts, (columns.size, 1))
        for group in self.priced:
            each, which = columns.distinct(group.amounts_read, group.amounts)
            amounts += np.array(each)[which]
        return self.diagram.probabilities(chances), amounts

    def _remembered(self, index: int, time: float, scope: Scope) -> Chances:
        return self._chances.get((index, time, *scope.values()), lambda: self.events[index].chances(scope, time))
