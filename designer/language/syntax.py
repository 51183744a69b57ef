"""The grammar of expressions: text in, tree out. Python's own parser is never involved."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

from designer.language import limits, units
from designer.language.errors import listing

KEYWORDS = frozenset({"and", "or", "not", "if", "else"})
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_STEP = rf"(?:{NAME}|`[^`]+`)"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{NUMBER})|(?P<name>{_STEP}(?:\[[0-9]{{1,6}}\]|\.{_STEP})*)|(?P<word>'[^']*'|"[^"]*")"""
    r"""|(?P<sign>\*\*|<=|>=|==|!=|[-+*/<>(),])|(?P<other>\S))"""
)
_FRACTION_OF_TIME = re.compile(rf"(?<![\w.])({NUMBER})/({NUMBER}) *({'|'.join(units.SECONDS)})\b")
_HINTS = {
    "^": "Write a power as **.",
    "=": "Write a comparison as ==.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    ",": "Write decimals with a point.",
    "`": "Backticks come in pairs, around a name.",
    "%": "Write a share as a fraction, such as 0.05.",
}


@dataclass(frozen=True, slots=True)
class Node:
    """`op` is number, word, name, call, neg, not, and, or, if, or a sign. `if` holds (condition, then, else)."""

    op: str
    args: tuple["Node", ...] = ()
    value: Any = None
    dimension: units.Dimension | None = None

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.args))

    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.value for node in self.walk() if node.op == "name"))


def number(value: float) -> Node:
    return Node("number", value=float(value))


def is_name(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(NAME, text) is not None and text not in KEYWORDS


def quoted(name: str) -> str:
    """The name as an expression must write it."""
    return name if is_name(name) else f"`{name}`"


def parse(text: str, taken: Collection[str] = (), is_rate: bool = False) -> Node:
    """Raises ValueError.

    `taken` holds the user's names, which settle whether `2/h` is a rate or a division. `is_rate` settles `1/3 d`.
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(f"the expression is over {limits.EXPRESSION_CHARACTERS} characters. Split it into values.")
    if not is_rate and (found := _FRACTION_OF_TIME.search(text)):
        top, bottom, unit = found.groups()
        raise ValueError(
            f"'{found[0]}' may be a time or a rate. Write {top} {unit} / {bottom}, or {top} / ({bottom} {unit})."
        )
    tree = _Parser(text, taken).whole()
    if not is_shallow(tree):
        raise _too_deep()
    return tree


def is_shallow(tree: Node) -> bool:
    level, depth = [tree], 0
    while level and depth < limits.EXPRESSION_DEPTH:
        level, depth = [child for node in level for child in node.args], depth + 1
    return not level


def _too_deep() -> ValueError:
    return ValueError("the expression is nested too deeply. Split it into named values.")


class _Parser:
    def __init__(self, text: str, taken: Collection[str]) -> None:
        self.text = text.strip()
        self.taken = taken
        found = [(str(match.lastgroup), match) for match in _TOKEN.finditer(self.text)]
        self.tokens = [(kind, match[kind], match.start(kind)) for kind, match in found]
        self.tokens += [("end", "", len(self.text))] * 3
        self.at = 0
        self.depth = 0

    def whole(self) -> Node:
        tree = self.conditional()
        if self.tokens[self.at][0] != "end":
            raise self.unexpected()
        return tree

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead][1]

    def take(self, *wanted: str) -> str | None:
        token = self.peek()
        if token not in wanted:
            return None
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.unexpected(f"'{wanted}' is missing.")

    def unexpected(self, remedy: str = "") -> ValueError:
        kind, token, _ = self.tokens[self.at]
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        if kind == "end":
            return ValueError(f'"{shown}" ends too early. {remedy or "A number or a name is missing."}')
        if kind == "name" and token not in KEYWORDS and self.at and self.tokens[self.at - 1][0] == "number":
            remedy = f"The units are {listing(units.UNITS)}; write a product with *."
        elif kind == "name" and token not in KEYWORDS and self.tokens[self.at - 1][0] == "name":
            remedy = "Put a name that holds a space in backticks, as in `Servo valve`."
        remedy = _HINTS.get(token) or remedy or "Expressions hold only arithmetic and logic."
        return ValueError(f"cannot read '{token[:40]}' in \"{shown}\". {remedy}")

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise _too_deep()
        tree = rule()
        self.depth -= 1
        return tree

    def conditional(self) -> Node:
        then = self.either()
        if not self.take("if"):
            return then
        condition = self.either()
        self.expect("else")
        return Node("if", (condition, then, self.nested(self.conditional)))

    def either(self) -> Node:
        terms = [self.both()]
        while self.take("or"):
            terms.append(self.both())
        return _joined("or", terms)

    def both(self) -> Node:
        terms = [self.comparison()]
        while self.take("and"):
            terms.append(self.comparison())
        return _joined("and", terms)

    def comparison(self) -> Node:
        if self.take("not"):
            return Node("not", (self.nested(self.comparison),))
        left, links = self.total(), list[Node]()
        while sign := self.take(*COMPARISONS):
            right = self.total()
            if links and any(node.op in COMPARISONS for node in left.walk()):
                raise ValueError("a chain of comparisons holds another comparison. Join them with 'and'.")
            links.append(Node(sign, (left, right)))
            left = right
        return _joined("and", links) if links else left

    def total(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else Node("neg", (self.product(),)))
        return _joined("+", terms)

    def product(self) -> Node:
        tree = self.power()
        while sign := self.take("*", "/"):
            tree = Node(sign, (tree, self.power()))
        return tree

    def power(self) -> Node:
        if sign := self.take("-", "+"):
            operand = self.nested(self.power)
            return Node("neg", (operand,)) if sign == "-" else operand
        base = self.atom()
        return Node("**", (base, self.nested(self.power))) if self.take("**") else base

    def atom(self) -> Node:
        kind, token, _ = self.tokens[self.at]
        if self.take("("):
            tree = self.nested(self.conditional)
            self.expect(")")
            return tree
        if kind not in ("number", "word", "name") or token in KEYWORDS:
            raise self.unexpected()
        self.at += 1
        if kind == "number":
            return self.quantity(float(token))
        if kind == "word":
            return Node("word", value=token[1:-1])
        if not self.take("("):
            return Node("name", value=token.replace("`", ""))
        arguments = [self.nested(self.conditional)]
        while self.take(","):
            arguments.append(self.nested(self.conditional))
        self.expect(")")
        return Node("call", tuple(arguments), token)

    def quantity(self, value: float) -> Node:
        if math.isinf(value):
            raise ValueError("a number is too large. The largest is 1e308.")
        if self.peek() in units.UNITS:
            unit, self.at = self.peek(), self.at + 1
        elif self.rate_unit_follows():
            unit, self.at = "/" + self.peek(1), self.at + 2
        else:
            return number(value)
        converted, dimension = units.convert(value, unit)
        return Node("number", value=converted, dimension=dimension)

    def rate_unit_follows(self) -> bool:
        unit = self.peek(1)
        if self.peek() not in ("/", "per") or unit not in units.SECONDS or self.peek(2) == "(":
            return False
        if self.peek() == "per":
            return True
        if unit not in self.taken:
            return self.peek(-2) not in ("/", "**")
        slash = self.tokens[self.at][2]
        if self.text[slash - 1].isspace() and not self.text[slash + 1].isspace():
            raise ValueError(
                f"'/{unit}' may be a unit or a division by your '{unit}'. Write 'per {unit}' or '/ {unit}'."
            )
        return False


def _joined(op: str, terms: list[Node]) -> Node:
    return terms[0] if len(terms) == 1 else Node(op, tuple(terms))
