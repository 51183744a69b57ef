"""Reads a GreatSPN project (.pnpro)."""

from collections.abc import Mapping

from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.readers.markup import Element
from designer.models.states.importers.importing import Translator, distinct_name
from designer.models.states.net import PRIORITY, SPEED, TOKENS, Net, Transition, with_servers

_ARCS = {"INPUT": "take", "OUTPUT": "give", "INHIBITOR": "inhibit"}


def read_greatspn(project: Element, page: str, given: Mapping[str, Expression]) -> Net:
    pages = {child.attributes.get("name", ""): child for child in project.children if child.tag == "gspn"}
    if page not in pages and (page or len(pages) != 1):
        raise project.error(f"name one net of this project, as FILE#NET. {suggest(page, pages)}")
    net = pages.get(page) or next(iter(pages.values()))
    nodes, edges = (
        [node for part in net.children if part.tag == tag for node in part.children] for tag in ("nodes", "edges")
    )
    places: dict[str, str] = {}
    for node in nodes:
        coloured = node.attributes.get("domain") or node.attributes.get("type") == "CONTINUOUS"
        if node.tag not in ("place", "transition", "constant", "template", "text-box") or coloured:
            raise node.error(
                f"<{node.tag}> belongs to a coloured or fluid net, which is not supported. Unfold it first."
            )
        if node.tag == "place":
            places[node.required("name")] = distinct_name(node.required("name"), places.values(), node)
    constants = {n.required("name"): (n.attributes.get("value"), n) for n in nodes if n.tag in ("constant", "template")}
    translator = Translator(places, constants, given)
    written: dict[str, tuple[Transition, Element]] = {}
    for node in (node for node in nodes if node.tag == "transition"):
        name = distinct_name(node.required("name"), [each.name for each, _ in written.values()], node)
        written[node.required("name")] = _transition(name, node, translator), node
    for arc in edges:
        kind = _ARCS.get(arc.attributes.get("kind", "")) if arc.tag == "arc" else None
        place, transition = (arc.required(end) for end in (("head", "tail") if kind == "give" else ("tail", "head")))
        if kind is None or place not in places or transition not in written:
            raise arc.error(f"this is no input, output or inhibitor arc between a place and '{transition}'.")
        translator.add_arc(written[transition][0], kind, places[place], arc.attributes.get("mult") or "1", arc)
    for each, node in written.values():
        servers = node.attributes.get("nservers") or "Infinite"  # GreatSPN's default
        if each.priority is None and servers != "1":
            if set(each.speed.names) & set(places.values()):
                raise node.error(
                    f"the rate of '{each.name}' reads the marking, so its servers are ambiguous. Set them to 1."
                )
            limit = None if servers == "Infinite" else translator.expression(servers, node, PRIORITY, each.name).tree
            each.speed = with_servers(each, limit)
    tokens = {
        places[name]: translator.expression(node.attributes.get("marking") or "0", node, TOKENS, name)
        for node in nodes
        if node.tag == "place" and (name := node.required("name"))
    }
    return Net(tokens, [each for each, _ in written.values()])


def _transition(name: str, node: Element, translator: Translator) -> Transition:
    kind, attributes = node.attributes.get("type", "EXP"), node.attributes
    if kind not in ("EXP", "IMM"):
        raise node.error(f"'{name}' has the type {kind}, but only exponential and immediate transitions are supported.")
    speed = translator.expression(attributes.get("delay" if kind == "EXP" else "weight") or "1", node, SPEED, name)
    priority = translator.expression(attributes.get("priority") or "1", node, PRIORITY, name) if kind == "IMM" else None
    when = translator.expression(attributes["guard"], node, owner=name) if attributes.get("guard") else None
    return Transition(name, node.place, speed, priority, when)
