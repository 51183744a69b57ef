"""A design after given failures: who takes over, what is lost, and the failure probabilities from there on."""

import re
from collections.abc import Sequence

import numpy as np

from designer.language.errors import StudyError, suggest
from designer.models.blocks.explaining.design import Design
from designer.models.blocks.management import Machines
from designer.models.blocks.parts.group import Group
from designer.models.sections import Section, Table
from designer.numerics.lives.figures import Figures


def _parts(design: Design) -> list[str]:
    return [*(part.name for part in design.source.parts), *design.spec.applications]


def _machines(design: Design, failures: Sequence[str]) -> list[tuple[dict[str, str], dict[str, str]]]:
    """The states and who controls each function: at the start, and after each failure."""
    source, scope = design.source, design.scope
    systems = [name for name in source.systems if name not in design.spec.conditions]
    machines, history = Machines(design.spec.management, [*_parts(design), *systems], scope), []
    for count in range(len(failures) + 1):
        wiring = source.wire(source.resolve(scope), _copies_lost(design, failures[:count])[0])
        failed = wiring.logic.values(wiring.absent(scope))
        machines.settle([name for name in machines.states if name in wiring.named and failed[wiring.named[name]]])
        lanes = {function: " + ".join(lane or ["nobody"]) for function, lane in machines.in_control().items()}
        history.append((machines.states, lanes))
    return history


def _copies_lost(design: Design, failures: Sequence[str]) -> tuple[list[str], dict[str, int]]:
    """The parts and modes that hold for a whole part, and for each other struck group how many copies it has lost."""
    parts, whole, lost = _parts(design), [], dict[str, int]()
    groups = {part.name: part for part in design.source.parts if isinstance(part, Group)}
    modes = {f"{name}:{mode}": (name, mode) for name, group in groups.items() for mode in group.spec.failures or ()}
    modes |= {".".join(each): each for each in modes.values()}
    for failure in dict.fromkeys(failures):
        if failure in modes and failure not in parts:
            if modes[failure][0] in whole:
                raise StudyError(f"'{modes[failure][0]}' fails in one mode only. Leave out {failure}.")
            whole += [modes[failure][0], ".".join(modes[failure])]
            continue
        found = failure not in parts and re.fullmatch(r"(.+)\[([1-9]\d*)\]", failure)
        name, copy = found.groups() if found else (failure, None)
        if name not in parts:
            has_none = ":" in name and name.partition(":")[0] not in dict(modes.values())
            hint = "This part has no modes." if has_none else suggest(name, [*parts, *modes])
            raise StudyError(f"there is no part '{name}' to fail. {hint}")
        if copy is not None:
            copies, need = groups[name].count(design.scope) if name in groups else (0, 0)
            if int(copy) > copies:
                raise StudyError(f"'{name}' has no copy {copy} in this design. To fail all of it, write {name}.")
            lost[name] = lost.get(name, 0) + 1
            if copies - lost[name] >= need:
                continue
        whole.append(name)
    return whole, {name: count for name, count in lost.items() if name not in whole}


def _from_there_on(design: Design, failures: Sequence[str]) -> np.ndarray:
    whole, lost = _copies_lost(design, failures)
    structure, scope, mission = design.after(whole), design.scope, design.mission
    for piece in design.source.trees.pieces.values():
        name, modes = piece.component, design.spec.components[piece.component].failures or ()
        if piece.mode and name in whole and not any(f"{name}.{mode}" in whole for mode in modes):
            raise StudyError(f"the conditions tell the modes of '{name}' apart. Name one, as in {name}:{piece.mode}.")
    lives = dict(structure.figures(scope, mission).lives)
    for index, part in enumerate(structure.parts):
        if isinstance(part, Group) and part.name in lost:
            lives[index] = part.without(lost.pop(part.name)).life(scope, mission)
    for name in lost.keys() & {group.name for group in structure.wiring.paid}:
        raise StudyError(
            f"one copy of '{name}' cannot be failed: it is in a standby(), or logic counts it. Fail it all."
        )
    return Figures(structure.assembly, lives, mission).final()[:, 0, 0]


def after(design: Design, failures: Sequence[str]) -> list[Section]:
    history = _machines(design, failures)
    stages = ["at the start", *(f"after {name}" for name in failures)]
    changed = [name for name in history[0][0] if len({states[name] for states, _ in history}) > 1]
    chances = np.array([_from_there_on(design, failures[:count]) for count in range(len(stages))]).T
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
            [[name, *row] for name, row in zip(design.source.systems, chances.tolist())],
            "Over one more mission time, with the other parts as new. NAME fails all of a group, NAME[1] one copy.",
        ),
    ]


def single_failures(design: Design) -> Table:
    _, normal = _machines(design, [])[0]
    rows = [["none", "; ".join(f"{function}: {lane}" for function, lane in normal.items()), ""]]
    for name in (group.name for group in design.structure.wiring.paid):
        states, lanes = _machines(design, [name])[-1]
        takeovers = "; ".join(f"{function}: {lane}" for function, lane in lanes.items() if lane != normal[function])
        rows.append([name, takeovers, ", ".join(s for s in design.source.systems if states.get(s) == "isolated")])
    return Table("Redundancy management", ["failure", "takes control", "systems lost"], rows)
