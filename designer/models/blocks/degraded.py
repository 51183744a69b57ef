"""A design after given failures: who takes over, what is lost, and the failure probabilities from there on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import StudyError, suggest
from designer.models.blocks.management import Machines
from designer.models.sections import Section, Table

if TYPE_CHECKING:
    from designer.models.blocks.model import Blocks


def _machines(model: "Blocks", scope: Scope, failures: Sequence[str]) -> list[tuple[dict[str, str], dict[str, str]]]:
    """The states and who controls each function: at the start, and after each failure."""
    structure = model.structure(scope)
    absent = set(np.flatnonzero(structure.at_rest(scope)[:, 0]).tolist())
    machines = Machines(model.spec.management, [*model.parts(scope), *model.source.systems], scope)
    history = []
    for count in range(len(failures) + 1):
        wiring = model.source.wire(model.source.resolve(scope), failures[:count])
        failed = wiring.logic.values(absent)
        machines.settle([name for name in machines.states if name in wiring.named and failed[wiring.named[name]]])
        lanes = {function: " + ".join(lane or ["nobody"]) for function, lane in machines.in_control().items()}
        history.append((machines.states, lanes))
    return history


def after(model: "Blocks", scope: Scope, failures: Sequence[str]) -> list[Section]:
    for name in failures:
        if name not in (parts := model.parts(scope)):
            hint = "Parts of a `blocks` model have no modes." if ":" in name else suggest(name, parts)
            raise StudyError(f"there is no part '{name}' to fail. {hint}")
    history = _machines(model, scope, failures)
    stages = ["at the start", *(f"after {name}" for name in failures)]
    changed = [name for name in history[0][0] if len({states[name] for states, _ in history}) > 1]
    structures = [model.structure(scope, failures[:count]) for count in range(len(stages))]
    chances = np.array([structure.probabilities(scope, model.time(scope))[:, 0] for structure in structures]).T
    lost = [
        [f"after {failure}", ", ".join(n for n in changed if now[n] == "isolated" != before[n]) or "nothing more"]
        for failure, (before, _), (now, _) in zip(failures, history, history[1:])
    ]
    control = [[function, *(lanes[function] for _, lanes in history)] for function in history[0][1]]
    return [
        *([Table("In control", ["function", *stages], control)] if control else []),
        Table("Lost", ["when", "isolated"], lost),
        Table("States that change", ["part", *stages], [[name, *(s[name] for s, _ in history)] for name in changed]),
        Table(
            "Failure probability from there on",
            ["system", *stages],
            [[name, *row] for name, row in zip(model.source.systems, chances.tolist())],
            "Over one more mission time, with the other parts as new. A failed group has lost all its copies.",
        ),
    ]


def single_failures(model: "Blocks", scope: Scope) -> Table:
    structure = model.structure(scope)
    _, normal = _machines(model, scope, [])[0]
    rows = [["none", "; ".join(f"{function}: {lane}" for function, lane in normal.items()), ""]]
    for name in (structure.events[index].name for index in structure.wiring.used):
        states, lanes = _machines(model, scope, [name])[-1]
        takeovers = "; ".join(f"{function}: {lane}" for function, lane in lanes.items() if lane != normal[function])
        rows.append([name, takeovers, ", ".join(s for s in model.source.systems if states[s] == "isolated")])
    return Table("Redundancy management", ["failure", "takes control", "systems lost"], rows)
