"""Why a structure fails: cut sets, single points, importance, the course over time, and a drawing."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.models.blocks.structure import Structure, Wiring
from designer.models.sections import Curve, Drawing, Plot, Section, Table, times_up_to
from designer.numerics.diagrams.cut_sets import CutSets
from designer.numerics.diagrams.diagram import Diagram

if TYPE_CHECKING:
    from designer.models.blocks.model import Blocks

LISTED_CUT_SETS = 20
DRAWN_GATES = 60


def sections(model: "Blocks", scope: Scope) -> list[Section]:
    structure, time, top = model.structure(scope), model.time(scope), model.source.top
    wiring, most_nodes = structure.wiring, model.spec.max_nodes.whole(scope)
    diagram = structure.diagram
    if len(diagram.roots) > 1:
        diagram = Diagram(wiring.logic, [wiring.named[top]], len(structure.events), most_nodes)
    chances = structure.chances(scope, time)
    found: list[Section] = [
        _cut_sets(structure, diagram, chances, most_nodes),
        _single_points(structure, diagram, chances, scope),
        _importance(structure, diagram, chances),
    ]
    if wiring.hosts:
        found.extend(model.capacities.sections(model.placements(structure), scope))
    if time > 0:
        times = times_up_to(time)
        courses = np.array([structure.probabilities(scope, moment)[:, 0] for moment in times]).T
        curves = [Curve(name, times, course.tolist()) for name, course in zip(model.source.systems, courses)]
        curves.sort(key=lambda curve: curve.name != top)
        found.append(Plot("Unreliability over time", "hours", "unreliability", curves[:8], log_y=True))
    return [*found, _drawing(structure, wiring, top)]


def _top_probability(diagram: Diagram, chances: np.ndarray, event: int | None = None, failed: bool = True) -> float:
    if event is not None:
        chances = chances.copy()
        chances[event] = failed, not failed
    return float(diagram.probabilities(chances[None])[0, 0, 0])


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf if top else 1.0


def _cut_sets(structure: Structure, diagram: Diagram, chances: np.ndarray, most_nodes: int) -> Table:
    columns = ["failed together", "order", "probability", "share"]
    try:
        sets = CutSets(diagram, most_nodes)
    except DesignerError as error:
        return Table("Minimal cut sets", columns, [], f"Not computed: {error.message}")
    total, count = _top_probability(diagram, chances), sets.count()
    rows = []
    for _, events in itertools.islice(sets.likeliest(chances[:, 0]), LISTED_CUT_SETS):
        chance = math.prod(chances[event, 0].item() for event in events)
        names = ", ".join(sorted(structure.events[event].name for event in events)) or "(nothing)"
        rows.append([names, len(events), chance, chance / total if total else 0.0])
    counted = f"{count:,.0f}" if count < 2**53 else f"About {count:.6e}"
    note = f"{counted} in all; the likeliest are listed. A group of copies counts as one event. Shares overlap."
    return Table("Minimal cut sets", columns, rows, note)


def _single_points(structure: Structure, diagram: Diagram, chances: np.ndarray, scope: Scope) -> Table:
    at_rest = structure.at_rest(scope)
    rows: list[list[Any]] = [
        [event.name, cause, chances[index, 0].item()]
        for index in structure.wiring.used
        if (cause := (event := structure.events[index]).single_cause(scope))
        and _top_probability(diagram, at_rest, index)
    ]
    rows.sort(key=lambda row: -row[2])
    note = "The system is failed before any failure." if _top_probability(diagram, at_rest) else ""
    return Table("Single points of failure", ["part", "through", "probability"], rows, note)


def _importance(structure: Structure, diagram: Diagram, chances: np.ndarray) -> Table:
    total, slopes, rows = (
        _top_probability(diagram, chances),
        diagram.sensitivities(chances, 0).tolist(),
        list[list[Any]](),
    )
    for index in structure.wiring.used:
        chance = chances[index, 0].item()
        failed, perfect = (_top_probability(diagram, chances, index, state) for state in (True, False))
        share = chance * slopes[index] / total if total else 0.0
        name = structure.events[index].name
        rows.append([name, chance, slopes[index], share, _ratio(failed, total), _ratio(total, perfect)])
    rows.sort(key=lambda row: -row[3])
    columns = ["part", "probability", "Birnbaum", "Fussell-Vesely", "risk achievement", "risk reduction"]
    return Table("Importance", columns, rows, "Fussell-Vesely is the share that would go if the part never failed.")


def _drawing(structure: Structure, wiring: Wiring, top: str) -> Drawing:
    names = {gate: name for name, gate in reversed(wiring.named.items())} | {wiring.named[top]: top}
    drawing = Drawing("Structure, as a fault tree")
    position = {wiring.named[top]: 0}
    queue = [wiring.named[top]]
    for index in queue:
        gate = wiring.logic.gates[index]
        if gate.op == "event":
            drawing.nodes.append((structure.events[gate.number].name, "round"))
            continue
        words = {"and": "all fail", "or": "any fails", "not": "not", "xor": "one of two fails"}
        rule = words.get(
            gate.op, f"{gate.number} or more fail" if gate.inputs else ("never", "always")[gate.number > 0]
        )
        if len(queue) + len(gate.inputs) > DRAWN_GATES:
            rule, drawing.note = f"{rule} of {len(gate.inputs)} ...", "Only the top of the tree is drawn."
        else:
            for child in gate.inputs:
                if child not in position:
                    position[child] = len(queue)
                    queue.append(child)
                drawing.links.append((position[index], position[child], ""))
        drawing.nodes.append((f"{names[index]}\n{rule}" if index in names else rule, "box"))
    return drawing
