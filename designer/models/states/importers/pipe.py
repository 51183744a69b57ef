"""Reads the stochastic PNML that PIPE writes, with the meaning that PIPE gives it."""

import re
from collections.abc import Iterator, Mapping

from designer.language import syntax
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.readers.markup import Element
from designer.language.syntax import Node, number
from designer.models.states.importers.importing import Constant, Translator, distinct_name, plain_name
from designer.models.states.net import PRIORITY, SPEED, TOKENS, Net, Transition, with_servers

_NODES = ("place", "transition", "arc", "definition")
_DECORATION = ("token", "tokenclass", "labels", "name", "graphics", "toolspecific", "stategroup")
_SPELLINGS = {"&&": " and ", "||": " or ", "[": "(", "]": ")", "^": "**", "#": ""}
_TOKENS_IN = re.compile(r"#\(\s*([^(),]+?)\s*(,[^()]*)?\)")
_CAPACITY_OF = re.compile(r"\bcap\(\s*([^(),]+?)\s*\)")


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
        elif node.tag in _NODES:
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


def _parsed(text: str, capacities: Mapping[str, str], taken: list[str]) -> Node:
    """PIPE's own are `#(place)`, `#(place, colour)`, `cap(place)`, `floor` and `ceil`. All its numbers are real."""

    def capacity(found: re.Match[str]) -> str:
        if (place := plain_name(found[1])) not in capacities:
            raise ValueError(f"cap() takes a place, and '{found[1]}' is none. {suggest(place, capacities)}")
        return f"({capacities[place]})"

    def lower_case(node: Node) -> Node:
        terms, function = tuple(map(lower_case, node.args)), node.value.lower() if node.op == "call" else node.value
        return Node("if", terms) if function == "if" and len(terms) == 3 else Node(node.op, terms, function)

    text = _TOKENS_IN.sub(lambda found: plain_name(found[1]), _CAPACITY_OF.sub(capacity, text))
    text = re.sub(r"&&|\|\||[][^#]", lambda found: _SPELLINGS[found[0]], re.sub(r"!(?!=)", " not ", text))
    return lower_case(syntax.parse(re.sub(r"(?<![<>=!])=(?!=)", "==", text), [*taken, "s", "h", "d"]))


class _Reader:
    """Until version 5, PIPE gave <net> a `type`."""

    def __init__(self, net: Element, given: Mapping[str, Expression]) -> None:
        nodes = list(_nodes(net))
        self.before_pipe_5 = "type" in net.attributes
        self.nodes = {tag: [node for node in nodes if node.tag == tag] for tag in _NODES}
        self.names: dict[str, dict[str, str]] = {"place": {}, "transition": {}}  # By tag, then by id.
        for node in (node for node in nodes if node.tag in self.names):
            key, known = node.required("id"), self.names[node.tag]
            distinct_name(key, [plain_name(other) for each in self.names.values() for other in each], node)
            known[key] = distinct_name(_label(node, "name", key), known.values(), node)
        self.places = dict(zip(self.names["place"].values(), self.nodes["place"]))
        spellings = {name: name for name in self.places} | {plain_name(k): n for k, n in self.names["place"].items()}
        capacities = {spelling: _label(self.places[name], "capacity", "0") for spelling, name in spellings.items()}
        defined = {
            node.attributes.get("name") or node.required("id"): Constant(node.required("expression"), node)
            for node in self.nodes["definition"]
        }
        taken = [*spellings, *defined]
        self.translator = Translator(spellings, defined, given, lambda text, _: _parsed(text, capacities, taken))
        self.colours: set[str] = set()
        self.warnings: list[str] = []

    def net(self) -> Net:
        tokens, capacities, read = {}, {}, self.translator.expression
        for name, node in self.places.items():
            marking = _count(_label(node, "initialMarking", "0"), node, self.colours)
            tokens[name] = read(_defined_by(node, "markingDefinition", marking), node, TOKENS, name)
            capacities[name] = read(_label(node, "capacity", "0"), node, TOKENS, name)
        transitions = {node.required("id"): self._transition(node) for node in self.nodes["transition"]}
        guards: dict[str, list[Node]] = {each.name: [] for each in transitions.values()}
        for arc in self.nodes["arc"]:
            self._add_arc(arc, transitions, guards)
        for node, each in zip(self.nodes["transition"], transitions.values()):
            checks = [*guards[each.name], *_room_for(each, capacities)]
            if _flag(node, "infiniteServer", "false"):
                if not each.take:
                    raise node.error(f"'{each.name}' has infinite servers but no input. Give it one server.")
                # An input of weight 0 leaves no server busy.
                checks += [Node(">", (size.tree, number(0))) for size in each.take.values() if not size.constant]
                each.speed = with_servers(each, None)
            each.when = each.speed.part(Node("and", tuple(checks))) if checks else None
        self.warnings += self.translator.unused_constants()
        return Net(tokens, list(transitions.values()))

    def _transition(self, node: Element) -> Transition:
        name, read = self.names["transition"][node.required("id")], self.translator.expression
        speed = read(_defined_by(node, "rateDefinition", _label(node, "rate", "1")), node, SPEED, name)
        priority = None if _flag(node, "timed") else read(_label(node, "priority", "1"), node, PRIORITY, name)
        return Transition(name, node.place, speed, priority)

    def _add_arc(self, arc: Element, transitions: Mapping[str, Transition], guards: dict[str, list[Node]]) -> None:
        source, target, kind = arc.required("source"), arc.required("target"), _label(arc, "type", "normal")
        key, transition, role = (target, source, "give") if source in transitions else (source, target, "take")
        role = "inhibit" if kind in ("inhibitor", "inhibition") and role == "take" else role if kind == "normal" else ""
        if not role or key not in self.names["place"] or transition not in transitions:
            raise arc.error(f"the arc from '{source}' to '{target}' is no normal or inhibitor arc of this net.")
        owner, place = transitions[transition], self.names["place"][key]
        text = _count(_label(arc, "inscription", "1"), arc, self.colours)
        weight = self.translator.expression(text, arc, SPEED, owner.name)
        # A fraction of a token must be there, but only whole ones move.
        size = weight.part(Node("call", (weight.tree,), "floor"), TOKENS)
        if role == "inhibit" and weight.constant != 1:
            older, newer = f"inhibits at its weight, {text}", "inhibits at any token, whatever its weight"
            form = "older" if self.before_pipe_5 else "newer"
            self.warnings.append(
                f"{arc.place}: before PIPE 5 this arc {older}; since then it {newer}. The file has the "
                f"{form} form, and is read so. To be sure, write the net in the study."
            )
            size = size if self.before_pipe_5 else self.translator.expression("1", arc, TOKENS, owner.name)
        if role == "take" and not (weight.constant and weight.constant == size.constant):
            held = Node("name", value=place)
            guards[owner.name] += [Node(">", (held, number(0))), Node(">=", (held, weight.tree))]
        self.translator.add_arc(owner, role, place, size, arc)


def read_pipe(root: Element, given: Mapping[str, Expression], warnings: list[str]) -> Net:
    nets = [child for child in root.children if child.tag == "net"]
    if len(nets) != 1:
        raise root.error(f"the file has {len(nets)} nets. Keep one.")
    reader = _Reader(nets[0], given)
    net = reader.net()
    warnings += reader.warnings
    return net


def _room_for(transition: Transition, capacities: Mapping[str, Expression]) -> Iterator[Node]:
    """A place's capacity becomes a guard on what fills it. 0 means that there is none."""
    for place, size in transition.give.items():
        if capacities[place].constant != 0:
            taken = [Node("neg", (transition.take[place].tree,))] if place in transition.take else []
            after, capacity = Node("+", (Node("name", value=place), size.tree, *taken)), capacities[place].tree
            yield Node("or", (Node("==", (capacity, number(0))), Node("<=", (after, capacity))))
