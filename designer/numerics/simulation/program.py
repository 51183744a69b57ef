"""Builds a program for the interpreter: folds constants, and computes equal things once."""

from collections.abc import Iterable, Mapping, Sequence

from designer.numerics.simulation import machine as op
from designer.numerics.simulation.assembly import ALIAS, Derivative, Instruction, Listing, Slot, assemble
from designer.numerics.simulation.functions import packed_table

Value = Slot | float
_CHANGE_BY_THEMSELVES = frozenset({op.SOURCE, op.RANDOM, op.GAUSSIAN})


class Program:
    """`initial` holds the persistent registers' first values. `share` may be switched off, to test it."""

    def __init__(self, share: bool = True) -> None:
        self.share = share
        self.listing = Listing()
        self.initial = self.listing.initial
        self.settings: list[Slot] = []
        self._known: dict[Instruction, Slot] = {}
        self._tables: dict[tuple[float, ...], int] = {}

    def state(self, initial: float = 0.0, count: int = 1) -> Slot:
        """A persistent register, or the first of `count`."""
        self.initial += [initial] * count
        return Slot(len(self.initial) - count, True)

    def setting(self, steady: bool = True) -> Slot:
        """A persistent register that is written between advances. Unless `steady`, the program updates it too."""
        slot = self.state()
        if steady:
            self.listing.steady.add(slot)
        self.settings.append(slot)
        return slot

    def update(self, state: Slot, following: Value) -> None:
        """What the state holds in the next step."""
        self.listing.updates[state] = self.slot(following)

    def remember(self, ring: Slot, length: int, value: Value) -> None:
        self.listing.effects.append(((op.REMEMBER, (self.slot(value),), 0, length), ring.number))

    def record(self, column: int, value: Value) -> None:
        self.listing.effects.append(((op.RECORD, (self.slot(value),), column, 0), 0))

    def slot(self, value: Value) -> Slot:
        return value if type(value) is Slot else self.emit(op.CONSTANT, k=value)  # type: ignore[arg-type]

    def emit(self, operation: int, *inputs: Value, k: float = 0.0, m: float = 0.0) -> Slot:
        slots = tuple([each if type(each) is Slot else self.slot(each) for each in inputs])
        instruction = (operation, slots, k, m)
        if self.share and (known := self._known.get(instruction)) is not None:
            return known
        result = self._known[instruction] = self._append(instruction)
        if operation not in _CHANGE_BY_THEMSELVES and self.listing.steady.issuperset(slots):
            self.listing.steady.add(result)
        return result

    def _append(self, instruction: Instruction) -> Slot:
        self.listing.instructions.append(instruction)
        return Slot(len(self.listing.instructions) - 1)

    def times(self, one: Value, other: Value) -> Value:
        if isinstance(one, Slot) and isinstance(other, Slot):
            return self.emit(op.MULTIPLY, one, other)
        return self.total([(one, other)])

    def total(self, products: Iterable[tuple[Value, Value]]) -> Value:
        """The sum of products. Constant factors ride inside the instructions, which take two terms each."""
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
        else:  # The odd term out is best one with a factor of 1, which needs no instruction.
            *rest, (k, a) = sorted(terms, key=lambda term: term[0] == 1)
            result = a if k == 1 and not constant else self.emit(op.SCALE, a, k=k, m=constant)
        for (k, a), (m, b) in zip(rest[::2], rest[1::2]):
            result = self.emit(op.BLEND_ONTO, a, b, result, k=k, m=m)
        return result

    def plus(self, one: Value, other: Value) -> Value:
        return self.total([(1.0, one), (1.0, other)])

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

    def remainder(self, value: Value, period: float) -> Value:
        return self.minus(value, self.emit(op.FLOOR, value, k=period, m=period))

    def look_up(
        self, row: Value, column: Value, rows: Sequence[float], columns: Sequence[float], values: Sequence[object]
    ) -> Slot:
        """Linear between the breakpoints and level beyond them. `values` is (rows, columns)."""
        table, data = tuple(packed_table(rows, columns, values)), self.listing.data
        if table not in self._tables:
            self._tables[table] = len(data)
            data += table
        return self.emit(op.LOOKUP, row, column, k=self._tables[table])

    def call(self, operation: int, number: int, inputs: Mapping[int, Value], results: int, size: int = 0) -> list[Slot]:
        """Copies the inputs to those positions of a frame of its own. The results are its first registers afterwards.

        Each of these instructions names the one before as an input, so that they stay in order, and live or die as one.
        """
        listing, size = self.listing, max(size, results, max(inputs) + 1)
        frame, listing.frame_registers = listing.frame_registers, listing.frame_registers + size

        def framed(instruction: Instruction, position: int) -> Slot:
            slot = self._append(instruction)
            listing.framed[slot] = frame + position
            return slot

        before: tuple[Slot, ...] = ()
        for position, value in inputs.items():
            before = (framed((op.COPY, (self.slot(value), *before), 0, 0), position),)
        called = framed((operation, before, number, size), 0)
        return [framed((ALIAS, (called,), 0, 0), position) for position in range(results)]

    def integrate(
        self, derivative: "Program", states: Sequence[Value], held: Sequence[Value], seconds: Value, switches: bool
    ) -> list[Slot]:
        """The n states that many seconds on. `switches` tells that the derivative may jump as the states move.

        The derivative's persistent registers are the n states, their n slopes, the seconds, and then what is held.
        """
        code, count = derivative.finish(), len(states)
        self.listing.derivatives.append(Derivative(code, self.listing.frame_registers, count, switches))
        inputs = dict(enumerate(states)) | dict(enumerate([seconds, *held], 2 * count))
        return self.call(op.INTEGRATE, len(self.listing.derivatives) - 1, inputs, count, code.registers)

    def finish(self, probes: Sequence[Value] | None = None) -> op.Code:
        """With `probes`, the same program records those in place of what `record` was given."""
        listing = self.listing
        # A state that becomes another state's old value is copied aside first.
        listing.updates = {s: self.emit(op.COPY, new) if new.persistent else new for s, new in listing.updates.items()}
        effects = listing.effects
        if probes is not None:
            effects = [effect for effect in effects if effect[0][0] != op.RECORD]
            effects += [((op.RECORD, (self.slot(value),), column, 0), 0) for column, value in enumerate(probes)]
        return assemble(listing, effects)
