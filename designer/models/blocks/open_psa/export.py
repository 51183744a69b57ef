"""Writes one design as an Open-PSA fault tree, with each event's probability at the mission time."""

import re
from typing import Protocol
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from designer.language.arithmetic import Scope
from designer.models.blocks.explaining.design import Design
from designer.numerics.diagrams.logic import TRUE


class Designed(Protocol):
    name: str

    def design(self, scope: Scope) -> Design: ...


def _legal(wanted: str) -> str:
    name = re.sub(r"\W+", "_", wanted).strip("_")
    return name if name[:1].isalpha() else f"g_{name}"


def to_open_psa(model: Designed, scope: Scope) -> bytes:
    design = model.design(scope)
    if (title := design.source.top) is None:
        raise design.spec.error("an export holds one system or condition. Choose it with `top`.")
    structure, time, chances = design.structure, design.mission.time, design.variables
    # Modes exclude each other, and the format's events cannot, so the export has the diagram's own variables.
    logic, wiring = structure.assembly.encoded, structure.wiring
    top = structure.assembly.encoded_roots[structure.systems.index(title)]
    root = Element("opsa-mef")
    tree = SubElement(root, "define-fault-tree", name=_legal(model.name))
    modes = " A mode's probability is given that the part is in no earlier mode." * (logic is not wiring.logic)
    SubElement(tree, "label").text = f"Probabilities at {time:g} h. A group of copies is one event.{modes}"
    data = SubElement(root, "model-data")
    titles = {gate: name for name, gate in reversed(wiring.named.items()) if logic is wiring.logic}
    taken: set[str] = set()

    def fresh(wanted: str) -> str:
        name = _legal(wanted)
        while name in taken:
            name = f"g_{name}"
        taken.add(name)
        return name

    top_gate = SubElement(tree, "define-gate", name=fresh(title))
    references: dict[int, tuple[str, dict[str, str]]] = {}
    for index in logic.below([top]):
        gate = logic.gates[index]
        if gate.op == "event":
            name = fresh(structure.event_names[gate.number])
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
