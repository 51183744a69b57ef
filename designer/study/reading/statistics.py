"""expected(), percentile() and chance(): each call becomes a node of the study, read by its name like a value."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, WithJsonSchema

from designer.language.expression import ANY, Expression, Rule
from designer.language.syntax import COMPARISONS, Node

FUNCTIONS = {"expected": (1, 1.0), "percentile": (2, 2.0), "chance": (1, 1.0)}
_WITH_STATISTICS = Rule(functions=FUNCTIONS)
_PERCENT = Rule(low=0, high=100, above=True, unit="none")


def with_statistics(source: Any, taken: Any, **place: Any) -> Expression:
    """Raises ValueError. Under any rule but the plain one a constant must be a number, and a value may be a word."""
    try:
        return Expression(source, ANY, taken, **place)
    except ValueError:
        return Expression(source, _WITH_STATISTICS, taken, **place)


def _validated(source: Any, info: ValidationInfo) -> Expression:
    return with_statistics(source, info.context or ())


Summary = Annotated[Expression, PlainValidator(_validated), WithJsonSchema({"type": ["number", "string", "boolean"]})]


@dataclass
class Statistic:
    """`label` names its figure among the outputs. `percent` is percentile()'s second argument."""

    function: str
    argument: Expression
    percent: Expression | None
    label: str

    def expressions(self) -> list[Expression]:
        return [self.argument, *filter(None, [self.percent])]


def lift(expression: Expression, statistics: dict[str, Statistic], label: str = "") -> Expression:
    """The expression with a name in place of each call, which joins `statistics`. `label` names a whole-call one."""

    def named(node: Node) -> Node:
        arguments = tuple(map(named, node.args))
        if node.op != "call" or node.value not in FUNCTIONS:
            return Node(node.op, arguments, node.value) if arguments else node
        name = _written(Node("call", arguments, node.value))
        if node.value == "chance" and arguments[0].op not in (*COMPARISONS, "and", "or", "not", "if", "name"):
            raise expression.error("chance() takes a condition, as in chance(m.unreliability > 1e-9).")
        percent = expression.part(arguments[1], _PERCENT) if node.value == "percentile" else None
        statistics.setdefault(name, Statistic(node.value, expression.part(arguments[0]), percent, name))
        return Node("name", value=name)

    if expression.is_plain:
        return expression
    lifted = expression.part(named(expression.tree))
    if label and lifted.tree.op == "name" and statistics[lifted.tree.value].label == lifted.tree.value:
        statistics[lifted.tree.value].label = label
    return lifted


def _written(node: Node, inner: bool = False) -> str:
    """The same text for the same tree, however it was spaced."""
    if node.op == "number":
        return repr(node.value).removesuffix(".0")
    if node.op in ("name", "word"):
        return node.value if node.op == "name" else f"'{node.value}'"
    if node.op == "call":
        return f"{node.value}({', '.join(map(_written, node.args))})"
    parts = [_written(argument, inner=True) for argument in node.args]
    if node.op == "neg":
        return f"-{parts[0]}"
    if node.op == "if":
        text = f"{parts[1]} if {parts[0]} else {parts[2]}"
    else:
        text = f"not {parts[0]}" if node.op == "not" else f" {node.op} ".join(parts).replace(" + -", " - ")
    return f"({text})" if inner else text
