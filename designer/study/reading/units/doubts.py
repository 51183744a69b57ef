"""Units that are easily lost: one written once for several numbers, and a table's unit that is only a label."""

from collections.abc import Iterable, Iterator, Sequence

from designer.language.arithmetic import Scope
from designer.language.expression import CLOCKS, Expression
from designer.language.readers.spelt_units import in_hours, meaning
from designer.language.syntax import Node
from designer.language.units import Quantity
from designer.study.reading.units.factors import leaves, shows
from designer.study.reading.units.flows import Field, Flows

_MOST_PATHS = 10_000


def trailing_units(flows: Flows, fields: Iterable[Field]) -> Iterator[str]:
    """In [1, 10 yr] or `50 if c else 80 FIT`, the first number was surely meant to have the unit too."""
    lists = [(found[0], tuple(each.expression.tree for each in found)) for found in flows.sources.values() if found]
    for reader in (each for each in fields if each.expression.has_unit):
        lists += [(reader, node.args[node.op == "if" :]) for node in reader.expression.tree.walk() if _lists(node)]
    for reader, numbers in lists:
        if found := _bare_beside_a_unit(numbers):
            bare, other = found
            yield (
                f"{reader.expression.place}: {bare:g} does not take its unit from {other.number:g} {other.unit}. "
                "Give each number its own."
            )


def _lists(node: Node) -> bool:
    return node.op in ("if", "+") or (node.op == "call" and node.value in ("min", "max"))


def _bare_beside_a_unit(numbers: Sequence[Node]) -> tuple[float, Quantity] | None:
    """The bare number is nearer in size to the other as it is written than to what it is in hours or seconds."""
    quantities = [node.quantity for node in numbers if node.quantity and node.quantity.number > 0]
    for bare in (node.value for node in numbers if node.op == "number" and not node.quantity and node.value > 0):
        for other in quantities:
            written, *held = (max(size / bare, bare / size) for size in _sizes(other))
            if written < min(held) and (other.power < 0 or bare <= other.number):
                return bare, other
    return None


def _sizes(quantity: Quantity) -> list[float]:
    return [max(size, 1e-300) for size in (quantity.number, quantity.on("hours"), quantity.on("seconds"))]


def unconverted_labels(flows: Flows, constants: Scope) -> Iterator[str]:
    """A catalogue's column in ppm or months is a plain number, which the study must convert on its way to a field."""
    if not any(each.expression.label for found in flows.sources.values() for each in found):
        return
    for reader in flows.fields:
        rule = reader.expression.rule
        if rule.unit in CLOCKS or (rule.low, rule.high) == (0, 1):
            yield from _follow(reader, flows, constants)


def _follow(reader: Field, flows: Flows, constants: Scope) -> Iterator[str]:
    pending: list[tuple[Field, tuple[float, ...]]] = [(reader, ())]
    seen = set[tuple[str, tuple[float, ...]]]()
    for source, outer in pending:
        if source.expression.label not in ("", "%"):
            yield from _doubt_label(source.expression, reader.expression, outer)
        for node, factors in leaves(source.expression.tree, constants, outer):
            step = flows.key(node.value, source), tuple(sorted(set(factors)))
            is_given_a_unit = factors and source.expression.has_unit
            if node.op == "name" and step not in seen and not is_given_a_unit and len(seen) < _MOST_PATHS:
                seen.add(step)
                pending += [(each, step[1]) for each in flows.sources.get(step[0], ())]


def _doubt_label(cell: Expression, field: Expression, factors: Sequence[float]) -> Iterator[str]:
    size = in_hours(found) if (found := meaning(cell.label)) else None
    if size == 1 or (size is None and (factors or field.rule.unit == "plain or seconds")):
        return
    problem = f"{cell.place} is in '{cell.label}', which Designer does not convert in a catalogue."
    remedy = f"Multiply it by {size:g}." if size else "Convert the column, and take the unit out of its header."
    if not factors:
        raise field.error(f"{problem} {remedy}")
    if size and not shows(factors, size):
        yield f"{field.place}: {problem} {remedy}"
