"""Reads the stochastic PNML that PIPE writes."""

from collections.abc import Iterator, Mapping

from designer.language.expression import Expression
from designer.language.readers.markup import Element
from designer.language.syntax import Node
from designer.models.states.importers.importing import Translator, distinct_name, plain_name
from designer.models.states.net import PRIORITY, SPEED, TOKENS, Net, Transition, with_servers

_DECORATION = ("token", "tokenclass", "labels", "name", "graphics", "toolspecific", "stategroup")


def _label(node: Element, tag: str, default: str = "") -> str:
    holder = node.child(tag)
    inner = holder and (holder.child("value") or holder.child("text") or holder)
    return (inner and (inner.text or inner.attributes.get("value"))) or default


def _flag(node: Element, tag: str, default: str = "") -> bool:
    if (text := _label(node, tag, default).lower()) not in ("true", "false"):
        raise node.error(f"<{tag}> must be true or false. A PNML file without timing cannot be solved.")
    return text == "true"


def _nodes(holder: Element) -> Iterator[Element]:
    for node in holder.children:
        if node.tag == "page":
            yield from _nodes(node)
        elif node.tag in ("place", "transition", "arc", "definition"):
            yield node
        elif node.tag not in _DECORATION:
            raise node.error(f"<{node.tag}> is not supported. Remove it, or write the net in the study.")


def _count(text: str, node: Element, colours: set[str]) -> str:
    """PIPE writes `Default,2`: pairs of a colour and a number."""
    parts = [part.strip() for part in text.split(",")]
    if len(parts) == 1 or "(" in parts[0]:
        return text
    pairs = [parts[:1] + [",".join(parts[1:])]] if "(" in text else list(zip(parts[::2], parts[1::2]))
    used = [(colour, count) for colour, count in pairs if count != "0"]
    colours.update(colour for colour, _ in used)
    if len(colours) > 1 or parts[0].isdigit():
        raise node.error(f"'{text}': only nets with one colour of token are supported.")
    return used[0][1] if used else "0"


def _defined_by(node: Element, attribute: str, otherwise: str) -> str:
    tool = node.child("toolspecific")
    return (tool and tool.attributes.get(attribute)) or otherwise


def read_pipe(root: Element, given: Mapping[str, Expression]) -> Net:
    nets = [child for child in root.children if child.tag == "net"]
    if len(nets) != 1:
        raise root.error(f"the file has {len(nets)} nets. Keep one.")
    nodes, colours = list(_nodes(nets[0])), set[str]()
    names: dict[str, dict[str, str]] = {"place": {}, "transition": {}}
    for node in (node for node in nodes if node.tag in names):
        key, known = node.required("id"), names[node.tag]
        distinct_name(key, [plain_name(other) for each in names.values() for other in each], node)
        known[key] = distinct_name(_label(node, "name", key), known.values(), node)
    spellings = {name: name for name in names["place"].values()} | {plain_name(k): n for k, n in names["place"].items()}
    defined = {
        n.attributes.get("name") or n.required("id"): (n.required("expression"), n)
        for n in nodes
        if n.tag == "definition"
    }
    translator = Translator(spellings, defined, given)
    tokens, capacities, transitions = {}, {}, {}
    for node in nodes:
        name = names.get(node.tag, {}).get(node.attributes.get("id", ""), "")
        if node.tag == "place":
            marking = _defined_by(node, "markingDefinition", _count(_label(node, "initialMarking", "0"), node, colours))
            tokens[name] = translator.expression(marking, node, TOKENS, name)
            capacities[name] = translator.expression(_label(node, "capacity", "0"), node, TOKENS, name)
        elif node.tag == "transition":
            speed = translator.expression(
                _defined_by(node, "rateDefinition", _label(node, "rate", "1")), node, SPEED, name
            )
            priority = (
                None
                if _flag(node, "timed")
                else translator.expression(_label(node, "priority", "1"), node, PRIORITY, name)
            )
            transitions[node.required("id")] = Transition(name, node.place, speed, priority)
    for arc in (node for node in nodes if node.tag == "arc"):
        source, target, kind = arc.required("source"), arc.required("target"), _label(arc, "type", "normal")
        place, transition, role = (target, source, "give") if source in transitions else (source, target, "take")
        role = "inhibit" if kind in ("inhibitor", "inhibition") and role == "take" else role if kind == "normal" else ""
        if not role or place not in names["place"] or transition not in transitions:
            raise arc.error(f"the arc from '{source}' to '{target}' is no normal or inhibitor arc of this net.")
        size = _count(_label(arc, "inscription", "1"), arc, colours)
        translator.add_arc(transitions[transition], role, names["place"][place], size, arc)
    for node in (node for node in nodes if node.tag == "transition"):
        each = transitions[node.required("id")]
        each.when = _room_for(each, capacities)
        if each.priority is None and _flag(node, "infiniteServer", "false"):
            each.speed = with_servers(each, None)
    return Net(tokens, list(transitions.values()))


def _room_for(transition: Transition, capacities: Mapping[str, Expression]) -> Expression | None:
    """A place's capacity becomes a guard on what fills it. 0 means that there is none."""
    checks = []
    for place, size in transition.give.items():
        if capacities[place].constant != 0:
            taken = [Node("neg", (transition.take[place].tree,))] if place in transition.take else []
            checks.append(
                Node("<=", (Node("+", (Node("name", value=place), size.tree, *taken)), capacities[place].tree))
            )
    return transition.speed.part(Node("and", tuple(checks))) if checks else None
