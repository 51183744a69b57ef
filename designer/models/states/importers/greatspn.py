"""Reads a GreatSPN project (.pnpro), with the meaning that its numerical solvers give it."""

import re
from collections.abc import Mapping

from designer.language.errors import listing, suggest
from designer.language.expression import Expression
from designer.language.readers.markup import Element
from designer.language.syntax import NUMBER
from designer.models.states.importers.greatspn_syntax import Syntax
from designer.models.states.importers.importing import Constant, Translator, distinct_name
from designer.models.states.net import PRIORITY, SPEED, TOKENS, Net, Transition, with_servers

_NODES = ("place", "transition", "constant", "template", "text-box")
_PLAIN_ARCS = ("INPUT", "OUTPUT", "INPUT_OR_OUTPUT")


def read_greatspn(project: Element, page: str, given: Mapping[str, Expression], warnings: list[str]) -> Net:
    nodes, arcs = _page(project, page)
    places: dict[str, str] = {}
    for node in nodes["place"]:
        places[node.required("name")] = distinct_name(node.required("name"), places.values(), node)
    constants = {node.required("name"): _constant(node) for node in (*nodes["constant"], *nodes["template"])}
    syntax = Syntax(places, [name for name, constant in constants.items() if constant.whole])
    translator = Translator(places, constants, given, syntax.parse)
    transitions: dict[str, Transition] = {}
    for node in nodes["transition"]:
        name = distinct_name(node.required("name"), [each.name for each in transitions.values()], node)
        transitions[node.required("name")] = _transition(name, node, translator)
    for arc in arcs:
        _add_arc(arc, places, transitions, translator)
    rate_names = {name for name, constant in constants.items() if not constant.whole}
    warnings += _apply_servers(nodes["transition"], transitions, rate_names, translator)
    warnings += [
        f"{each.place}: '{each.name}' divides whole numbers in its rate, and the remainder is kept. GreatSPN's token "
        "game drops it. To be clear, write a real number such as 2.0, or Floor[]."
        for each in transitions.values()
        if syntax.divides_tokens(each.speed.text)
    ]
    tokens = {
        name: translator.expression(node.attributes.get("marking") or "0", node, TOKENS, name)
        for name, node in zip(places.values(), nodes["place"])
    }
    warnings += translator.unused_constants()
    return Net(tokens, list(transitions.values()))


def _page(project: Element, page: str) -> tuple[dict[str, list[Element]], list[Element]]:
    """The net's nodes by their tag, and its arcs."""
    pages = {child.attributes.get("name", ""): child for child in project.children if child.tag == "gspn"}
    if page not in pages and (page or len(pages) != 1):
        raise project.error(f"name one net of this project, as FILE#NET. {suggest(page, pages)}")
    net = pages.get(page) or next(iter(pages.values()))
    nodes, edges = (
        [node for part in net.children if part.tag == tag for node in part.children] for tag in ("nodes", "edges")
    )
    for node in nodes:
        if node.tag not in _NODES or node.attributes.get("domain") or node.attributes.get("type") == "CONTINUOUS":
            raise node.error(
                f"<{node.tag}> belongs to a coloured or fluid net, which is not supported. Unfold it first."
            )
    return {tag: [node for node in nodes if node.tag == tag] for tag in _NODES}, edges


def _constant(node: Element) -> Constant:
    kind = node.attributes.get("consttype" if node.tag == "constant" else "type")
    return Constant(node.attributes.get("value"), node, kind == "INTEGER")


def _transition(name: str, node: Element, translator: Translator) -> Transition:
    kind, attributes = node.attributes.get("type", "EXP"), node.attributes
    if kind not in ("EXP", "IMM"):
        raise node.error(f"'{name}' has the type {kind}, but only exponential and immediate transitions are supported.")
    speed = translator.expression(attributes.get("delay" if kind == "EXP" else "weight") or "1", node, SPEED, name)
    priority = translator.expression(attributes.get("priority") or "1", node, PRIORITY, name) if kind == "IMM" else None
    when = translator.expression(attributes["guard"], node, owner=name) if attributes.get("guard") else None
    return Transition(name, node.place, speed, priority, when)


def _add_arc(
    arc: Element, places: Mapping[str, str], transitions: Mapping[str, Transition], translator: Translator
) -> None:
    """Older files write `type` and `multiplicity`. The ends alone tell an input from an output."""
    kind = arc.attributes.get("kind") or arc.attributes.get("type")
    tail, head = arc.required("tail"), arc.required("head")
    place, transition, role = (tail, head, "take") if tail in places else (head, tail, "give")
    role = role if kind in _PLAIN_ARCS else "inhibit" if (kind, role) == ("INHIBITOR", "take") else ""
    if arc.tag != "arc" or not role or place not in places or transition not in transitions:
        raise arc.error(f"this is no input, output or inhibitor arc between a place and '{transition}'.")
    size = arc.attributes.get("mult") or arc.attributes.get("multiplicity") or "1"
    owner = transitions[transition]
    translator.add_arc(owner, role, places[place], translator.expression(size, arc, TOKENS, owner.name), arc)


def _apply_servers(
    nodes: list[Element], transitions: Mapping[str, Transition], rate_names: set[str], translator: Translator
) -> list[str]:
    """Servers count only where the rate is one number or one real constant. Gives warnings where that may surprise."""
    surprising = []
    for node in nodes:
        each, servers = transitions[node.required("name")], (node.attributes.get("nservers") or "Infinite").strip()
        if each.priority is not None or servers == "1" or not each.take:
            continue
        rate = each.speed.text.strip()
        if rate in rate_names or re.fullmatch(NUMBER, rate):
            most = None if servers == "Infinite" else translator.expression(servers, node, PRIORITY, each.name).tree
            each.speed = with_servers(each, most)
            each.speed.text = rate
        elif servers != "Infinite" or not set(each.speed.names) & set(translator.places.values()):
            surprising.append(each)
    return [
        f"{first.place}: as in GreatSPN, a rate that is a formula has one server, whatever the file says: "
        f"{listing(each.name for each in surprising)}. For more, make the formula a constant; else set 1 server."
        for first in surprising[:1]
    ]
