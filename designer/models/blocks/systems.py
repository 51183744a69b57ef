"""Turns the success logic that a study writes into failure logic."""

from collections.abc import Collection, Iterator
from typing import Any

from designer.language.arithmetic import Scope
from designer.language.errors import listing, suggest
from designer.language.expression import Expression, Rule
from designer.language.ordering import in_order
from designer.language.schema import names_in
from designer.language.syntax import Node
from designer.models.blocks.events import Event, Group
from designer.models.blocks.management import isolating_rules
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Wiring
from designer.numerics.diagrams.logic import FALSE, TRUE, Logic


class WrittenSystems:
    def __init__(self, spec: BlocksSpec) -> None:
        self.spec = spec
        self.events: list[Event] = [Group(name, component) for name, component in spec.components.items()]
        self.systems = list(spec.systems)
        self.names = self._distinct_names()
        self.warnings: list[str] = []
        self.conditions: dict[Node, Expression] = {}
        named = {name: list(self._check(logic.tree, logic)) for name, logic in spec.systems.items()}
        self.order = in_order(named, lambda name: spec.place("systems", name))
        self.top = self._top([name for name in spec.systems if not any(name in others for others in named.values())])
        self.isolations = isolating_rules(spec.management, self.names)
        for application in spec.applications.values():
            application.host.allow(spec.components)
        for index, group in enumerate(spec.apart):
            for name in group:
                if name not in spec.applications:
                    raise spec.error(f"'{name}' is no application. {suggest(name, spec.applications)}", "apart", index)
        if unused := self._unused():
            where = spec.place("components", unused[0])
            self.warnings.append(f"{where}: in no system, so left out of the failures and the cost: {listing(unused)}.")

    def _distinct_names(self) -> list[str]:
        sections: dict[str, str] = {}
        for section in ("components", "applications", "systems"):
            for name in getattr(self.spec, section):
                if sections.setdefault(name, section) != section:
                    raise self.spec.error(f"'{name}' is already among the {sections[name]}. Rename one.", section, name)
        return list(sections)

    def _top(self, unnamed: list[str]) -> str:
        top = self.spec.top
        if top is None and len(unnamed) > 1:
            raise self.spec.error(f"no other system names {listing(unnamed)}. Choose one with `top`.", "systems")
        if top is not None and top not in self.systems:
            raise self.spec.error(f"'{top}' is no system. {suggest(top, self.systems)}", "top")
        return top or unnamed[0]

    def _check(self, node: Node, whole: Expression) -> Iterator[str]:
        """The names in the logic. Conditions and counts are set aside as expressions of the study."""
        operands = node.args
        if node.op == "name":
            if node.value not in self.names:
                hint = suggest(node.value, self.names)
                raise whole.error(f"'{node.value}' is no component, application or system. {hint}")
            yield node.value
        elif node.op == "if" or (node.op == "call" and node.value == "at_least"):
            rule = Rule() if node.op == "if" else Rule(low=0, whole=True)
            self.conditions[node] = whole.part(node.args[0], rule)
            operands = node.args[1:]
            if node.op == "call" and (count := self.conditions[node].constant or 0) > len(operands):
                self._refuse_counting_copies(node, count)
                self.warnings.append(f"{whole.place}: at_least({count:g}, ...) of {len(operands)} can never hold.")
        elif node.op not in ("and", "or", "not") and not (node.op == "number" and node.value in (0, 1)):
            raise whole.error("success logic has only names, and, or, not, at_least(k, ...) and `a if c else b`.")
        for operand in operands:
            yield from self._check(operand, whole)

    def _refuse_counting_copies(self, node: Node, count: float) -> None:
        for name in (operand.value for operand in node.args[1:] if operand.op == "name"):
            if name in self.spec.components and self.spec.components[name].copies.constant != 1:
                raise self.conditions[node].error(
                    f"at_least({count:g}, ...) has fewer entries than that, since the group '{name}' counts as one. "
                    "To count its copies, give it `need`."
                )

    def _unused(self) -> list[str]:
        """A component that some design may choose as a host is not among them."""
        spec, hosts = self.spec, [application.host for application in self.spec.applications.values()]
        named = {*names_in([spec.systems, spec.management]), *(n.value for host in hosts for n in host.tree.walk())}
        return [] if names_in(hosts) else [name for name in spec.components if name not in named]

    def choices(self) -> Iterator[Expression]:
        yield from self.conditions.values()
        yield from (application.host for application in self.spec.applications.values())

    def resolve(self, scope: Scope) -> tuple[Any, ...]:
        hosts = tuple(application.host.chosen(scope) for application in self.spec.applications.values())
        return hosts, tuple(self._resolved(self.spec.systems[name].tree, scope) for name in self.order)

    def _resolved(self, node: Node, scope: Scope) -> Node:
        if node.op == "if":
            return self._resolved(node.args[1 if self.conditions[node].holds(scope) else 2], scope)
        if node.op == "call":
            operands = tuple(self._resolved(operand, scope) for operand in node.args[1:])
            if (count := self.conditions[node].whole(scope)) > len(operands):
                self._refuse_counting_copies(node, count)
            return Node("at_least", operands, count)
        return Node(node.op, tuple(self._resolved(operand, scope) for operand in node.args), node.value)

    def wire(self, resolved: tuple[Any, ...], failed: Collection[str] = ()) -> Wiring:
        hosts = dict(zip(self.spec.applications, resolved[0]))
        logic = Logic()
        named: dict[str, int] = {}
        forced = dict.fromkeys(failed, TRUE)
        # Each round lets isolation spread by one more rule.
        for _ in range(len(self.isolations) + 1):
            for number, event in enumerate(self.events):
                named[event.name] = logic.any_of([logic.event(number), forced.get(event.name, FALSE)])
            for name, host in hosts.items():
                named[name] = logic.any_of([named[host], forced.get(name, FALSE)])
            for name, tree in zip(self.order, resolved[1]):
                named[name] = logic.any_of([_failure(tree, logic, named), forced.get(name, FALSE)])
            spread = {name: _failure(needs, logic, named) for name, needs in self.isolations.items()}
            previous, forced = forced, spread | dict.fromkeys(failed, TRUE)
            if forced == previous:
                break
        trees = [*resolved[1], *self.isolations.values()]
        in_use = {name for tree in trees for name in tree.names()} | set(hosts.values())
        return Wiring(logic, named, [at for at, event in enumerate(self.events) if event.name in in_use], hosts)


def _failure(node: Node, logic: Logic, named: dict[str, int]) -> int:
    if node.op == "name":
        return named[node.value]
    if node.op == "number":
        return FALSE if node.value else TRUE
    failures = [_failure(operand, logic, named) for operand in node.args]
    if node.op == "not":
        return logic.negation(failures[0])
    need = {"and": len(failures), "or": 1}.get(node.op, node.value)
    return logic.at_least(len(failures) - need + 1, failures)
