"""GreatSPN's expressions, in the editor's spelling and in the older one, as a study's trees.

They have two kinds of number. A marking, a multiplicity, a priority and a count of servers are whole, and so is a
comparison of two whole sides: there 5 / 2 is 2. Rates and weights are real throughout.
"""

import re
from collections.abc import Callable, Collection

from designer.language import limits
from designer.language.errors import listing
from designer.language.syntax import COMPARISONS, NAME, NUMBER, Node, number

_TOKEN = re.compile(rf"{NUMBER}|{NAME}|<->|->|&&|\|\||\*\*|[<>=!/]=|<>|\S")
_OLD_LOGIC = {"and": "&&", "&": "&&", "or": "||", "|": "||", "not": "!", "~": "!"}
_SPELLINGS = _OLD_LOGIC | {"=": "==", "<>": "!=", "/=": "!=", "^": "**", "[": "(", "]": ")"}
_ROUNDINGS = ("floor", "ceil", "round")
_KEEP_WHOLE = ("abs", "factorial", "min", "max", "mod", "binomial", "pow", "fract")
_REAL = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "log10", "sqrt")
_ARGUMENTS = {"if": 3, "mod": 2, "binomial": 2, "pow": 2, "fract": 2}
_ZERO = number(0)


class Syntax:
    """`whole_names` are the places and the whole constants."""

    def __init__(self, places: Collection[str], whole_constants: Collection[str]) -> None:
        self.places, self.whole_names = places, {*places, *whole_constants}

    def parse(self, text: str, whole: bool) -> Node:
        """Raises ValueError."""
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise ValueError(f"the expression is over {limits.EXPRESSION_CHARACTERS} characters. Use constants.")
        try:
            return self._lowered(_Parser(text).whole(), whole)
        except RecursionError:
            raise ValueError("the expression is nested too deeply. Use constants.") from None

    def _is_whole(self, node: Node) -> bool:
        if node.op in ("integer", "number", "name"):
            return node.op == "integer" or node.value in self.whole_names
        if node.op == "call" and node.value not in _KEEP_WHOLE:
            return node.value in _ROUNDINGS
        return all(map(self._is_whole, node.args[node.op == "if" :]))

    def _lowered(self, node: Node, whole: bool) -> Node:
        if not node.args:
            return number(node.value) if node.op == "integer" else node
        kind = node.value if node.op == "call" else node.op
        if kind in COMPARISONS:
            whole = self._is_whole(node)
        elif kind in _ROUNDINGS or kind in _REAL:
            whole = False
        elif kind in ("binomial", "factorial"):
            whole = True
        terms = tuple(self._lowered(term, whole) for term in node.args)
        if kind in ("/", "fract", "**", "pow"):
            exact = Node("/" if kind in ("/", "fract") else "**", terms)
            return _truncated(exact) if whole and self._is_whole(node) else exact
        if kind == "mod":  # With the sign of the dividend.
            return _sum(terms[0], Node("neg", (Node("*", (terms[1], _truncated(Node("/", terms)))),)))
        if kind == "round":  # A half goes up, also below zero.
            return Node("call", (_sum(terms[0], number(0.5)),), "floor")
        return Node(node.op, terms, node.value)

    def divides_tokens(self, text: str) -> bool:
        """Whether a rate divides whole numbers that read the marking, which the editor's own simulator rounds down."""

        def divides(node: Node) -> bool:
            if node.op in COMPARISONS or (node.op == "call" and node.value in _ROUNDINGS):
                return False
            reads_marking = any(name in self.places for name in node.names())
            return (node.op == "/" and self._is_whole(node) and reads_marking) or any(map(divides, node.args))

        return divides(_Parser(text).whole())


def _sum(*terms: Node) -> Node:
    return Node("+", terms)


def _truncated(node: Node) -> Node:
    return Node("if", (Node("<", (node, _ZERO)), Node("call", (node,), "ceil"), Node("call", (node,), "floor")))


class _Parser:
    """A whole number is a node of its own, "integer", since 2 and 2.0 divide differently."""

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self.tokens = [_SPELLINGS.get(token, token) for token in _TOKEN.findall(text)][::-1]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.unexpected(f"'{wanted}' is missing.")

    def unexpected(self, remedy: str = "It is no part of an uncoloured net's expressions.") -> ValueError:
        if not self.tokens:
            return ValueError(f'"{self.text[:80]}" ends too early. Complete it.')
        return ValueError(f"cannot read '{self.tokens[-1][:40]}' in \"{self.text[:80]}\". {remedy}")

    def whole(self) -> Node:
        tree = self.expression()
        if self.tokens:
            raise self.unexpected()
        return tree

    def expression(self) -> Node:
        tree = self.implication()
        while self.take("<->"):
            tree = Node("==", (Node("not", (tree,)), Node("not", (self.implication(),))))
        return tree

    def implication(self) -> Node:
        tree = self.either()
        while self.take("->"):
            tree = Node("or", (Node("not", (tree,)), self.either()))
        return tree

    def joined(self, sign: str, op: str, term: Callable[[], Node]) -> Node:
        terms = [term()]
        while self.take(sign):
            terms.append(term())
        return Node(op, tuple(terms)) if len(terms) > 1 else terms[0]

    def either(self) -> Node:
        return self.joined("||", "or", lambda: self.joined("&&", "and", self.comparison))

    def comparison(self) -> Node:
        if self.take("!"):
            return Node("not", (self.comparison(),))
        left = self.total()
        return Node(sign, (left, self.total())) if (sign := self.take(*COMPARISONS)) else left

    def total(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else Node("neg", (self.product(),)))
        return _sum(*terms) if len(terms) > 1 else terms[0]

    def product(self) -> Node:
        tree = self.power()
        while sign := self.take("*", "/"):
            tree = Node(sign, (tree, self.power()))
        return tree

    def power(self) -> Node:
        if sign := self.take("-", "+"):
            return Node("neg", (self.power(),)) if sign == "-" else self.power()
        base = self.atom()
        return Node("**", (base, self.power())) if self.take("**") else base

    def atom(self) -> Node:
        if self.take("("):
            tree = self.expression()
            self.expect(")")
            return tree
        if self.take("when"):
            return self.cases()
        if self.take("#"):
            return self.atom()
        if not self.tokens or not re.fullmatch(f"{NUMBER}|{NAME}", self.tokens[-1]):
            raise self.unexpected()
        token = self.tokens.pop()
        if not re.match(NAME, token):
            return Node("integer" if token.isdigit() else "number", value=float(token))
        return self.call(token) if self.take("(") else Node("name", value=token)

    def cases(self) -> Node:
        """`when a: x; when b: y; ever z;`, after its first word."""
        condition = self.expression()
        self.expect(":")
        then = self.expression()
        self.expect(";")
        if self.take("when"):
            return Node("if", (condition, then, self.cases()))
        self.expect("ever")
        otherwise = self.expression()
        self.take(";")
        return Node("if", (condition, then, otherwise))

    def call(self, written: str) -> Node:
        name, known = written.lower(), ("if", *_ROUNDINGS, *_KEEP_WHOLE, *_REAL)
        if name not in known:
            raise ValueError(
                f"the function '{written}' is not supported. Use: {listing(sorted(map(str.title, known)), 30)}."
            )
        terms = [self.expression()]
        while self.take(","):
            terms.append(self.expression())
        self.expect(")")
        if name not in ("min", "max") and len(terms) != (count := _ARGUMENTS.get(name, 1)):
            raise ValueError(f"{written}[] takes {count} argument(s), not {len(terms)}.")
        return Node("if", tuple(terms)) if name == "if" else Node("call", tuple(terms), name)
