"""What the readers of GreatSPN and PIPE files share: their expressions and constants, in a study's terms."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from designer.language import syntax
from designer.language.errors import Place, suggest
from designer.language.expression import ANY, Expression, Rule
from designer.language.ordering import in_order
from designer.language.readers.markup import Element
from designer.language.syntax import Node
from designer.models.states.net import Transition

_MOST_TERMS = 10_000


def plain_name(text: str) -> str:
    """A name that a study's expressions can use."""
    name = re.sub(r"\W+", "_", text.strip())
    return name if syntax.is_name(name) else f"_{name}"


class Constant(NamedTuple):
    text: str | None
    element: Element
    whole: bool = False


class Translator:
    """`places` maps every spelling of a place in the file to its name. `given` are the study's `constants`.

    `parse` reads the tool's own syntax, is told whether a whole number is wanted, and raises ValueError.
    """

    def __init__(
        self,
        places: Mapping[str, str],
        defined: Mapping[str, Constant],
        given: Mapping[str, Expression],
        parse: Callable[[str, bool], Node],
    ) -> None:
        self._parse, self._given, self._used = parse, given, set[str]()
        self.places, self.constants = places, {name: value.tree for name, value in given.items()}
        for name, value in given.items():
            if name not in defined:
                raise value.error(f"the net has no constant '{name}'. {suggest(name, defined)}")
            for clash in set(value.names) & set(places.values()):
                raise value.error(f"'{clash}' is a place, but a constant cannot read the marking.")
        own = {}
        for name, (text, element, whole) in defined.items():
            if name not in given:
                if text is None:
                    raise element.error(f"'{name}' has no value. Give it one under the model's `constants`.")
                own[name] = self._parsed(text, element, whole)
        for name in in_order(
            {name: tree.names() for name, tree in own.items()}, lambda name: defined[name].element.place
        ):
            self.constants[name] = self._translated(own[name], defined[name].element)

    def _parsed(self, text: str, element: Element, whole: bool) -> Node:
        try:
            return _bounded(self._parse(text, whole), element)
        except ValueError as error:
            raise element.error(str(error)) from None

    def _translated(self, node: Node, element: Element) -> Node:
        if node.op == "name":
            if node.value in self.places:
                return Node("name", value=self.places[node.value])
            if node.value not in self.constants and node.value not in ("True", "False"):
                hint = suggest(node.value, [*self.places, *self.constants])
                raise element.error(f"'{node.value}' is no place or constant of the net. {hint}")
            self._used.add(node.value)
            return self.constants.get(node.value) or syntax.number(node.value == "True")
        terms = tuple(self._translated(term, element) for term in node.args)
        return _bounded(Node(node.op, terms, node.value), element)

    def expression(self, text: str, element: Element, rule: Rule = ANY, owner: str = "") -> Expression:
        place = Place(element.place.file, element.place.line, owner)
        try:
            made = Expression(self._translated(self._parsed(text, element, rule.whole), element), rule, place=place)
        except ValueError as error:
            raise element.error(f"{owner}: {error}".lstrip(": ")) from None
        made.text = text
        return made

    def add_arc(self, transition: Transition, kind: str, place: str, size: Expression, element: Element) -> None:
        arcs = getattr(transition, kind)
        if place in arcs:
            raise element.error(f"'{transition.name}' has two such arcs with '{place}'. Merge them into one.")
        arcs[place] = size

    def unused_constants(self) -> list[str]:
        return [
            f"{value.place}: the net never reads '{name}', so this changes nothing. Remove it."
            for name, value in self._given.items()
            if name not in self._used
        ]


def _bounded(tree: Node, element: Element) -> Node:
    """Subtrees are shared, so a short text can stand for an enormous tree."""
    if any(count > _MOST_TERMS for count, _ in enumerate(tree.walk())) or not syntax.is_shallow(tree):
        raise element.error("this grows too large once its constants and functions are written out. Simplify it.")
    return tree


def distinct_name(name: str, taken: Collection[str], element: Element) -> str:
    if (plain := plain_name(name)) in taken:
        raise element.error(f"'{plain}' is defined twice. Rename one.")
    return plain
