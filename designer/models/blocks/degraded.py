"""A design after given failures: who takes over, what is lost, and the failure probabilities from there on."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import StudyError, suggest
from designer.models.blocks.events import Group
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
        wiring = model.source.wire(model.source.resolve(scope), _copies_lost(model, scope, failures[:count])[0])
        failed = wiring.logic.values(absent)
        machines.settle([name for name in machines.states if name in wiring.named and failed[wiring.named[name]]])
        lanes = {function: " + ".join(lane or ["nobody"]) for function, lane in machines.in_control().items()}
        history.append((machines.states, lanes))
    return history


def _copies_lost(model: "Blocks", scope: Scope, failures: Sequence[str]) -> tuple[list[str], dict[int, int]]:
    """The parts that are lost whole, and for each other struck group's event how many copies it has lost."""
    parts, whole, lost = model.parts(scope), [], dict[int, int]()
    for failure in dict.fromkeys(failures):
        name, copy = found.groups() if (found := re.fullmatch(r"(.+)\[([1-9]\d*)\]", failure)) else (failure, None)
        if name not in parts:
            hint = "Parts of a `blocks` model have no modes." if ":" in name else suggest(name, parts)
            raise StudyError(f"there is no part '{name}' to fail. {hint}")
        if copy is not None:
            at, events = parts.index(name), model.source.events
            group = events[at] if at < len(events) else None
            if not isinstance(group, Group) or int(copy) > group.spec.copies.whole(scope):
                raise StudyError(f"'{name}' has no copy {copy} in this design. To fail all of it, write {name}.")
            lost[at] = lost.get(at, 0) + 1
            if group.spec.copies.whole(scope) - lost[at] >= group.spec.need.whole(scope):
                continue
        whole.append(name)
    return whole, lost


def _from_there_on(model: "Blocks", scope: Scope, failures: Sequence[str]) -> np.ndarray:
    whole, lost = _copies_lost(model, scope, failures)
    structure, time = model.structure(scope, whole), model.time(scope)
    chances = structure.chances(scope, time)
    for at, count in lost.items():
        chances[at] = cast(Group, structure.events[at]).chances(scope, time, count)
    return structure.diagram.probabilities(chances[None])[0, :, 0]


def after(model: "Blocks", scope: Scope, failures: Sequence[str]) -> list[Section]:
    history = _machines(model, scope, failures)
    stages = ["at the start", *(f"after {name}" for name in failures)]
    changed = [name for name in history[0][0] if len({states[name] for states, _ in history}) > 1]
    chances = np.array([_from_there_on(model, scope, failures[:count]) for count in range(len(stages))]).T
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
            "Over one more mission time, with the other parts as new. NAME fails all of a group, NAME[1] one copy.",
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
