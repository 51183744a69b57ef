"""Components, applications and written logic as the source of a structure: what is fitted, and how it is wired."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.schema import names_in
from designer.language.syntax import Node
from designer.models.blocks.management import isolating_rules
from designer.models.blocks.parts.base import Part
from designer.models.blocks.parts.group import Group
from designer.models.blocks.parts.standby import Standby
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Wiring
from designer.models.blocks.trees import Piece, Trees, failure, reached
from designer.numerics.diagrams.logic import FALSE, TRUE, Logic


@dataclass(eq=False)
class Plan:
    """A design's logic, whatever its hosts. `named` is all that it names, and `fitted` what of that is paid for."""

    trees: dict[str, Node]
    reads: dict[str, tuple[str, ...]]
    named: set[str]
    fitted: set[str]
    placed: list[str]  # the applications that are fitted
    split: dict[str, tuple[int, int, bool]]  # copies, need, and whether its modes are named
    standbys: list[tuple[Node, ...]]
    outside_standbys: set[str]


class WrittenSystems:
    def __init__(self, spec: BlocksSpec) -> None:
        self.spec = spec
        self.groups = {name: Group(name, component) for name, component in spec.components.items()}
        self.parts: list[Part] = list(self.groups.values())
        self.systems = [*spec.systems, *spec.conditions]
        self.names = self._distinct_names()
        self.trees = Trees(spec, self.names)
        self.warnings = self.trees.warnings
        self.top = self.trees.top(spec.top)
        self.isolations = isolating_rules(spec.management, self.names)
        self.in_goals: Collection[str] = ()
        for application in spec.applications.values():
            application.host.allow(spec.components)
        for index, group in enumerate(spec.apart):
            for name in group:
                if name not in spec.applications:
                    raise spec.error(f"'{name}' is no application. {suggest(name, spec.applications)}", "apart", index)
        self._logic_reads = names_in(list(self.trees.choices()))
        self._by_inputs: LRUCache[tuple[Any, ...], Plan] = LRUCache(256)
        self._by_logic: LRUCache[tuple[Any, ...], Plan] = LRUCache(256)

    def _distinct_names(self) -> dict[str, str]:
        sections: dict[str, str] = {}
        for section in ("components", "applications", "systems"):
            for name in getattr(self.spec, section):
                if sections.setdefault(name, section) != section:
                    raise self.spec.error(f"'{name}' is already among the {sections[name]}. Rename one.", section, name)
        return sections

    def link(self, in_goals: Collection[str]) -> None:
        self.in_goals = in_goals
        self._by_inputs.clear()
        self._by_logic.clear()

    def with_rules(self, reads: Mapping[str, Collection[str]]) -> dict[str, Collection[str]]:
        """What each name reads, with what its isolating rules read."""
        return {**reads, **{name: (*reads.get(name, ()), *rule.names()) for name, rule in self.isolations.items()}}

    def parts_under(self, system: str) -> list[Part]:
        names = reached(self.with_rules(self.trees.named), [system])
        hosted = not names.isdisjoint(self.spec.applications)
        return [part for part in self.parts if hosted or part.name in names]

    def choices(self) -> Iterator[Expression]:
        yield from self.trees.choices()
        yield from (application.host for application in self.spec.applications.values())

    def resolve(self, scope: Scope) -> tuple[Any, ...]:
        return tuple(application.host.chosen(scope) for application in self.spec.applications.values()), self.plan(
            scope
        )

    def plan(self, scope: Scope) -> Plan:
        inputs = tuple(scope[name] for name in self._logic_reads)
        if inputs not in self._by_inputs:
            key = self.trees.resolve(scope), tuple(self.groups[name].count(scope) for name in self.trees.split)
            if key not in self._by_logic:
                self._by_logic[key] = self._planned(*key)
            self._by_inputs[inputs] = self._by_logic[key]
        return self._by_inputs[inputs]

    def _planned(self, resolved: tuple[Node, ...], counts: tuple[tuple[int, int], ...]) -> Plan:
        spec, trees = self.spec, dict(zip(self.trees.order, resolved))
        reads = {name: tree.names() for name, tree in trees.items()}
        links = self.with_rules(reads)
        named = {*spec.applications, *(name for each in links.values() for name in each)}
        # What the top or a condition has in some other design is left out, unless a goal needs it for a further system.
        roots = [*spec.conditions, *filter(None, [self.top])]
        optional = reached(self.with_rules(self.trees.named), roots)
        needed = reached(links, [*roots, *(name for name in self.in_goals if name not in optional)])
        fitted = needed | ((named | trees.keys()) - optional)
        nodes = {name: list(tree.walk()) for name, tree in trees.items()}
        pieces = [node.value for each in nodes.values() for node in each if node.op == "piece"]
        split = {
            name: (*count, any(piece.mode for piece in own))
            for name, count in zip(self.trees.split, counts)
            if (own := [piece for piece in pieces if piece.component == name])
        }
        # A standby that is not fitted cannot keep a fitted part waiting; it is then reported as `or`.
        standbys = [
            node.args
            for name, each in nodes.items()
            for node in each
            if node.op == "standby" and (name in fitted or fitted.isdisjoint(node.names()))
        ]
        outside = {name for tree in [*resolved, *self.isolations.values()] for name in _outside(tree, standbys)}
        placed = [name for name in spec.applications if name in fitted]
        plan = Plan(trees, reads, named, fitted, placed, split, list(dict.fromkeys(standbys)), outside)
        self._check_standbys(plan)
        return plan

    def _check_standbys(self, plan: Plan) -> None:
        members = [node.value for operands in plan.standbys for node in operands]
        for name in members:
            problems = {
                "serves in two places of standby(...). Give each place a part of its own.": members.count(name) > 1,
                "is in a standby(...), so no logic can name its modes or copies.": name in plan.split,
                "is in a standby(...), so no rule can isolate it.": name in self.isolations,
            }
            for problem in (problem for problem, holds in problems.items() if holds):
                raise self.spec.error(f"'{name}' {problem}", "components", name)

    def wire(self, resolved: tuple[Any, ...], failed: Collection[str] = ()) -> Wiring:
        """`failed` are whole parts, and modes as part.mode."""
        hosts: dict[str, str] = dict(zip(self.spec.applications, resolved[0]))
        plan: Plan = resolved[1]
        board = _Board(self.groups, plan, set(hosts.values()), failed)
        logic, named, leaves = board.logic, dict[str, int](), board.leaves
        forced = dict.fromkeys(failed, TRUE)
        # Each round lets isolation spread by one more rule.
        for _ in range(len(self.isolations) + 1):
            named |= {
                name: logic.any_of([own, forced[name]]) if name in forced else own for name, own in board.own.items()
            }
            for name, host in hosts.items():
                named[name] = logic.any_of([named[host], forced.get(name, FALSE)])
            for name, tree in plan.trees.items():
                named[name] = logic.any_of([failure(tree, logic, named, leaves), forced.get(name, FALSE)])
            spread = {name: failure(needs, logic, named, leaves) for name, needs in self.isolations.items()}
            previous, forced = forced, spread | dict.fromkeys(failed, TRUE)
            if forced == previous:
                break
        placed = {name: hosts[name] for name in plan.placed}
        fitted = plan.fitted.union(placed.values())
        paid = [group for name, group in self.groups.items() if name in fitted]
        return Wiring(logic, named, board.parts, paid, placed)


def _outside(node: Node, standbys: Collection[tuple[Node, ...]]) -> Iterator[str]:
    if node.op == "name":
        yield node.value
    elif node.op != "standby" or node.args not in standbys:
        yield from (name for operand in node.args for name in _outside(operand, standbys))


class _Board:
    """A design's parts with their events. `own` has each component's own failure, and `leaves` is as for `failure`."""

    def __init__(self, groups: Mapping[str, Group], plan: Plan, hosts: set[str], failed: Collection[str]) -> None:
        self.logic, self.failed = Logic(), failed
        self.parts: list[Part] = []
        self.own = dict.fromkeys(groups, FALSE)
        self.leaves: dict[object, int] = {}
        self._events = 0
        reserves = {node.value for operands in plan.standbys for node in operands}
        for name, group in groups.items():
            if name in plan.split:
                self._add_copies(group, *plan.split[name])
            elif name not in reserves and (name in plan.named or name in hosts):
                self.own[name] = self._add(group)[0]
        for operands in plan.standbys:
            members = [groups[node.value] for node in operands if node.value not in failed]
            apart = any(member.name in plan.outside_standbys or member.name in hosts for member in members)
            self.leaves[operands] = self._add_standby(members, apart) if members else TRUE

    def _add(self, part: Part) -> list[int]:
        self.parts.append(part)
        first, self._events = self._events, self._events + len(part.outcomes)
        return [self.logic.event(number) for number in range(first, self._events)]

    def _add_copies(self, group: Group, copies: int, need: int, by_mode: bool) -> None:
        name, modes = group.name, list(group.spec.failures or ())
        struck = [f"{name}.{mode}" in self.failed for mode in modes]
        for copy in range(1, copies + 1):
            events = self._add(group.one_copy(name if copies == 1 else f"{name}[{copy}]", by_mode))
            if any(struck) and by_mode:
                events = [TRUE if each else FALSE for each in struck]
            self.leaves |= {Piece(name, copy, mode): event for mode, event in zip(modes if by_mode else (), events)}
            self.leaves[Piece(name, copy, None)] = TRUE if name in self.failed else self.logic.any_of(events)
        each_copy = [self.leaves[Piece(name, copy, None)] for copy in range(1, copies + 1)]
        self.own[name] = self.logic.at_least(copies - need + 1, each_copy)

    def _add_standby(self, members: list[Group], apart: bool) -> int:
        if len(members) == 1:
            self.own[members[0].name] = self._add(members[0])[0]
            return self.own[members[0].name]
        events = self._add(standby := Standby(members, apart))
        for index, member in enumerate(members):
            self.own[member.name] = self.logic.any_of(events[outcome] for outcome in standby.failing(index))
        return self.logic.any_of(events[outcome] for outcome in standby.lost())
