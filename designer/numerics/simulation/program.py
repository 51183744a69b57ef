"""Builds a program for the interpreter: folds constants, computes equal things once, and reuses registers."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from designer.numerics.simulation import machine as op
from designer.numerics.simulation.lanes import WIDTH


class Slot(NamedTuple):
    """A persistent register (`persistent`), or the result of instruction `number`."""

    number: int
    persistent: bool = False


Value = Slot | float


class _Instruction(NamedTuple):
    operation: int
    inputs: tuple[Slot, ...]
    k: float
    m: float


class Program:
    """`initial` holds the persistent registers' first values. `share` may be switched off, to test it."""

    def __init__(self, share: bool = True) -> None:
        self.share = share
        self.initial: list[float] = []
        self._instructions: list[_Instruction] = []
        self._known: dict[_Instruction, Slot] = {}
        self._steady: set[Slot] = set()
        self._updates: dict[Slot, Slot] = {}
        self._effects: list[tuple[_Instruction, int]] = []

    def state(self, initial: float = 0.0, count: int = 1) -> Slot:
        self.initial += [initial] * count
        return Slot(len(self.initial) - count, True)

    def setting(self) -> Slot:
        """A persistent register that changes only between runs."""
        slot = self.state()
        self._steady.add(slot)
        return slot

    def update(self, state: Slot, following: Value) -> None:
        self._updates[state] = self.slot(following)

    def remember(self, ring: Slot, length: int, value: Value) -> None:
        self._effects.append((_Instruction(op.REMEMBER, (self.slot(value),), 0, length), ring.number))

    def record(self, column: int, value: Value) -> None:
        self._effects.append((_Instruction(op.RECORD, (self.slot(value),), column, 0), 0))

    def slot(self, value: Value) -> Slot:
        return value if isinstance(value, Slot) else self.emit(op.CONSTANT, k=value)

    def emit(self, operation: int, *inputs: Value, k: float = 0.0, m: float = 0.0) -> Slot:
        instruction = _Instruction(operation, tuple(map(self.slot, inputs)), k, m)
        if self.share and instruction in self._known:
            return self._known[instruction]
        self._known[instruction] = result = Slot(len(self._instructions))
        self._instructions.append(instruction)
        if operation not in (op.SOURCE, op.WORST, op.RANDOM) and self._steady.issuperset(instruction.inputs):
            self._steady.add(result)
        return result

    def times(self, one: Value, other: Value) -> Value:
        if isinstance(one, Slot) and isinstance(other, Slot):
            return self.emit(op.MULTIPLY, one, other)
        return self.total([(one, other)])

    def total(self, products: Iterable[tuple[Value, Value]]) -> Value:
        """The sum of products. Constant factors ride inside the instructions."""
        terms: list[tuple[float, Slot]] = []
        constant = 0.0
        for one, other in products:
            one, other = (other, one) if isinstance(one, Slot) else (one, other)
            if isinstance(one, Slot):
                terms.append((1.0, self.emit(op.MULTIPLY, one, other)))
            elif not isinstance(other, Slot):
                constant += one * other
            elif one:
                terms.append((float(one), other))
        if not terms:
            return float(constant)
        if len(terms) % 2 == 0 and not constant:
            (k, a), (m, b), *rest = terms
            result = self.emit(op.BLEND, a, b, k=k, m=m)
        elif len(terms) % 2 == 0:
            result, rest = self.slot(float(constant)), terms
        else:
            *rest, (k, a) = sorted(terms, key=lambda term: term[0] == 1)
            result = a if k == 1 and not constant else self.emit(op.SCALE, a, k=k, m=constant)
        for (k, a), (m, b) in zip(rest[::2], rest[1::2]):
            result = self.emit(op.BLEND_ONTO, a, b, result, k=k, m=m)
        return result

    def minus(self, one: Value, other: Value) -> Value:
        return self.total([(1.0, one), (-1.0, other)])

    def select(self, key: Value, equal_to: float, then: Value, otherwise: Value) -> Value:
        if not isinstance(key, Slot) or then == otherwise:
            return then if key == equal_to else otherwise
        return self.emit(op.SELECT, key, then, otherwise, k=equal_to)

    def where(self, condition: Value, then: Value, otherwise: Value) -> Value:
        return self.select(condition, 0.0, otherwise, then)

    def extreme(self, operation: int, values: Iterable[Value]) -> Value:
        result, *rest = values
        for value in rest:
            result = self.emit(operation, result, value)
        return result

    def finish(self) -> op.Code:
        instructions = self._instructions
        # A state that becomes another state's old value is copied aside first.
        updates = {state: self.emit(op.COPY, new) if new.persistent else new for state, new in self._updates.items()}
        final = [slot for effect, _ in self._effects for slot in effect.inputs]
        last_use: dict[Slot, float] = dict.fromkeys([*updates.values(), *final], np.inf)
        for index in range(len(instructions) - 1, -1, -1):
            for slot in instructions[index].inputs if Slot(index) in last_use else ():
                last_use.setdefault(slot, index)
        live = [Slot(index) for index in range(len(instructions)) if Slot(index) in last_use]
        once, body = [s for s in live if s in self._steady], [s for s in live if s not in self._steady]
        place = {slot: len(self.initial) + at for at, slot in enumerate(once)}
        for state, new in updates.items():  # Where nothing reads the old value afterwards, it is overwritten at once.
            if new not in place and last_use.get(state, -1) <= new.number:
                place[new] = state.number
        registers = self._allocate(body, place, last_use, len(self.initial) + len(once))
        rows = [(instructions[slot.number], place[slot]) for slot in (*once, *body)] + self._effects
        rows += [
            (_Instruction(op.COPY, (new,), 0, 0), s.number) for s, new in updates.items() if place[new] != s.number
        ]
        table = [
            [
                each.operation,
                result * WIDTH,
                *((s.number if s.persistent else place[s]) * WIDTH for s in each.inputs),
                0,
                0,
                0,
            ][:5]
            for each, result in rows
        ]
        constants = np.array([(each.k, each.m) for each, _ in rows], float).reshape(-1, 2)
        return op.Code(np.array(table, np.int32).reshape(-1, 5), constants, len(once), registers)

    def _allocate(self, body: list[Slot], place: dict[Slot, int], last_use: dict[Slot, float], registers: int) -> int:
        """Few registers keep the whole program in the processor's first cache."""
        free: list[int] = []
        first = registers
        for slot in body:
            inputs = dict.fromkeys(self._instructions[slot.number].inputs)
            free += [place[s] for s in inputs if last_use[s] == slot.number and place.get(s, 0) >= first]
            if slot not in place:
                place[slot] = free.pop() if free else registers
                registers = max(registers, place[slot] + 1)
        return registers
