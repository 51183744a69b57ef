"""Why the top system is failed at the mission's end: cut sets, single points, importance, the course, and a drawing."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.models.blocks.explaining.design import Design
from designer.models.blocks.structure import Structure
from designer.models.sections import Curve, Drawing, Plot, Section, Table, times_up_to
from designer.numerics.diagrams.cut_sets import CutSets
from designer.numerics.lives.assembly import Assembly

LISTED_CUT_SETS = 20
DRAWN_GATES = 60
_DRAWN_CURVES = 8


def sections(design: Design, placement: Sequence[Section]) -> list[Section]:
    structure, time, top = design.structure, design.mission.time, design.source.top
    if top is None:
        return list(placement)
    assembly = structure.alone(structure.systems.index(top))
    found: list[Section] = [
        _cut_sets(design, assembly),
        _single_points(design, assembly),
        _importance(design, assembly),
    ]
    found += placement
    if time > 0 and not design.is_kept_up:  # Otherwise the review has the sawtooth.
        times = times_up_to(time)
        if design.is_plain:
            courses = np.array([structure.probabilities(design.scope, moment)[:, 0] for moment in times]).T
        else:
            courses = design.figures.sample(np.zeros(len(times)), np.array(times))[:, 0, 0]
        curves = [Curve(name, times, course.tolist()) for name, course in zip(structure.systems, courses)]
        curves.sort(key=lambda curve: curve.name != top)
        found.append(Plot("Unreliability over time", "hours", "unreliability", curves[:_DRAWN_CURVES], log_y=True))
    return [*found, _drawing(structure, top)]


def _probability(assembly: Assembly, variables: np.ndarray) -> float:
    return float(assembly.diagram.probabilities(variables[None])[0, 0, 0])


def _with_event(assembly: Assembly, variables: np.ndarray, event: int) -> np.ndarray:
    changed = variables.copy()
    changed[assembly.firsts[assembly.part_of[event]] : event] = 0.0, 1.0
    changed[event] = 1.0, 0.0
    return changed


def _without_event(assembly: Assembly, variables: np.ndarray, event: int) -> np.ndarray:
    """The part works wherever it would have been in that outcome."""
    changed, (true, false) = variables.copy(), variables[event]
    changed[event] = 0.0, 1.0
    for later in range(event + 1, assembly.firsts[assembly.part_of[event] + 1]):
        # Of all that is still undecided, the share `true` is now sure to work.
        chance = false * variables[later, 0]
        changed[later] = chance, 1 - chance
        true, false = (true / (1 - chance), false * variables[later, 1] / (1 - chance)) if chance < 1 else (1.0, 0.0)
    return changed


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else math.inf if top else 1.0


def counted(sets: CutSets) -> str:
    count = sets.count()
    return f"{count:,.0f}" if count < 2**53 else f"About {count:.6e}"


def _cut_sets(design: Design, assembly: Assembly) -> Table:
    columns = ["failed together", "order", "probability", "share"]
    try:
        sets = CutSets(assembly.diagram, assembly.most_nodes)
    except DesignerError as error:
        return Table("Minimal cut sets", columns, [], f"Not computed: {error.message}")
    total, rows = _probability(assembly, design.variables), []
    for _, events in itertools.islice(sets.likeliest(design.chances), LISTED_CUT_SETS):
        chance = math.prod(design.chances[event].item() for event in events)
        names = ", ".join(sorted(design.structure.event_names[event] for event in events)) or "(nothing)"
        rows.append([names, len(events), chance, chance / total if total else 0.0])
    note = f"{counted(sets)} in all; the likeliest are listed. A group of copies counts as one event. Shares overlap."
    return Table("Minimal cut sets", columns, rows, note)


def _single_points(design: Design, assembly: Assembly) -> Table:
    structure, scope = design.structure, design.scope
    at_rest, fewest = np.tile([0.0, 1.0], (assembly.events, 1)), structure.fewest(scope)
    at_rest[list(structure.wiring.absent(scope))] = 1.0, 0.0
    rows: list[list[Any]] = [
        [structure.event_names[event], cause, design.chances[event].item()]
        for event, part in enumerate(assembly.part_of)
        if (structure.sizes[part] == 1 or fewest[event] == 1)
        and (cause := structure.parts[part].single_cause(scope))
        and _probability(assembly, _with_event(assembly, at_rest, event))
    ]
    rows.sort(key=lambda row: -row[2])
    note = "The system is failed before any failure." if _probability(assembly, at_rest) else ""
    return Table("Single points of failure", ["part", "through", "probability"], rows, note)


def _importance(design: Design, assembly: Assembly) -> Table:
    variables, rows = design.variables, list[list[Any]]()
    total, slopes = _probability(assembly, variables), assembly.diagram.sensitivities(variables, 0).tolist()
    for event, name in enumerate(design.structure.event_names):
        chance, slope = design.chances[event].item(), slopes[event]
        failed, perfect = (
            _probability(assembly, each(assembly, variables, event)) for each in (_with_event, _without_event)
        )
        gain = chance * slope  # For a part with one outcome; this keeps digits that total - perfect would lose.
        if design.structure.sizes[assembly.part_of[event]] > 1:
            slope, gain = failed - perfect, total - perfect
        rows.append([name, chance, slope, gain / total if total else 0.0, ratio(failed, total), ratio(total, perfect)])
    rows.sort(key=lambda row: -row[3])
    columns = ["part", "probability", "Birnbaum", "Fussell-Vesely", "risk achievement", "risk reduction"]
    return Table("Importance", columns, rows, "Fussell-Vesely is the share that would go if the part never failed.")


def _drawing(structure: Structure, top: str) -> Drawing:
    wiring = structure.wiring
    names = {gate: name for name, gate in reversed(wiring.named.items())} | {wiring.named[top]: top}
    drawing = Drawing("Structure, as a fault tree")
    position = {wiring.named[top]: 0}
    queue = [wiring.named[top]]
    for index in queue:
        gate = wiring.logic.gates[index]
        if gate.op == "event":
            drawing.nodes.append((structure.event_names[gate.number], "round"))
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
