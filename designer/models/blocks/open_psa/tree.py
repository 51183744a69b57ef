"""An imported fault tree as the source of a `blocks` model's logic."""

from collections.abc import Collection, Iterator
from typing import Any

from designer.language.arithmetic import Scope
from designer.language.errors import listing, suggest
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.files import Files
from designer.language.readers.markup import Element
from designer.models.blocks.events import Event, Group
from designer.models.blocks.open_psa import common_cause
from designer.models.blocks.open_psa.definitions import EVENTS, Definition, Definitions, content, only_child, refuse
from designer.models.blocks.open_psa.formulas import Formulas, literal
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Wiring
from designer.models.lifetimes import LAWS
from designer.numerics.diagrams.logic import TRUE, Logic

_ARGUMENTS = {"not": 1, "xor": 2, "iff": 2, "imply": 2, **dict.fromkeys(("and", "or", "nand", "nor", "atleast"))}


class ImportedTree:
    def __init__(self, spec: BlocksSpec, files: Files) -> None:
        self.spec = spec
        self.definitions = Definitions(files, spec.open_psa, spec.place("open_psa"))
        replaced = {self._named("constants", name, "parameter"): value for name, value in spec.constants.items()}
        self.formulas = Formulas(self.definitions, replaced)
        self.overrides = {self._named("overrides", name, "basic-event", "house-event"): name for name in spec.overrides}
        self.gates = {each.name: each for each in self.definitions.all if each.kind == "gate"}
        self.targets: dict[Element, Definition] = {}
        reads = {name: list(self._check(only_child(g.element, "formula"), g.scope)) for name, g in self.gates.items()}
        order = in_order(reads, lambda name: self.gates[name].element.place)
        self.top = self._top(set(self.gates).difference(*reads.values()))
        self.systems = [self.top]
        needed = {self.top}
        for name in reversed(order):
            needed.update(reads[name] if name in needed else ())
        self.order = [name for name in order if name in needed]
        self.events: list[Event] = []
        self.causes: dict[str, list[int]] = {}
        self.switches: dict[str, int] = {}
        for definition in self.definitions.all:
            self._add_events(definition, needed)
        for definition, name in self.overrides.items():
            if definition.name not in needed:
                raise spec.error(f"'{name}' is not under the gate '{self.top}'. Remove it.", "overrides", name)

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

    def _top(self, unnamed: set[str]) -> str:
        if self.spec.top is not None:
            found = self.definitions.named("gate", self.spec.top)
            if found is None or found.kind != "gate":
                raise self.spec.error(
                    f"there is no gate '{self.spec.top}'. {suggest(self.spec.top, self.gates)}", "top"
                )
            return found.name
        if len(unnamed) != 1:
            problem = f"there are several top gates: {listing(sorted(unnamed))}. Choose one with `top`."
            raise self.spec.error(problem if unnamed else "the files define no gate. Add the tree's file.", "open_psa")
        return unnamed.pop()

    def _check(self, formula: Element, scope: tuple[str, ...]) -> Iterator[str]:
        """The names that a formula reads."""
        if formula.tag in ("event", *EVENTS):
            self.targets[formula] = self.definitions.resolve(formula, scope)
            yield self.targets[formula].name
        elif formula.tag == "constant":
            literal(formula)
        elif formula.tag not in _ARGUMENTS:
            raise refuse(formula, f"Formulas use {listing(_ARGUMENTS)}.")
        elif not formula.children or _ARGUMENTS[formula.tag] not in (None, len(formula.children)):
            raise formula.error(f"<{formula.tag}> cannot take {len(formula.children)} arguments.")
        elif formula.tag == "atleast" and formula.required("min") not in map(str, range(len(formula.children) + 1)):
            raise formula.error(f"'min' must be a whole number, at most the {len(formula.children)} arguments.")
        for child in formula.children:
            yield from self._check(child, scope)

    def _add_events(self, definition: Definition, needed: set[str]) -> None:
        name, found = definition.name, []
        if definition.kind == "CCF-group":
            members = [each.name for each in self.definitions.all if each.group is definition]
            found = list(common_cause.expand(definition, members, self.formulas))
        elif definition.kind == "house-event" and definition not in self.overrides:
            setting = content(definition.element)
            if setting and only_child(definition.element, "constant").tag != "constant":
                raise refuse(setting[0], "A house event holds a <constant>.")
            self.switches[name] = int(literal(setting[0])) if setting else 0
        elif definition.kind in ("basic-event", "house-event") and not definition.group:
            event = self._written(definition) if definition.kind == "basic-event" else None
            override = self.spec.overrides.get(self.overrides.get(definition, ""))
            if override and (event or any(getattr(override, law) is not None for law in LAWS)):
                event = Group(name, override, event)
            if event is None and name in needed:
                raise definition.element.error(f"'{name}' has no probability. Give it one here, or under `overrides`.")
            found = [((name,), event)] if event else []
        for members_hit, event in found:
            if needed.intersection(members_hit):
                for member in members_hit:
                    self.causes.setdefault(member, []).append(len(self.events))
                self.events.append(event)

    def _written(self, definition: Definition) -> Event | None:
        if not content(definition.element):
            return None
        element = only_child(definition.element, "expression")
        whole, law = self.formulas.law(element, definition.scope)
        rate = None
        if element.tag == "exponential" and element.children[1].tag == "system-mission-time":
            rate = self.formulas.formula(element.children[0], definition.scope)

        def constant_rate(scope: Scope) -> float | None:
            law(scope, 0.0)  # Refuses a negative rate.
            return None if rate is None or rate.timed else rate.value(scope, 0.0)

        return Event(definition.name, law, constant_rate, whole.reads, whole.timed)

    def choices(self) -> Iterator[Expression]:
        return iter(())

    def resolve(self, scope: Scope) -> tuple[Any, ...]:
        return ()

    def wire(self, resolved: tuple[Any, ...], failed: Collection[str] = ()) -> Wiring:
        logic = Logic()
        own = {e.name: TRUE if e.name in failed else logic.event(number) for number, e in enumerate(self.events)}
        named = own | self.switches
        for name, causes in self.causes.items():
            named[name] = logic.any_of(own[self.events[number].name] for number in causes)
        for name in self.order:
            named[name] = self._gate(only_child(self.gates[name].element, "formula"), logic, named)
        return Wiring(logic, named, list(range(len(self.events))))

    def _gate(self, formula: Element, logic: Logic, named: dict[str, int]) -> int:
        if formula in self.targets:
            return named[self.targets[formula].name]
        tag, inputs = formula.tag, [self._gate(child, logic, named) for child in formula.children]
        if tag == "constant":
            return int(literal(formula))
        if tag == "atleast":
            return logic.at_least(int(formula.attributes["min"]), inputs)
        if tag == "imply":
            return logic.any_of([logic.negation(inputs[0]), inputs[1]])
        if tag in ("xor", "iff"):
            gate = logic.exactly_one(*inputs)
        else:
            gate = logic.all_of(inputs) if tag in ("and", "nand") else logic.any_of(inputs)
        return logic.negation(gate) if tag in ("not", "nand", "nor", "iff") else gate
