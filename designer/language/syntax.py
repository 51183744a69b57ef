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
STEP = rf"(?:{NAME}|`[^`]+`)"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>{NUMBER})|(?P<name>{STEP}(?:\[[0-9]{{1,6}}\]|\.{STEP})*)|(?P<word>'[^']*'|"[^"]*")"""
    r"""|(?P<sign>\*\*|<=|>=|==|!=|[-+*/<>(),])|(?P<other>\S))"""
)
_FRACTION_OF_TIME = re.compile(rf"(?<![\w.])({NUMBER})/({NUMBER}(?:\*\*-?{NUMBER})?) *({'|'.join(units.SECONDS)})\b")
_QUOTED = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*\"""")
_JOINED_BY_SIGNS = re.compile(r"(?<!\w)\w+(?:[-+*/]\w+)+")
_MOST_PIECES_OF_A_NAME = 15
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
    quantity: units.Quantity | None = None  # of a number that was written with a unit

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


def rebuilt(node: Node, replacement: Callable[[Node], Node | None]) -> Node:
    """The tree with some nodes replaced. What holds none of them stays the same object."""
    if (replaced := replacement(node)) is not None:
        return replaced
    args = tuple(rebuilt(argument, replacement) for argument in node.args)
    return node if all(new is old for new, old in zip(args, node.args)) else Node(node.op, args, node.value)


def on_clock(tree: Node, clock: units.Clock) -> Node:
    """The tree with every number that has a unit counted on this clock."""

    def converted(node: Node) -> Node | None:
        if node.quantity is None or (value := node.quantity.on(clock)) == node.value:
            return None
        return Node("number", value=value, quantity=node.quantity)

    return rebuilt(tree, converted)


@dataclass(frozen=True, slots=True)
class Doubt:
    """A place where one of the user's names is also a unit, and which of the two was taken."""

    name: str
    as_unit: bool
    message: str


def is_name(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(NAME, text) is not None and text not in KEYWORDS


def quoted(name: str) -> str:
    """The name as an expression must write it."""
    return name if is_name(name) else f"`{name}`"


def parse(text: str, taken: Collection[str] = (), is_rate: bool = False, doubts: list[Doubt] | None = None) -> Node:
    """Raises ValueError.

    `taken` holds the user's names, which settle whether `2/h` is a rate or a division. `is_rate` settles `1/3 d`.
    `doubts` receives those that were settled so.
    """
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise ValueError(f"the expression is over {limits.EXPRESSION_CHARACTERS} characters. Split it into values.")
    if not is_rate and (found := _FRACTION_OF_TIME.search(text)):
        top, bottom, unit = found.groups()
        raise ValueError(
            f"'{found[0]}' may be a time or a rate. Write {top} {unit} / {bottom}, or {top} / ({bottom} {unit})."
        )
    _refuse_unquoted_names(text, taken)
    tree = _Parser(text, taken, [] if doubts is None else doubts).whole()
    if not is_shallow(tree):
        raise _too_deep()
    return tree


def _refuse_unquoted_names(text: str, taken: Collection[str]) -> None:
    """Beside the names a and b, the name a-b without its backticks would pass for a difference."""
    for run in _JOINED_BY_SIGNS.findall(_QUOTED.sub(" ", text)):
        pieces = re.split(r"([-+*/])", run)
        for start in range(0, len(pieces), 2):
            for end in range(start + 3, min(len(pieces), start + _MOST_PIECES_OF_A_NAME) + 1, 2):
                if (name := "".join(pieces[start:end])) in taken and re.search(NAME, name):
                    raise ValueError(f"write the name '{name}' in backticks, as `{name}`.")


def is_shallow(tree: Node) -> bool:
    level, depth = [tree], 0
    while level and depth < limits.EXPRESSION_DEPTH:
        level, depth = [child for node in level for child in node.args], depth + 1
    return not level


def _too_deep() -> ValueError:
    return ValueError("the expression is nested too deeply. Split it into named values.")


class _Parser:
    def __init__(self, text: str, taken: Collection[str], doubts: list[Doubt]) -> None:
        self.text = text.strip()
        self.taken, self.doubts = taken, doubts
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

    def power(self, is_exponent: bool = False) -> Node:
        """A unit belongs to the whole power before it, so an exponent leaves the unit to its base."""
        if sign := self.take("-", "+"):
            operand = self.nested(lambda: self.power(is_exponent))
            return Node("neg", (operand,)) if sign == "-" else operand
        start, tree = self.at, self.atom()
        is_number = self.tokens[start][0] == "number"
        if is_power := bool(self.take("**")):
            tree = Node("**", (tree, self.nested(lambda: self.power(True))))
        if is_exponent or not (is_number or is_power) or not (unit := self.unit(start)):
            return tree
        tree = Node("*", (tree, _quantity(1, unit))) if is_power else _quantity(tree.value, unit)
        if not self.take("**"):
            return tree
        message = f"the power after '{unit}' raises the number too. Use brackets to show what is meant."
        self.doubts.append(Doubt("", True, message))
        return Node("**", (tree, self.nested(lambda: self.power(True))))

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
            if math.isinf(float(token)):
                raise ValueError("a number is too large. The largest is 1e308.")
            return number(float(token))
        if kind == "word":
            return Node("word", value=token[1:-1])
        if not self.take("("):
            return Node("name", value=token.replace("`", ""))
        arguments = [self.nested(self.conditional)]
        while self.take(","):
            arguments.append(self.nested(self.conditional))
        self.expect(")")
        return Node("call", tuple(arguments), token)

    def unit(self, start: int) -> str | None:
        """Takes the unit, if one follows the number that begins at the token `start`."""
        if (unit := self.peek()) in units.UNITS:
            if unit in self.taken:
                taken = f"in '{self.since(start, 1)}', {unit} is read as the unit, not as your '{unit}'."
                self.doubts.append(Doubt(unit, True, f"{taken} Write * for a product, or rename yours."))
            self.at += 1
            return unit
        if not self.rate_unit_follows(start):
            return None
        self.at += 2
        return "/" + self.peek(-1)

    def rate_unit_follows(self, start: int) -> bool:
        unit = self.peek(1)
        if self.peek() not in ("/", "per") or unit not in units.SECONDS or self.peek(2) == "(":
            return False
        if self.peek() == "per":
            return True
        is_divisor = self.tokens[start - 1][1] == "/"
        if unit not in self.taken:
            return not is_divisor and (self.tokens[start][0] == "number" or self.tokens[self.at - 1][0] == "number")
        slash = self.tokens[self.at][2]
        if self.text[slash - 1].isspace() and not self.text[slash + 1].isspace() and self.at == start + 1:
            raise ValueError(
                f"'/{unit}' may be a unit or a division by your '{unit}'. Write 'per {unit}' or '/ ({unit})'."
            )
        if not is_divisor and self.tokens[start][0] == "number":
            taken = f"'{self.since(start, 2)}' is read as a division by your '{unit}', not as a rate."
            remedy = f"Write 'per {unit}' for the rate, or '/ ({unit})' for the division."
            self.doubts.append(Doubt(unit, False, f"{taken} {remedy}"))
        return False

    def since(self, start: int, ahead: int) -> str:
        """The text from the token `start`, with so many of the coming tokens."""
        return self.text[self.tokens[start][2] : self.tokens[self.at + ahead][2]].strip()


def _quantity(value: float, unit: str) -> Node:
    quantity = units.Quantity(value, unit)
    return Node("number", value=quantity.on("hours"), quantity=quantity)


def _joined(op: str, terms: list[Node]) -> Node:
    return terms[0] if len(terms) == 1 else Node(op, tuple(terms))
