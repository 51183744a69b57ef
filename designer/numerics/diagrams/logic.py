"""Boolean structures over numbered events, simplified as they are built. True means failed."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

FALSE, TRUE = 0, 1


class Gate(NamedTuple):
    """`op` is constant, event, not, and, or, xor or atleast. `number` is the event's, or the k of atleast."""

    op: str
    inputs: tuple[int, ...] = ()
    number: int = 0


class Logic:
    """Gates by index. A gate comes after its inputs, and equal gates are one."""

    def __init__(self) -> None:
        self.gates = [Gate("constant", (), FALSE), Gate("constant", (), TRUE)]
        self._index: dict[Gate, int] = {}

    def _add(self, op: str, inputs: Iterable[int] = (), number: int = 0) -> int:
        inputs = tuple(inputs)
        index = self._index.setdefault(Gate(op, tuple(sorted(inputs)), number), len(self.gates))
        if index == len(self.gates):
            self.gates.append(Gate(op, inputs, number))
        return index

    def event(self, number: int) -> int:
        return self._add("event", (), number)

    def negation(self, gate: int) -> int:
        if gate <= TRUE:
            return TRUE - gate
        return self.gates[gate].inputs[0] if self.gates[gate].op == "not" else self._add("not", [gate])

    def all_of(self, inputs: Iterable[int]) -> int:
        return self._chain("and", inputs, TRUE)

    def any_of(self, inputs: Iterable[int]) -> int:
        return self._chain("or", inputs, FALSE)

    def _chain(self, op: str, inputs: Iterable[int], neutral: int) -> int:
        kept = [gate for gate in dict.fromkeys(inputs) if gate != neutral]
        if TRUE - neutral in kept:
            return TRUE - neutral
        return self._add(op, kept) if len(kept) > 1 else kept[0] if kept else neutral

    def exactly_one(self, one: int, other: int) -> int:
        if min(one, other) <= TRUE:
            return self.negation(max(one, other)) if min(one, other) == TRUE else max(one, other)
        return FALSE if one == other else self._add("xor", [one, other])

    def at_least(self, count: int, inputs: Iterable[int]) -> int:
        inputs = list(inputs)
        count -= inputs.count(TRUE)
        kept = [gate for gate in inputs if gate > TRUE]
        if count <= 0 or count > len(kept):
            return TRUE if count <= 0 else FALSE
        if count == 1:
            return self.any_of(kept)
        return self.all_of(kept) if count == len(kept) else self._add("atleast", kept, count)

    def copied(self, other: "Logic", roots: Sequence[int], leaf: Callable[[int], int]) -> list[int]:
        """The roots of another structure, rebuilt here with the gate `leaf(number)` in place of each event."""
        here = {FALSE: FALSE, TRUE: TRUE}
        for index in other.below(roots):
            op, inputs, number = other.gates[index]
            mapped = [here[child] for child in inputs]
            if op == "event":
                here[index] = leaf(number)
            elif op in ("not", "xor"):
                here[index] = self.negation(*mapped) if op == "not" else self.exactly_one(*mapped)
            elif op != "constant":
                here[index] = self.at_least({"and": len(mapped), "or": 1}.get(op, number), mapped)
        return [here[root] for root in roots]

    def values(self, happened: Collection[int]) -> list[bool]:
        """Every gate's value when just these events have happened."""
        values: list[bool] = []
        for op, inputs, number in self.gates:
            true = sum(values[gate] for gate in inputs)
            if op in ("constant", "event"):
                values.append(number == TRUE if op == "constant" else number in happened)
            elif op in ("not", "xor"):
                values.append(true == (op == "xor"))
            else:
                values.append(true >= {"and": len(inputs), "or": 1}.get(op, number))
        return values

    def below(self, roots: Iterable[int]) -> list[int]:
        """The gates that the roots depend on, themselves included, inputs first."""
        seen, pending = set(roots), list(roots)
        while pending:
            fresh = set(self.gates[pending.pop()].inputs) - seen
            seen |= fresh
            pending += fresh
        return sorted(seen)
