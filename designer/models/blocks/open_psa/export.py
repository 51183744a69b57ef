"""Writes one design as an Open-PSA fault tree, with each event's probability at the mission time."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from designer.language.arithmetic import Scope
from designer.models.blocks.model import Blocks
from designer.numerics.diagrams.logic import TRUE


def to_open_psa(model: Blocks, scope: Scope) -> bytes:
    structure, time = model.structure(scope), model.time(scope)
    wiring, chances = structure.wiring, structure.chances(scope, time)
    top = wiring.named[model.source.top]
    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name=model.name)
    SubElement(tree, "label").text = f"Probabilities at {time:g} h. A group of copies is one event."
    data = SubElement(root, "model-data")
    titles = {gate: name for name, gate in reversed(wiring.named.items())}
    taken: set[str] = set()

    def fresh(wanted: str) -> str:
        name = re.sub(r"\W+", "_", wanted).strip("_")
        while name in taken or not name[:1].isalpha():
            name = f"g_{name}"
        taken.add(name)
        return name

    top_gate = SubElement(tree, "define-gate", name=fresh(model.source.top))
    references: dict[int, tuple[str, dict[str, str]]] = {}
    for index in wiring.logic.below([top]):
        gate = wiring.logic.gates[index]
        if gate.op == "event":
            name = fresh(structure.events[gate.number].name)
            event = SubElement(data, "define-basic-event", name=name)
            SubElement(event, "float", value=repr(chances[gate.number, 0].item()))
            references[index] = ("basic-event", {"name": name})
        elif gate.op == "constant":
            references[index] = ("constant", {"value": "true" if index == TRUE else "false"})
        else:
            holder = top_gate
            if index != top:
                holder = SubElement(tree, "define-gate", name=fresh(titles.get(index, f"gate_{index}")))
            references[index] = ("gate", {"name": holder.attrib["name"]})
            formula = SubElement(holder, gate.op, {"min": str(gate.number)} if gate.op == "atleast" else {})
            for position, child in enumerate(gate.inputs):
                reference = references[child]
                if child in gate.inputs[:position]:  # The format forbids a repeated argument.
                    alias = SubElement(tree, "define-gate", name=fresh(f"again_{child}"))
                    SubElement(alias, *reference)
                    reference = ("gate", {"name": alias.attrib["name"]})
                SubElement(formula, *reference)
    if not len(top_gate):
        SubElement(top_gate, *references[top])
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"
