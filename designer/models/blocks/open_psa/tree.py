"""An imported fault tree as the source of a `blocks` model's logic. Only what the reported gates use is read."""

import functools
from collections.abc import Collection, Iterator
from typing import Any

from designer.language.arithmetic import Scope
from designer.language.errors import StudyError, listing, suggest
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.files import Files
from designer.language.readers.markup import Element
from designer.models.blocks.open_psa import common_cause, formulas
from designer.models.blocks.open_psa.definitions import (
    EVENTS,
    Definition,
    Definitions,
    content,
    only_child,
    refuse,
    within,
)
from designer.models.blocks.open_psa.events import BasicEvent
from designer.models.blocks.open_psa.formulas import Formulas, literal
from designer.models.blocks.parts.base import Part
from designer.models.blocks.parts.group import Group
from designer.models.blocks.schema import LIFETIMES, BlocksSpec
from designer.models.blocks.structure import Wiring
from designer.models.blocks.trees import Trees, failure, reached
from designer.numerics.diagrams.logic import TRUE, Logic

_CONNECTIVES = ("and", "or", "nand", "nor", "xor", "iff", "atleast", "cardinality")
_ARGUMENTS = {"not": 1, "imply": 2, **dict.fromkeys(_CONNECTIVES)}
_REFERENCES = ("event", *EVENTS)
_CONSTANTS = ("constant", "bool")


class ImportedTree:
    def __init__(self, model: str, spec: BlocksSpec, files: Files) -> None:
        self.model, self.spec = model, spec
        self.definitions = Definitions(files, spec.open_psa, spec.place("open_psa"))
        replaced = {self._named("constants", name, "parameter"): value for name, value in spec.constants.items()}
        self.formulas = Formulas(self.definitions, replaced, model)
        self.overrides = {self._named("overrides", name, "basic-event", "house-event"): name for name in spec.overrides}
        self.gates = {each.name: each for each in self.definitions.all if each.kind == "gate"}
        self.trees = Trees(spec, {each.name: each for each in self.definitions.all if each.kind in EVENTS})
        self.top = self._top()
        self.systems = list(dict.fromkeys([*filter(None, [self.top]), *spec.conditions]))
        self.targets: dict[Element, Definition] = {}
        self.reads = dict(self.trees.named)
        needed = self._read_gates()
        gate_reads = {name: self.reads[name] for name in self.gates if name in needed}
        self.order = in_order(gate_reads, lambda name: self.gates[name].element.place)
        self.parts: list[Part] = []
        self.causes: dict[str, list[int]] = {}
        self.switches: dict[str, int] = {}
        for definition in self.definitions.all:
            self._add_parts(definition, needed)
        for definition, name in self.overrides.items():
            if definition.name not in needed:
                raise spec.error(f"'{name}' is not under the gate '{self.systems[0]}'. Remove it.", "overrides", name)
        self.warnings = [*self.trees.warnings, *self.definitions.warnings, *self._skipped(needed)]
        for definition in (each for each in replaced if each not in self.formulas.parameters):
            self.warnings.append(
                f"{replaced[definition].place}: nothing under '{self.systems[0]}' reads this parameter."
            )

    def _named(self, section: str, name: str, *kinds: str) -> Definition:
        found = self.definitions.named(kinds[0], name)
        if found is None or found.kind not in kinds:
            hint = suggest(name, [each.name for each in self.definitions.all if each.kind in kinds])
            raise self.spec.error(f"the files have no {kinds[0]} '{name}'. {hint}", section, name)
        if found.group:
            raise self.spec.error(
                f"'{name}' is in the common-cause group '{found.group.name}', whose members are alike. "
                "Change the group's parameters under `constants`.",
                section,
                name,
            )
        return found

    def _top(self) -> str | None:
        spec = self.spec
        if spec.top in spec.conditions:
            return spec.top
        if spec.top is not None:
            found = self.definitions.named("gate", spec.top)
            if found is None or found.kind != "gate":
                raise spec.error(f"there is no gate '{spec.top}'. {suggest(spec.top, self.gates)}", "top")
            return found.name
        unnamed, undefined = set(self.gates), list[StudyError]()
        for gate in self.gates.values():
            for element in within(gate.element):
                try:
                    if element.tag in ("event", "gate"):
                        unnamed.discard(self.definitions.resolve(element, gate.scope).name)
                except StudyError as error:
                    undefined.append(error)
        if len(unnamed) == 1 or spec.conditions:
            return unnamed.pop() if len(unnamed) == 1 else None
        if undefined:  # A misspelt reference makes a second top gate.
            raise undefined[0]
        if self.gates and not unnamed:
            return next(iter(self.gates))  # They form a circle, which is named later.
        problem = f"there are several top gates: {listing(sorted(unnamed))}. Choose one with `top`."
        raise spec.error(problem if unnamed else "the files define no gate. Add the tree's file.", "open_psa")

    def _read_gates(self) -> set[str]:
        """The names of all that the reported gates and conditions use."""
        needed, pending = set(self.systems), list(self.systems)
        while pending:
            name = pending.pop()
            if gate := self.gates.get(name):
                self.reads[name] = list(self._check(only_child(gate.element, "formula"), gate.scope))
            pending += [other for other in dict.fromkeys(self.reads.get(name, ())) if other not in needed]
            needed.update(self.reads.get(name, ()))
        return needed

    def _skipped(self, needed: set[str]) -> Iterator[str]:
        others = list(self.definitions.others)
        for element in (each for each in others if each.tag == "define-substitution"):
            names = (each.attributes.get("name", "") for each in within(element) if each.tag in _REFERENCES)
            if any((found := self.definitions.named("event", name)) and found.name in needed for name in names):
                raise refuse(element, "It changes the cut sets of this tree. Remove it, or express it with gates.")
        for each in self.definitions.all:
            if each.kind in (*EVENTS, "parameter") and each.name not in needed and each not in self.formulas.parameters:
                inner = (element for child in content(each.element) for element in within(child))
                others += [element for element in inner if not _is_known(element.tag)][:1]
        if others:
            tags = listing(dict.fromkeys(f"<{element.tag}>" for element in others))
            yield (
                f"{others[0].place}: skipped, since '{self.systems[0]}' does not use them: {tags}. No event tree or "
                "phase is applied, so each house event is as its own definition sets it."
            )

    def _check(self, formula: Element, scope: tuple[str, ...]) -> Iterator[str]:
        """The names that a formula reads."""
        count = len(formula.children)
        if formula.tag in _REFERENCES:
            self.targets[formula] = self.definitions.resolve(formula, scope)
            yield self.targets[formula].name
        elif formula.tag in _CONSTANTS:
            _truth(formula)
        elif formula.tag not in _ARGUMENTS:
            raise refuse(formula, f"Formulas use {listing(_ARGUMENTS)}.")
        elif not count or _ARGUMENTS[formula.tag] not in (None, count):
            raise formula.error(f"<{formula.tag}> cannot take {count} arguments.")
        elif formula.tag in ("atleast", "cardinality") and formula.required("min") not in map(str, range(count + 1)):
            raise formula.error(f"'min' must be a whole number, at most the {count} arguments.")
        elif formula.tag == "cardinality":
            most = formula.required("max")
            if not (
                most.isascii() and most.isdigit() and len(most) < 10 and int(most) >= int(formula.attributes["min"])
            ):
                raise formula.error("'max' must be a whole number, and at least 'min'.")
        for child in formula.children:
            yield from self._check(child, scope)

    def _add_parts(self, definition: Definition, needed: set[str]) -> None:
        name, found = definition.name, list[tuple[tuple[str, ...], Part]]()
        if definition.kind == "CCF-group":
            members = [each.name for each in definition.members]
            found = [] if needed.isdisjoint(members) else list(common_cause.expand(definition, members, self.formulas))
        elif name not in needed or definition.kind not in ("basic-event", "house-event") or definition.group:
            return
        elif definition.kind == "house-event" and definition not in self.overrides:
            setting = content(definition.element)
            if setting and only_child(definition.element, "constant").tag not in _CONSTANTS:
                raise refuse(setting[0], "A house event holds a <constant>.")
            self.switches[name] = _truth(setting[0]) if setting else 0
        else:
            found = [((name,), self._part(definition))]
        for members_hit, part in found:
            if needed.intersection(members_hit):
                for member in members_hit:
                    self.causes.setdefault(member, []).append(len(self.parts))
                self.parts.append(part)

    def _part(self, definition: Definition) -> Part:
        name, override = definition.name, self.spec.overrides.get(self.overrides.get(definition, ""))
        if override and any(getattr(override, law) is not None for law in LIFETIMES):
            return Group(name, override)
        if definition.kind == "house-event" or not content(definition.element):
            raise definition.element.error(f"'{name}' has no probability. Give it one here, or under `overrides`.")
        element = only_child(definition.element, "expression")
        event = BasicEvent(name, element, self.formulas.formula(element, definition))
        if override is None:
            return event
        for key in ("inspected", "detected", "repair"):
            if getattr(override, key) is not None and event.kind != "exponential":
                raise override.error(
                    f"this needs a constant failure rate, which '{name}' lacks. Give it a `rate`.", key
                )
        return Group(name, override, event, f"error factor of {self.model}.{name}")

    def parts_under(self, system: str) -> list[Part]:
        names = reached(self.reads, [system])
        return [self.parts[index] for index in sorted({i for name in names for i in self.causes.get(name, ())})]

    def choices(self) -> Iterator[Expression]:
        return self.trees.choices()

    def resolve(self, scope: Scope) -> tuple[Any, ...]:
        return self.trees.resolve(scope)

    def wire(self, resolved: tuple[Any, ...], failed: Collection[str] = ()) -> Wiring:
        logic = Logic()
        own = {each.name: TRUE if each.name in failed else logic.event(at) for at, each in enumerate(self.parts)}
        named = own | self.switches
        for name, causes in self.causes.items():
            named[name] = logic.any_of(own[self.parts[number].name] for number in causes)
        for name in self.order:
            named[name] = self._gate(only_child(self.gates[name].element, "formula"), logic, named)
        for name, tree in zip(self.trees.order, resolved):
            named[name] = failure(tree, logic, named, {})
        return Wiring(logic, named, self.parts, [part for part in self.parts if isinstance(part, Group)])

    def _gate(self, formula: Element, logic: Logic, named: dict[str, int]) -> int:
        if formula in self.targets:
            return named[self.targets[formula].name]
        tag, inputs = formula.tag, [self._gate(child, logic, named) for child in formula.children]
        if tag in _CONSTANTS:
            return _truth(formula)
        if tag in ("atleast", "cardinality"):
            most = int(formula.attributes["max"]) if tag == "cardinality" else len(inputs)
            enough, too_many = (logic.at_least(count, inputs) for count in (int(formula.attributes["min"]), most + 1))
            return logic.all_of([enough, logic.negation(too_many)])
        if tag == "imply":
            return logic.any_of([logic.negation(inputs[0]), inputs[1]])
        if tag in ("xor", "iff"):  # Both are associative, so xor holds for an odd number.
            odd = functools.reduce(logic.exactly_one, inputs)
            return logic.negation(odd) if tag == "iff" and len(inputs) % 2 == 0 else odd
        gate = logic.all_of(inputs) if tag in ("and", "nand") else logic.any_of(inputs)
        return logic.negation(gate) if tag in ("not", "nand", "nor") else gate


def _truth(element: Element) -> int:
    if (value := literal(element)) not in (0, 1):
        raise element.error(f"'{value:g}' must be true or false.")
    return int(value)


def _is_known(tag: str) -> bool:
    return tag in _ARGUMENTS or tag in (*_REFERENCES, *_CONSTANTS) or formulas.is_known(tag)
