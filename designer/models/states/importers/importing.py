"""What the readers of GreatSPN and PIPE files share: their expressions and constants, in a study's terms."""

import re
from collections.abc import Collection, Mapping

from designer.language import syntax
from designer.language.errors import Place, suggest
from designer.language.expression import ANY, Expression, Rule
from designer.language.ordering import in_order
from designer.language.readers.markup import Element
from designer.language.syntax import Node
from designer.models.states.net import TOKENS, Transition

_SPELLINGS = {"&&": " and ", "||": " or ", "[": "(", "]": ")", "^": "**", "#": ""}
_MOST_TERMS = 10_000


def plain_name(text: str) -> str:
    """A name that a study's expressions can use."""
    name = re.sub(r"\W+", "_", text.strip())
    return name if syntax.is_name(name) else f"_{name}"


class Translator:
    """`places` maps every spelling of a place in the file to its name. `given` are the study's `constants`."""

    def __init__(
        self,
        places: Mapping[str, str],
        defined: Mapping[str, tuple[str | None, Element]],
        given: Mapping[str, Expression],
    ) -> None:
        self.places, self.constants = places, {name: value.tree for name, value in given.items()}
        for name, value in given.items():
            if name not in defined:
                raise value.error(f"the net has no constant '{name}'. {suggest(name, defined)}")
            for clash in set(value.names) & set(places.values()):
                raise value.error(f"'{clash}' is a place, but a constant cannot read the marking.")
        own = {}
        for name, (text, element) in defined.items():
            if name not in given:
                if text is None:
                    raise element.error(f"'{name}' has no value. Give it one under the model's `constants`.")
                own[name] = self._parsed(text, element)
        for name in in_order({name: tree.names() for name, tree in own.items()}, lambda name: defined[name][1].place):
            self.constants[name] = self._translated(own[name], defined[name][1])

    def _parsed(self, text: str, element: Element) -> Node:
        text = re.sub(r"#\(\s*([^(),]+?)\s*(,[^()]*)?\)", lambda found: plain_name(found[1]), text)
        text = re.sub(r"&&|\|\||[][^#]", lambda found: _SPELLINGS[found[0]], re.sub(r"!(?!=)", " not ", text))
        try:
            return syntax.parse(
                re.sub(r"(?<![<>=!])=(?!=)", "==", text), [*self.places, *self.constants, "s", "h", "d"]
            )
        except ValueError as error:
            raise element.error(str(error)) from None

    def _translated(self, node: Node, element: Element) -> Node:
        if node.op == "name":
            if node.value in self.places:
                return Node("name", value=self.places[node.value])
            if node.value not in self.constants and node.value not in ("True", "False"):
                hint = suggest(node.value, [*self.places, *self.constants])
                raise element.error(f"'{node.value}' is no place or constant of the net. {hint}")
            return self.constants.get(node.value) or syntax.number(node.value == "True")
        terms = tuple(self._translated(term, element) for term in node.args)
        function = node.value.lower() if node.op == "call" else node.value
        result = Node("if", terms) if function == "if" and len(terms) == 3 else Node(node.op, terms, function)
        if any(count > _MOST_TERMS for count, _ in enumerate(result.walk())) or not syntax.is_shallow(result):
            raise element.error("the constants grow too large once they are put into each other. Simplify them.")
        return result

    def expression(self, text: str, element: Element, rule: Rule = ANY, owner: str = "") -> Expression:
        place = Place(element.place.file, element.place.line, owner)
        try:
            made = Expression(self._translated(self._parsed(text, element), element), rule, place=place)
        except ValueError as error:
            raise element.error(f"{owner}: {error}".lstrip(": ")) from None
        made.text = text
        return made

    def add_arc(self, transition: Transition, kind: str, place: str, size: str, element: Element) -> None:
        arcs = getattr(transition, kind)
        if place in arcs:
            raise element.error(f"'{transition.name}' has two such arcs with '{place}'. Merge them into one.")
        arcs[place] = self.expression(size, element, TOKENS, transition.name)


def distinct_name(name: str, taken: Collection[str], element: Element) -> str:
    if (plain := plain_name(name)) in taken:
        raise element.error(f"'{plain}' is defined twice. Rename one.")
    return plain
