"""Checks that what a field is given can be a time, a rate or a plain number, as the field needs."""

from collections.abc import Iterable

from designer.language.errors import listing
from designer.language.syntax import COMPARISONS, Node
from designer.language.units import UNITS
from designer.study.reading.units.flows import Field, Flows

# The powers of time that a quantity may have. A bare number may be hours or per hour.
Powers = frozenset[int]
_BARE, _ANY = frozenset({-1, 0, 1}), frozenset(range(-4, 5))
_POWER = {"time": 1, "rate": -1, "plain number": 0}
# An output in seconds may also serve as a plain number, since a simulation's bare times are seconds.
_OF_AN_OUTPUT = {"time": {1}, "rate": {-1}, "seconds": {1, 0}, "hertz": {-1, 0}}
_WANTED = {
    "hours": ("is a time", {1}),
    "seconds": ("is a time", {1}),
    "per hour": ("is a rate", {-1}),
    "hertz": ("is a rate", {-1}),
    "none": ("takes no unit", {0}),
    "plain or seconds": ("is a plain number or a time", {0, 1}),
}


class Dimensions:
    def __init__(self, flows: Flows) -> None:
        self.flows = flows
        self._powers = {name: frozenset(_OF_AN_OUTPUT[dimension]) for name, dimension in flows.outputs.items()}
        for key in flows.in_order():
            sources = flows.sources[key]
            self._powers[key] = _ANY.intersection(*map(self._of, sources)) if sources else _BARE

    def check(self, reader: Field) -> None:
        expression = reader.expression
        if expression.rule.unit in _WANTED:
            wanted, fitting = _WANTED[expression.rule.unit]
            if not fitting & (powers := self._of(reader)):
                raise expression.error(f"this field {wanted}, but {self._mismatch(reader, powers)}")
        for node in expression.tree.walk():
            sides = [self._of_tree(side, reader) for side in node.args] if node.op in COMPARISONS else []
            if sides and all(sides) and not sides[0] & sides[1] and not self._labelled(reader):
                raise expression.error(f"this compares {_named(sides[0])} with {_named(sides[1])}. Correct the units.")

    def check_given(self, name: str, given: Field, stands_for: Iterable[str]) -> None:
        """A default or a setting must fit its parameter's range, and the fields that are the parameter alone."""
        powers = self._of(given)
        for fitting in (self._powers.get(name, _BARE), *(_WANTED[unit][1] for unit in stands_for)):
            if fitting and not fitting & powers:
                wanted = _named(frozenset(fitting))
                raise given.expression.error(f"'{name}' is {wanted}, but {_named(powers)} is given. Correct the unit.")

    def _mismatch(self, reader: Field, powers: Powers) -> str:
        for source in self._labelled(reader):
            return (
                f"{source.expression.place} is in '{source.expression.label}', which is no unit that Designer "
                f"converts. Convert the column, or use: {listing(UNITS)}."
            )
        return f"{_named(powers)} is given. Correct the unit."

    def _labelled(self, reader: Field) -> list[Field]:
        return [each for each in self.flows.upstream([reader]) if each.expression.label]

    def _of(self, reader: Field) -> Powers:
        return frozenset({0}) if reader.expression.label else self._of_tree(reader.expression.tree, reader)

    def _of_tree(self, node: Node, reader: Field) -> Powers:
        if node.op == "name":
            return self._powers.get(self.flows.key(node.value, reader), _BARE)
        if node.op == "number":
            return frozenset({node.quantity.power}) if node.quantity else _BARE
        terms = [self._of_tree(term, reader) for term in node.args[node.op == "if" :]]
        if node.op in ("*", "/"):
            if node.op == "*" and node.args[0].op == "**" and node.args[1].quantity and not node.args[0].names():
                return terms[1]  # as in 10**3 h
            # Any product may be a plain number, such as a cost, whose coefficient makes up the units.
            return _ANY & {0, *(a + b if node.op == "*" else a - b for a in terms[0] for b in terms[1])}
        if node.op in ("if", "+", "neg") or (node.op == "call" and node.value in ("min", "max", "abs")):
            return _ANY.intersection(*terms)
        return _ANY


def _named(powers: Powers) -> str:
    fitting = [name for name, power in _POWER.items() if power in powers]
    return f"a {fitting[0]}" if fitting else "a mixture of times and rates"
