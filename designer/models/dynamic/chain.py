"""The failures of one design, and their rates: at the study's own values, or for many draws of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from designer.language.columns import Columns
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.base import Draws
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.signals import Bundle, Resolver, head
from designer.models.dynamic.verdicts.lumping import Pairs
from designer.models.dynamic.verdicts.masking import Strike
from designer.models.dynamic.verdicts.tree import Events

Number = Callable[[Expression, Instance], float | np.ndarray]
FALSE_TRIP = "false_trip"


class Failure(NamedTuple):
    """`part` is a position among the chain's parts."""

    part: int
    origin: int
    state: int
    rate: Expression


class Chain:
    """It lists every failure that is written, also one whose rate is 0 here, so that the numbering never changes."""

    def __init__(self, parts: Sequence[Instance]) -> None:
        self.parts, self.failures = parts, list[Failure]()
        for position, part in enumerate(parts):
            modes, states = part.spec.failures, list(enumerate(part.states, 1))
            moves = [(0, name, mode.rate) for name, mode in modes.items()]
            moves += [(at, name, rate) for at, state in states for name, rate in state.mode.then.items()]
            for origin, name, rate in moves:
                self.failures += [Failure(position, origin, at, rate) for at, to in states if to.mode is modes[name]]

    def rates(self, number: Number, draws: int = 1) -> np.ndarray:
        """(failures, draws), per hour."""
        rates = np.empty((len(self.failures), draws))
        for row, failure in enumerate(self.failures):
            part = self.parts[failure.part]
            state = part.states[failure.state - 1]
            covered = 0.0 if state.mode.coverage is None else number(state.mode.coverage, part)
            rates[row] = number(failure.rate, part) * (covered if state.handled else 1 - covered)
        return rates

    def strikes(self) -> list[Strike]:
        return [Strike(self.parts[each.part].path, each.state) for each in self.failures]

    def everything(self) -> np.ndarray:
        """(rows, parts): sequences in which every part fails, so that each first mode is in one of them."""
        firsts = [
            [at for at, each in enumerate(self.failures) if each[:2] == (part, 0)] for part in range(len(self.parts))
        ]
        return np.array([[each[row % len(each)] for each in firsts] for row in range(max(map(len, firsts)))], np.int32)

    def events(self, trips: int) -> Events:
        """Each monitor that noise can trip counts as one more part, with one failed state."""
        rows = [each[:3] for each in self.failures] + [(len(self.parts) + at, 0, 1) for at in range(trips)]
        part, origin, state = np.array(rows, int).reshape(-1, 3).T
        return Events(part, origin, state, len(self.parts) + trips, trips)

    def paths(self, trips: Sequence[Strike]) -> list[str]:
        return [part.path for part in self.parts] + [trip.path for trip in trips]

    def modes(self, trips: Sequence[Strike]) -> list[str]:
        """Each event's own name. A false trip's gives way to a mode of the study's."""
        names = [self.parts[each.part].states[each.state - 1].name for each in self.failures]
        taken = {(self.parts[each.part].path, name) for each, name in zip(self.failures, names)}
        return names + [f"noise.{FALSE_TRIP}" if (each.path, FALSE_TRIP) in taken else FALSE_TRIP for each in trips]

    def keeping_rates(self, swaps: Sequence[Pairs], rates: np.ndarray) -> list[Pairs]:
        """The swaps whose parts have the same moves, at the same rates in every draw."""
        moves: list[list[tuple[int, int, bytes]]] = [[] for _ in self.parts]
        for failure, row in zip(self.failures, rates):
            moves[failure.part].append((failure.origin, failure.state, row.tobytes()))
        return [swap for swap in swaps if all(moves[a] == moves[b] for a, b in swap)]


class DrawnNumbers(Resolver):
    """Gives a field's number for every draw at once. The drawn names stay in the trees that it resolves."""

    def __init__(self, plain: Resolver, draws: Draws) -> None:
        super().__init__(plain.scope, plain.local, plain.channels_of)
        self.draws, self.count = draws, len(next(iter(draws.values())))
        self._found: dict[tuple[Expression, Node], np.ndarray] = {}

    def _named(self, name: str, at: Instance, whole: Expression) -> Bundle:
        return Bundle([[Node("name", value=name)]], [""]) if name in self.draws else super()._named(name, at, whole)

    def drawn(self, expression: Expression, at: Instance) -> np.ndarray:
        is_local = any(head(name) in self.local for name in expression.names)
        tree = self.scalar(expression, at) if is_local else expression.tree
        if (expression, tree) not in self._found:
            self._found[expression, tree] = self._column(
                expression.part(tree, expression.rule) if is_local else expression
            )
        return self._found[expression, tree]

    def _column(self, expression: Expression) -> np.ndarray:
        drawn = [name for name in expression.names if name in self.draws]
        if not drawn:
            return np.full(self.count, expression.number(self.scope))
        columns = Columns(self.count)
        for name in expression.names:
            fixed = None if name in drawn else self.scope[name]
            kind = object if isinstance(fixed, str) else float
            columns.add(name, self.draws[name] if name in drawn else np.full(self.count, fixed, kind))
        values = columns.evaluate(expression)[0]
        for draw in (values.argmin(), values.argmax()):  # The field's own check raises if a draw breaks its rule.
            expression.number({**self.scope, **{name: self.draws[name][draw].item() for name in drawn}})
        return values
