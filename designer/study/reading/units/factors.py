"""The constant factors on each name in an expression, which show where a user has converted it by hand."""

import math
from collections.abc import Iterator, Sequence

from designer.language.arithmetic import Scope
from designer.language.syntax import COMPARISONS, Node
from designer.language.units import SECONDS, SECONDS_AN_HOUR, Quantity

_PASSING = ("min", "max", "abs", "floor", "ceil", "round")
_BETWEEN_CLOCKS = (SECONDS_AN_HOUR, SECONDS_AN_HOUR * 1000, SECONDS_AN_HOUR / 1000, SECONDS["d"], SECONDS["yr"])
_ONE_SECOND = Quantity(1, "s")


def leaves(node: Node, constants: Scope, factors: Sequence[float] = ()) -> Iterator[tuple[Node, Sequence[float]]]:
    """Each name, each number with a unit and each comparison, with the constants that multiply or divide it.

    A factor that is no constant counts as 1. A comparison is not entered.
    A product with `1 s` is the usual way to make hours of bare seconds, and counts as
    the factor 3600.
    """
    if node.op in ("name", *COMPARISONS) or node.quantity:
        yield node, factors
    elif node.op in ("*", "/"):
        terms = list(_terms(node))
        for term, is_divisor in terms:
            own = [
                SECONDS_AN_HOUR if other.quantity == _ONE_SECOND and divides == is_divisor else _bare(other, constants)
                for other, divides in terms
                if other is not term
            ]
            yield from leaves(term, constants, [*factors, *(factor or 1.0 for factor in own)])
    else:
        passes = node.op in ("+", "neg", "if") or (node.op == "call" and node.value in _PASSING)
        for argument in node.args:
            yield from leaves(argument, constants, factors if passes else ())


def _terms(node: Node, is_divisor: bool = False) -> Iterator[tuple[Node, bool]]:
    if node.op in ("*", "/"):
        yield from _terms(node.args[0], is_divisor)
        yield from _terms(node.args[1], is_divisor != (node.op == "/"))
    else:
        yield node, is_divisor


def _bare(node: Node, constants: Scope) -> float | None:
    if node.op == "**" and all(sizes := [_bare(side, constants) for side in node.args]):
        base, exponent = (size or 0 for size in sizes)
        return math.exp(max(-700, min(700, exponent * math.log(abs(base)))))
    if node.op == "neg":
        return (size := _bare(node.args[0], constants)) and -size
    value = constants.get(node.value) if node.op == "name" else None if node.quantity else node.value
    return value if isinstance(value, float) else None


def shows(factors: Sequence[float], *sizes: float) -> bool:
    """Whether a factor, or the product of all, is about one of the sizes or its reciprocal."""
    return any(
        math.isclose(abs(factor), wanted, rel_tol=0.02)
        for factor in (*factors, math.prod(factors))
        for size in sizes
        for wanted in (size, 1 / size)
    )


def changes_clock(factors: Sequence[float]) -> bool:
    return bool(factors) and shows(factors, *_BETWEEN_CLOCKS)


def is_by_hand(factors: Sequence[float]) -> bool:
    """Also to or from minutes."""
    return bool(factors) and shows(factors, SECONDS["min"], *_BETWEEN_CLOCKS)
