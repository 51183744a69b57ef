"""One resolved structure: its logic, its diagram, and the parts that it uses."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Protocol

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.columns import Columns
from designer.language.expression import Expression
from designer.models.blocks.parts.base import NEVER, Part
from designer.models.blocks.parts.drawn import Drawn
from designer.models.blocks.parts.group import Group
from designer.models.blocks.schema import AMOUNTS
from designer.models.blocks.trees import Trees
from designer.models.lifetimes import Chances
from designer.numerics.diagrams.logic import FALSE, Logic
from designer.numerics.lives.assembly import Assembly
from designer.numerics.lives.figures import Figures
from designer.numerics.lives.life import Life
from designer.numerics.lives.timetable import Mission


@dataclass
class Wiring:
    """Failure logic, whose events are the outcomes of each of the `parts` in turn.

    `named` has the gate of everything with a name, `paid` the components that are fitted, and `hosts` the host of each
    fitted application.
    """

    logic: Logic
    named: dict[str, int]
    parts: list[Part]
    paid: list[Group]
    hosts: dict[str, str] = field(default_factory=dict)

    def absent(self, scope: Scope) -> set[int]:
        """The events that hold before any failure."""
        firsts = itertools.accumulate((len(part.outcomes) for part in self.parts), initial=0)
        return {first + at for first, part in zip(firsts, self.parts) if (at := part.at_rest(scope)) is not None}


class Source(Protocol):
    """Where the logic comes from. `systems` are reported, conditions among them, and `top` is one of them."""

    parts: list[Part]
    systems: list[str]
    top: str | None
    trees: Trees
    warnings: list[str]

    def parts_under(self, system: str) -> list[Part]:
        """At least those that can matter to it in any design."""

    def choices(self) -> Iterator[Expression]:
        """The expressions that decide the structure."""

    def resolve(self, scope: Scope) -> tuple[object, ...]:
        """Everything that the structure depends on."""

    def wire(self, resolved: tuple[object, ...], failed: Collection[str] = ()) -> Wiring: ...


class Structure:
    """A row is an index of `systems`. Where it is `plain`, each part is one event, whose chances the time decides."""

    def __init__(self, wiring: Wiring, systems: Sequence[str], most_nodes: int, top: str | None = None) -> None:
        self.wiring, self.systems, self.parts = wiring, systems, wiring.parts
        self.sizes = [len(part.outcomes) for part in self.parts]
        self.assembly = Assembly(wiring.logic, [wiring.named[name] for name in systems], self.sizes, most_nodes)
        self.diagram = self.assembly.diagram
        self.plain = all(part.plain for part in self.parts)
        self.varying = [index for index, part in enumerate(self.parts) if part.reads]
        self.fixed = [index for index, part in enumerate(self.parts) if not part.reads]
        self.timed = any(self.parts[index].timed for index in self.fixed)
        self.priced = [group for group in wiring.paid if group.amounts_read]
        self.fixed_amounts = sum(
            (np.array(group.amounts({})) for group in wiring.paid if not group.amounts_read), np.zeros(len(AMOUNTS))
        )
        self.warnings: tuple[str, ...] = self._doubts(top) if top else ()
        self._fixed_chances: LRUCache[float, np.ndarray] = LRUCache(4)
        self._chances: LRUCache[tuple[Any, ...], Chances] = LRUCache(2000)
        self._lives: dict[int, tuple[tuple[Any, ...], Life]] = {}
        self._orders: tuple[bytes, np.ndarray] | None = None

    @cached_property
    def event_names(self) -> list[str]:
        return [name for part in self.parts for name in part.outcomes]

    def _doubts(self, system: str) -> tuple[str, ...]:
        """About success logic that cannot mean what it says."""
        row = self.systems.index(system)
        if self.diagram.roots[row] == FALSE:
            return (f"the logic of '{system}' holds whatever fails, so its unreliability is 0. Check its constants.",)
        if not self.assembly.is_monotone(row) and self.wiring.logic.values(())[self.assembly.roots[row]]:
            return (f"'{system}' is failed while every part works. Systems say when they work, not when they fail.",)
        return ()

    def alone(self, row: int) -> Assembly:
        """With only that root."""
        whole = self.assembly
        return (
            whole if len(whole.roots) == 1 else Assembly(whole.logic, [whole.roots[row]], self.sizes, whole.most_nodes)
        )

    def fixed_chances(self, time: float) -> np.ndarray:
        key = time if self.timed else 0.0
        if (chances := self._fixed_chances.get(key)) is None:
            chances = np.tile([0.0, 1.0], (len(self.parts), 1))
            for index in self.fixed:
                chances[index] = self.parts[index].chances({}, time)
            self._fixed_chances[key] = chances
        return chances

    def chances(self, scope: Scope, time: float) -> np.ndarray:
        """(parts, 2): failed and working."""
        chances = self.fixed_chances(time).copy()
        if self.varying:
            chances[self.varying] = [self.parts[index].chances(scope, time) for index in self.varying]
        return chances

    def probabilities(self, scope: Scope, time: float) -> np.ndarray:
        """(rows, 2): failed and working."""
        return self.diagram.probabilities(self.chances(scope, time)[None])[0]

    def figures(self, scope: Scope, mission: Mission) -> Figures:
        lives = {index: self._life(index, scope, mission) for index in range(len(self.parts))}
        return Figures(self.assembly, lives, mission, scope.count if isinstance(scope, Drawn) else 1)

    def _life(self, index: int, scope: Scope, mission: Mission) -> Life:
        """Each part's last life is kept, since a step of a search changes few of them."""
        part = self.parts[index]
        if isinstance(scope, Drawn) and (part.deviates or any(name in scope.columns for name in part.reads)):
            return part.life(scope, mission)
        key = (mission, *[scope[name] for name in part.reads])
        if index not in self._lives or self._lives[index][0] != key:
            self._lives[index] = key, part.life(scope, mission)
        return self._lives[index][1]

    @cached_property
    def _fixed_fewest(self) -> np.ndarray:
        each = (part.fewest({}) if not part.reads else [NEVER] * len(part.outcomes) for part in self.parts)
        return np.array([count for counts in each for count in counts], float)

    def fewest(self, scope: Scope) -> np.ndarray:
        """(events,): the fewest failures that lead to each."""
        counts, firsts = self._fixed_fewest.copy(), self.assembly.firsts
        for index in self.varying:
            counts[firsts[index] : firsts[index + 1]] = self.parts[index].fewest(scope)
        return counts

    def orders(self, scope: Scope) -> np.ndarray:
        """(rows,). An event that holds anyway cannot be avoided."""
        counts = self.fewest(scope)
        if self._orders is None or self._orders[0] != counts.tobytes():
            costs = np.column_stack([counts, np.zeros(len(counts))])
            costs[(counts == 0) & (np.repeat(self.sizes, self.sizes) == 1), 1] = NEVER
            self._orders = counts.tobytes(), self.diagram.cheapest(costs)
        return self._orders[1]

    def amounts(self, scope: Scope) -> list[Any]:
        totals = self.fixed_amounts.tolist()
        for group in self.priced:
            totals = [total + amount for total, amount in zip(totals, group.amounts(scope))]
        return totals

    def for_columns(self, columns: Columns, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities and amounts of many designs."""
        chances = np.tile(self.fixed_chances(time), (columns.size, 1, 1))
        for index in self.varying:
            distinct, which = columns.distinct(self.parts[index].reads, partial(self._remembered, index, time))
            chances[:, index] = np.array(distinct)[which]
        amounts = np.tile(self.fixed_amounts, (columns.size, 1))
        for group in self.priced:
            each, which = columns.distinct(group.amounts_read, group.amounts)
            amounts += np.array(each)[which]
        return self.diagram.probabilities(chances), amounts

    def _remembered(self, index: int, time: float, scope: Scope) -> Chances:
        key = (index, time, *scope.values())
        if (found := self._chances.get(key)) is None:
            found = self._chances[key] = self.parts[index].chances(scope, time)
        return found
