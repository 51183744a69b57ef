"""An expression in a study: parsed once, checked against its field's rule, and aware of its place."""

import math
import numbers
import re
import weakref
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from designer.language import syntax
from designer.language.arithmetic import CONSTANTS, FUNCTIONS, Compiled, Scope, Value, compile_tree
from designer.language.errors import NOWHERE, Place, StudyError, listing, suggest
from designer.language.syntax import Node
from designer.language.units import Clock, Labelled


@dataclass(frozen=True)
class Rule:
    """What a field accepts.

    `unit` is "hours", "per hour", "seconds", "hertz", "none" (a unit is a mistake), "any", "plain or seconds", or
    "passed": the entry gives a name its value, and counts as the fields that read that name do.
    `functions` are those that the field's model provides, with their fewest and most arguments.
    """

    low: float = -math.inf
    high: float = math.inf
    above: bool = False
    whole: bool = False
    unit: str = "any"
    functions: Mapping[str, tuple[int, float]] = field(default_factory=dict, hash=False)

    def objection(self, value: Any) -> str | None:
        if isinstance(value, str):
            return f"must be a number, not the word '{value}'."
        if not math.isfinite(value):
            return f"must be a finite number, not {value}."
        if value < self.low or value > self.high or (self.above and value == self.low):
            return f"must be {self._bounds()}, not {value:.12g}."
        if self.whole and abs(value - round(value)) > 1e-9:
            return f"must be a whole number, not {value:.12g}."
        return None

    def _bounds(self) -> str:
        low = f"above {self.low:g}" if self.above else f"at least {self.low:g}"
        return low if self.high == math.inf else f"{low} and at most {self.high:g}"


ANY = Rule()
CLOCKS: dict[str, Clock] = {
    "hours": "hours",
    "per hour": "hours",
    "seconds": "seconds",
    "hertz": "seconds",
    "plain or seconds": "seconds",
}


class Expression:
    """Raises ValueError for text that is no expression, or for a constant that breaks the rule."""

    def __init__(self, source: Any, rule: Rule = ANY, taken: Collection[str] = (), place: Place = NOWHERE) -> None:
        self.text = " ".join(source.split()) if isinstance(source, str) else ""
        self.rule = rule
        self.place = place
        self.label = source.unit if isinstance(source, Labelled) else ""
        self.doubts: list[syntax.Doubt] = []
        self._pieces: list[weakref.ref[Expression]] | None = []
        tree = _tree(source, taken, rule, self.doubts)
        if tree.quantity and rule.unit == "none" and not isinstance(source, Node):
            given = "time" if tree.quantity.power > 0 else "rate"
            raise ValueError(f"this field takes no unit, but a {given} is given. Give a bare number.")
        self.has_unit = any(node.quantity for node in tree.walk())
        self.is_bare = not self.has_unit  # Linking a study also looks at the names that it reads.
        self.names = tree.names()
        self.is_plain = _check_calls(tree, rule)
        self._compile(syntax.on_clock(tree, CLOCKS[rule.unit]) if self.has_unit and rule.unit in CLOCKS else tree)

    def _compile(self, tree: Node) -> None:
        self.tree = tree
        self._run: Compiled = compile_tree(tree) if self.is_plain else _not_plain
        self.constant: float | None = None
        if self.is_plain and not self.names and self.rule != ANY:
            try:
                self.constant = self.number({})
            except StudyError as error:
                raise ValueError(error.message) from None

    def convert(self, leaves: Mapping[int, Node]) -> None:
        """Replaces leaves, by their id, here and in the pieces taken so far. Linking a study does this once."""
        if self._pieces is None:
            return
        pieces, self._pieces = self._pieces, None
        for piece in filter(None, (each() for each in pieces)):
            piece.convert(leaves)
        if leaves and (tree := syntax.rebuilt(self.tree, lambda node: leaves.get(id(node)))) is not self.tree:
            try:
                self._compile(tree)
            except ValueError as error:
                raise self.error(str(error)) from None

    def __call__(self, scope: Scope) -> Value:
        try:
            return self._run(scope)
        except (KeyError, ArithmeticError, ValueError, TypeError) as error:
            raise self.failure(error, scope) from None

    def number(self, scope: Scope) -> float:
        if self.constant is not None:
            return self.constant
        value = self(scope)
        if objection := self.rule.objection(value):
            raise self.error(objection + self._inputs(scope))
        return float(value)

    def whole(self, scope: Scope) -> int:
        return round(self.number(scope))

    def holds(self, scope: Scope) -> bool:
        return self.number(scope) != 0

    def word(self, scope: Scope, allowed: Collection[str]) -> str:
        """Text that is one of the allowed words is that word; other text is an expression that yields one."""
        if self.text in allowed:
            return self.text
        value = self(scope)
        if value not in allowed:
            raise self.error(f"'{value}' is not allowed here. {suggest(value, allowed)}")
        return str(value)

    def part(self, node: Node, rule: Rule = ANY) -> "Expression":
        """A piece of this expression, which reports its errors at the same place."""
        try:
            return self.under(rule, node)
        except ValueError as error:
            raise self.error(str(error)) from None

    def under(self, rule: Rule, node: Node | None = None) -> "Expression":
        """This expression, or a piece of it, under another rule. Raises ValueError."""
        ruled = Expression(node or self.tree, rule, place=self.place)
        ruled.text, ruled.doubts = self.text, self.doubts
        if self._pieces is not None:
            self._pieces.append(weakref.ref(ruled))
        return ruled

    def error(self, message: str) -> StudyError:
        return StudyError(message, self.place)

    def failure(self, error: Exception, scope: Scope) -> StudyError:
        if isinstance(error, KeyError):
            return self.error(f"unknown name '{error.args[0]}'. {suggest(error.args[0], scope)}")
        reasons = {
            ZeroDivisionError: "divides by zero",
            OverflowError: "is too large (the limit is 1e308)",
            TypeError: "uses a word as a number",
        }
        return self.error(f'"{self.text[:200]}" {reasons.get(type(error), "is undefined")}.{self._inputs(scope)}')

    def _inputs(self, scope: Scope) -> str:
        read = [f"{name} = {scope[name]!r}" for name in self.names if name in scope]
        return f" Here {listing(read, 6)}." if read else ""

    def __repr__(self) -> str:
        return f"Expression({self.tree!r})"


def reads_only(expression: Expression, names: Collection[str]) -> bool:
    """Whether text in a catalogue or a table is an expression over these names. There pi and pi-2 are words."""
    constants = () if re.fullmatch(r"[\w+-]+", expression.text) else CONSTANTS
    return all(name.partition(".")[0] in names or name in constants for name in expression.names)


def _not_plain(scope: Scope) -> Value:
    raise ValueError("only its model can evaluate this expression")


def _tree(source: Any, taken: Collection[str], rule: Rule, doubts: list[syntax.Doubt]) -> Node:
    if isinstance(source, Node):
        return source
    if isinstance(source, str):
        return syntax.parse(source, taken, rule.unit in ("per hour", "hertz"), doubts)
    if isinstance(source, numbers.Real) and abs(source) <= 1e308:  # type: ignore[operator]
        return syntax.number(float(source))
    if isinstance(source, numbers.Real):
        raise ValueError("must be a finite number.")
    found = "nothing" if source is None else "a list" if isinstance(source, list) else "a mapping"
    raise ValueError(f"must be a number or an expression, but {found} is given.")


def _check_calls(tree: Node, rule: Rule) -> bool:
    """Whether every call is to a function of plain arithmetic."""
    known = {name: (fewest, most) for name, (_, fewest, most) in FUNCTIONS.items()} | dict(rule.functions)
    calls = [node for node in tree.walk() if node.op == "call"]
    for call in calls:
        if call.value not in known:
            raise ValueError(f"unknown function '{call.value}'. {suggest(call.value, known)}")
        fewest, most = known[call.value]
        if not fewest <= len(call.args) <= most:
            count = f"{fewest}" if fewest == most else f"at least {fewest}"
            raise ValueError(f"{call.value}() takes {count} argument(s), not {len(call.args)}.")
    return all(call.value in FUNCTIONS for call in calls)
