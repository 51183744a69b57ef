"""Checks that what a field is given can be a time, a rate or a plain number, as the field needs."""

from collections.abc import Iterator, Mapping, Sequence

from designer.language.errors import listing
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.syntax import COMPARISONS, Node
from designer.language.units import UNITS, Dimension

# The powers of time that a quantity may have. A bare number may be hours or per hour.
Powers = frozenset[int]
_BARE, _ANY = frozenset({-1, 0, 1}), frozenset(range(-4, 5))
_POWER = {"time": 1, "rate": -1, "plain number": 0, "seconds": 1, "hertz": -1}
_WANTED = {"hours": "time", "seconds": "time", "per hour": "rate", "hertz": "rate", "none": "plain number"}


class Dimensions:
    """`sources` has the expressions that each name's values come from; `outputs` has the models' times and rates."""

    def __init__(self, sources: Mapping[str, Sequence[Expression]], outputs: Mapping[str, Dimension]) -> None:
        self.sources = sources
        self._powers = {name: frozenset({_POWER[dimension]}) for name, dimension in outputs.items()}
        self._in_hours: set[str] = set()
        reads = {name: [other for each in found for other in each.names] for name, found in sources.items()}
        for name in in_order(reads, lambda name: sources[name][0].place):
            self._powers[name] = _ANY.intersection(*map(self._of, sources[name])) if sources[name] else _BARE
            if any(each.has_unit for each in sources[name]) or self._in_hours.intersection(reads[name]):
                self._in_hours.add(name)

    def check(self, expression: Expression, simulated: bool) -> None:
        """`simulated` expressions work in seconds, where a value that is held in hours would be silently wrong."""
        unit = expression.rule.unit
        if simulated or unit in ("seconds", "hertz"):
            if carriers := [name for name in expression.names if name in self._in_hours]:
                raise expression.error(
                    f"{listing(carriers)} has a unit and so is held in hours, but this field counts in seconds or "
                    "hertz. Give that value as a bare number."
                )
            if expression.has_unit and unit not in ("seconds", "hertz"):
                raise expression.error("this field takes no unit. Write times here as bare numbers of seconds.")
        if unit != "any" and _POWER[_WANTED[unit]] not in (powers := self._of(expression)):
            wanted = "takes no unit" if unit == "none" else f"is a {_WANTED[unit]}"
            raise expression.error(f"this field {wanted}, but {self._mismatch(expression, powers)}")
        for node in expression.tree.walk():
            sides = [self._of_tree(side) for side in node.args] if node.op in COMPARISONS else []
            if sides and all(sides) and not sides[0] & sides[1] and not any(self._labelled(expression)):
                raise expression.error(f"this compares {_named(sides[0])} with {_named(sides[1])}. Correct the units.")

    def _mismatch(self, expression: Expression, powers: Powers) -> str:
        for source in self._labelled(expression):
            return (
                f"{source.place} is in '{source.label}', which is no unit that Designer converts. "
                f"Convert the column, or use: {listing(UNITS)}."
            )
        return f"{_named(powers)} is given. Correct the unit."

    def _labelled(self, expression: Expression) -> Iterator[Expression]:
        seen, pending = set[str](), [expression]
        for each in pending:
            yield from [each] * bool(each.label)
            pending += [source for name in each.names if name not in seen for source in self.sources.get(name, ())]
            seen.update(each.names)

    def _of(self, expression: Expression) -> Powers:
        return frozenset({0}) if expression.label else self._of_tree(expression.tree)

    def _of_tree(self, node: Node) -> Powers:
        if node.op == "name":
            return self._powers.get(node.value, _BARE)
        if node.op == "number":
            return frozenset({node.quantity.power}) if node.quantity else _BARE
        if node.op in ("*", "/"):
            left, right = map(self._of_tree, node.args)
            # Any product may be a plain number, such as a cost, whose coefficient makes up the units.
            return _ANY & {0, *(a + b if node.op == "*" else a - b for a in left for b in right)}
        if node.op in ("if", "+", "neg") or (node.op == "call" and node.value in ("min", "max", "abs")):
            return _ANY.intersection(*map(self._of_tree, node.args[node.op == "if" :]))
        return _ANY


def _named(powers: Powers) -> str:
    fitting = [name for name, power in _POWER.items() if power in powers]
    return f"a {fitting[0]}" if fitting else "a mixture of times and rates"
