"""One design's diagram: every copy of every block that exists in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from designer.language.syntax import Node
from designer.models.dynamic.diagram.blueprint import State

Vector = list[Node]


@dataclass(eq=False)
class Instance:
    """A block, a group, a host or the whole diagram.

    Its signals are trees whose leaves are numbers, ("signal", (instance, channel number or name))
    and ("handled", instance).
    `inputs` has one vector, or one for each signal that a voter, sum or comparison combines.
    `numbers`, `effects` and `spells` are by state, where 0 is healthy.
    A spell is the (duration, repeat) of an effect that ends, in steps; 0 for one that does not return.
    `stride` is the number of the model's steps in one of its own.
    """

    index: int
    path: str
    spec: Any
    parent: "Instance | None" = None
    copy: int = 0
    children: dict[str, list["Instance"]] = field(default_factory=dict)
    channels: list[str] | None = None
    inputs: list[Vector] | None = None
    input_names: list[str] = field(default_factory=list)
    stride: int = 1
    shutdown: Node | None = None
    host: "Instance | None" = None
    states: list[State] = field(default_factory=list)
    numbers: dict[int, dict[str, Any]] = field(default_factory=dict)
    effects: dict[int, tuple[str, Any]] = field(default_factory=dict)
    spells: dict[int, tuple[int, int]] = field(default_factory=dict)

    def trees(self) -> Iterator[Node]:
        """Every signal that it reads, in any state."""
        for vector in self.inputs or ():
            yield from vector
        if self.shutdown is not None:
            yield self.shutdown
        for numbers in self.numbers.values():
            if "gain" in numbers:
                yield numbers["gain"]
            yield from numbers.get("derivatives", ())
        for kind, detail in self.effects.values():
            yield from detail if kind == "forced" else ()

    def lineage(self) -> Iterator["Instance"]:
        instance: Instance | None = self
        while instance is not None:
            yield instance
            instance = instance.parent

    def descendants(self) -> Iterator["Instance"]:
        yield self
        for copies in self.children.values():
            for child in copies:
                yield from child.descendants()

    def replica(self) -> "Instance | None":
        """The nearest copy that this belongs to."""
        return next((each for each in self.lineage() if each.copy), None)

    def siblings(self) -> list["Instance"]:
        assert self.parent is not None
        return next(
            copies for copies in self.parent.children.values() if any(each.path == self.path for each in copies)
        )
