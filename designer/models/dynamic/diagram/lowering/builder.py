"""What the instructions of all blocks are built with, and one channel of a block as its behaviour sees it."""

import zlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.lowering.trees import Trees
from designer.models.dynamic.plants.fmu.replay import UnitCall
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program, Slot, Value

Column = Callable[[np.ndarray], np.ndarray]  # from step numbers to values
_NOISE_BLOCK = 4096  # Noise is seeded for this many steps at a time, so any stretch can be drawn by itself.


class Owner(NamedTuple):
    """The block whose instructions are being made, and how many of the model's steps it takes as one."""

    path: str
    stride: int = 1


class Builder(ABC):
    """`settings` has two registers for each part that can fail: its state, and its failure's position in the sequence.

    `later` holds what is needed only at the end of a step. Putting that off is what lets a state break a loop.
    `watched` are (block, value) for all that may diverge or go undefined, so that the first to do so can be named.
    """

    def __init__(self, rate: float, seed: int, share: bool) -> None:
        self.rate, self.seed, self.program = rate, seed, Program(share)
        self.settings: dict[Instance, tuple[Slot, Slot]] = {}
        self.trips: dict[Instance, tuple[Slot, Slot]] = {}
        self.columns: list[Column] = []
        self.later: deque[tuple[Owner, Callable[[], None]]] = deque()
        self.watched: list[tuple[str, Value]] = []
        self.equations: list[str] = []  # the block of each call to the integrator
        self.functions: list[Callable[[np.ndarray], None]] = []  # the calls to Python, each on its frame
        self.units: list[UnitCall] = []
        self.hazards: list[Value] = []
        self.owner = Owner("")
        self.trees = Trees(self.program, self.leaf, self._note_hazard)
        self._made: dict[Hashable, Any] = {}

    @abstractmethod
    def leaf(self, node: Node) -> Value: ...

    @abstractmethod
    def unit_noise(self, block: Instance, channel: int) -> Value: ...

    def tree(self, node: Node) -> Value:
        return self.trees.value(node)

    def _note_hazard(self, value: Value) -> None:
        self.hazards.append(value)
        self.watched.append((self.owner.path, value))

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def at_the_end(self, work: Callable[[], None]) -> None:
        self.later.append((self.owner, work))

    def column(self, values: Column) -> int:
        self.columns.append(values)
        return len(self.columns) - 1

    def source(self, values: Column) -> Slot:
        return self.program.emit(op.SOURCE, k=self.column(values))

    def tick(self, stride: int) -> Value:
        """1 in the steps in which a block of that stride runs, else 0."""
        return 1.0 if stride == 1 else self.once(("tick", stride), lambda: self.source(lambda k: k % stride == 0))

    def update(self, state: Slot, following: Value, stride: int) -> None:
        self.program.update(state, self.program.where(self.tick(stride), following, state))

    def noise(self, name: str) -> Slot:
        """The same draws in every simulation."""

        def values(steps: np.ndarray) -> np.ndarray:
            blocks = range(steps[0] // _NOISE_BLOCK, steps[-1] // _NOISE_BLOCK + 1)
            seeds = ([self.seed, zlib.crc32(name.encode()), block] for block in blocks)
            drawn = np.concatenate([np.random.default_rng(seed).standard_normal(_NOISE_BLOCK) for seed in seeds])
            return drawn[steps - blocks[0] * _NOISE_BLOCK]

        return self.source(values)

    def gaussian(self, stream: Value, salt: int) -> Slot:
        """Draws of its own for each stream, a whole number. Stream 0 gives 0."""
        return self.program.emit(op.GAUSSIAN, stream, k=salt)

    def delay_line(self, given: Callable[[], Value], longest: int, initial: float = 0.0) -> Callable[[int], Value]:
        ring = self.program.state(initial, longest)
        if longest:
            self.at_the_end(lambda: self.program.remember(ring, longest, given()))
        return lambda steps: self.program.emit(op.RECALL, ring, k=steps, m=longest) if steps else given()

    def previous(self, node: Node) -> Slot:
        """One of the reader's own steps ago."""
        stride = self.owner.stride

        def make() -> Slot:
            state = self.program.state()
            self.at_the_end(lambda: self.update(state, self.tree(node), stride))
            return state

        return self.once((node, stride), make)

    def age(self, part: Instance) -> Value:
        """Steps since the part came into its present state, in the states whose effect depends on that."""

        def make() -> Value:
            program, state = self.program, self.settings[part][0]
            last_state, counted = program.state(), program.state()
            age = program.where(program.emit(op.EQUAL, state, last_state), counted, 0.0)
            timed: Value = 0.0
            for at, (kind, _) in part.effects.items():
                if at in part.spells or kind in ("drift", "oscillation"):
                    timed = program.select(state, at, 1.0, timed)
            program.update(last_state, state)
            program.update(counted, program.where(timed, program.plus(age, 1.0), 0.0))
            return age

        return self.once(("age", part), make)

    def mode(self, part: Instance) -> Value:
        """The state whose effect shows: the part's own, or 0 while that has ended."""
        if not part.spells:
            return self.settings[part][0] if part in self.settings else 0.0

        def make() -> Value:
            program, state, age = self.program, self.settings[part][0], self.age(part)
            shown: Value = state
            for at, (duration, repeat) in part.spells.items():
                lasts = program.emit(op.LESS, program.remainder(age, repeat) if repeat else age, float(duration))
                shown = program.select(state, at, program.where(lasts, float(at), 0.0), shown)
            return shown

        return self.once(("mode", part), make)


class Site:
    """One channel of one block. `step` is the block's own, in seconds."""

    def __init__(self, builder: Builder, block: Instance, channel: int) -> None:
        self.builder, self.block, self.channel = builder, block, channel
        self.program = builder.program
        self.numbers, self.step = block.numbers[0], block.stride / builder.rate
        self.vectors = block.inputs or []

    def input(self, channel: int | None = None) -> Value:
        return self.builder.tree(self.vectors[0][self.channel if channel is None else channel])

    def inputs(self, channel: int) -> list[Value]:
        return [self.builder.tree(vector[channel]) for vector in self.vectors]

    def state(self, initial: float = 0.0) -> Slot:
        state = self.program.state(initial)
        self.builder.watched.append((self.block.path, state))
        return state

    def update(self, state: Slot, following: Value) -> None:
        self.builder.update(state, following, self.block.stride)

    def each_state(self, make: Callable[[dict[str, Any]], Value]) -> Value:
        """A value made from the block's numbers, whichever failure has changed them."""
        value = make(self.numbers)
        if len(self.block.numbers) > 1:
            for state, numbers in list(self.block.numbers.items())[1:]:
                value = self.program.select(self.builder.mode(self.block), state, make(numbers), value)
        return value

    def number(self, key: str, factor: float = 1.0) -> Value:
        return self.each_state(lambda numbers: numbers[key] * factor)

    def changes(self, *keys: str) -> bool:
        """Whether any failure changes these numbers."""
        return any(numbers[key] != self.numbers[key] for numbers in self.block.numbers.values() for key in keys)

    def once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        """Blocks with the same numbers and the same input have the same state, so copies can share it."""
        shared = (type(self.block.spec), self.block.stride, *key)
        return self.builder.once(shared if self.program.share else (self.block, self.channel), make)
