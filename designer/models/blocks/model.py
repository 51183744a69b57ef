"""The `blocks` model: exact failure probabilities from a decision diagram that is built once for each structure."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.columns import Columns
from designer.language.errors import DesignerError, StudyError
from designer.language.expression import Expression
from designer.language.schema import names_in
from designer.models.base import Context, Draws, Model, Outcome, gathered, uses
from designer.models.blocks import management, outputs, placement
from designer.models.blocks.budgets import Budget
from designer.models.blocks.doubts import Doubts
from designer.models.blocks.explaining import causes, degraded, review
from designer.models.blocks.explaining.design import Design
from designer.models.blocks.parts.drawn import Drawn, OneAtATime
from designer.models.blocks.schema import AMOUNTS, BlocksSpec
from designer.models.blocks.structure import Source, Structure
from designer.models.blocks.systems import WrittenSystems
from designer.models.hosting import Capacities, Hosting, Placement
from designer.models.sections import Section
from designer.numerics.lives.figures import AVERAGES
from designer.numerics.lives.timetable import Mission

_DRAWS_FOR_AVERAGES = 256  # at one time, since each is then worked out at thousands of moments
_DRAWN_CHANCES = 1 << 21  # at one time


class Blocks(Model):
    schema = BlocksSpec
    spec: BlocksSpec

    def __init__(self, name: str, spec: BlocksSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        self.source: Source
        if spec.open_psa:
            from designer.models.blocks.open_psa.tree import ImportedTree

            self.source = ImportedTree(name, spec, context.files)
        else:
            self.source = WrittenSystems(spec)
        context.files.warnings += self.source.warnings
        if spec.time is None and (timed := [part.name for part in self.source.parts if part.timed]):
            raise spec.error(f"the lifetime of '{timed[0]}' depends on the mission time. Add `time`, in hours.")
        if spec.time is None and spec.flight:
            raise spec.error("flights fill the model's `time`. Add it, in hours.", "flight")
        self.own_names = {name: spec.place("components", name) for name in spec.components}
        self.deviates = tuple(dict.fromkeys(name for part in self.source.parts for name in part.deviates))
        self._at_the_end = list(outputs.catalogue(spec, self.source, ["unreliability"]))
        self._figures = list(outputs.catalogue(spec, self.source, outputs.FIGURES))
        self.failure_probabilities = [
            each.name for each in (*self._at_the_end, *self._figures) if each.figure in ("unreliability", *AVERAGES)
        ]
        self.outputs = [
            *self._outputs(np.zeros((len(self.source.systems), 2)), AMOUNTS),
            *(each.name for each in self._figures),
        ]
        self.dimensions = {each.name: kind for each in self._figures if (kind := outputs.DIMENSIONS.get(each.figure))}
        self.capacities = Capacities(
            {name: component.capacity for name, component in spec.components.items()},
            [application.demand for application in spec.applications.values()],
        )
        self.apart = {f"apart({', '.join(group)})": group for group in spec.apart}
        self.conditions = [Budget(name, condition, spec) for name, condition in spec.conditions.items()]
        self._held = [output for budget in self.conditions for output in budget.outputs()]
        self.limits = [*self.capacities.allowed, *self.apart, *self._held]
        self._want(())
        self._structure_reads = names_in([*self.source.choices(), spec.max_nodes])
        self._by_inputs: LRUCache[tuple[Any, ...], Structure] = LRUCache(256)
        self._by_logic: LRUCache[tuple[Any, ...], Structure | DesignerError] = LRUCache(256)

    def _want(self, read: Collection[str]) -> None:
        self._wanted = [each for each in self._figures if each.name in read or each.name in self._held]
        self._needs_lives = bool(self.spec.flight) or any(each.figure != "order" for each in self._wanted)
        for each in self._wanted:
            if field := outputs.lacking(self.spec, each.figure):
                raise self.spec.error(f"the study reads '{each.name}', which needs `{field}`. Add it, in hours.")

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterable[str]:
        self._want(read)
        if isinstance(self.source, WrittenSystems):
            self.source.link({name.rpartition(".")[0] for name in in_goals} & self.spec.systems.keys())
            self._by_inputs.clear()
        instants = [each for each in self._at_the_end if {each.name, each.name.removeprefix("un")} & set(in_goals)]
        return Doubts(self.spec, self.source, self.context.possible_values).all(self.name, instants)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        spec = self.spec
        demands = [application.demand for application in spec.applications.values()]
        yield from uses(
            [spec.time, spec.flight, spec.components, spec.overrides, spec.constants, spec.max_nodes, demands]
        )
        yield from uses([[each.severity, each.sil, each.budget] for each in spec.conditions.values()])
        yield from uses(list(self.source.choices()))
        yield from management.study_names(spec.management, [*spec.components, *spec.applications, *spec.systems])

    def related_names(self) -> Iterator[Sequence[str]]:
        yield from (part.reads for part in self.source.parts if part.reads)
        yield names_in(list(self.source.choices()))

    def interchangeable_hosts(self) -> tuple[Sequence[Expression], list[list[str]]]:
        groups = placement.interchangeable(self.source) if isinstance(self.source, WrittenSystems) else []
        return [application.host for application in self.spec.applications.values()], groups

    def hosting(self, scope: Scope) -> Hosting:
        if isinstance(self.source, WrittenSystems):
            return placement.hosting(self.source, scope, self.mission(scope))
        return Hosting({}, {}, (), (), (), lambda host, at: {}, lambda output: None)

    def budgets(self, scope: Scope) -> Mapping[str, tuple[str, float]]:
        allowed = {f"{each.name}.{each.figure}": each.allowed(scope) for each in self.conditions}
        return {label: (label, most) for label, most in allowed.items() if most is not None}

    def mission(self, scope: Scope) -> Mission:
        spec = self.spec
        time = 0.0 if spec.time is None else spec.time.number(scope)
        if spec.flight is None:
            return Mission(time)
        mission = Mission(time, spec.flight.number(scope))
        if not 1 <= mission.whole_flights() <= 1e9:
            raise spec.error(
                f"{time:g} h must hold from 1 to 1e9 flights of {mission.flight:g} h. Check both.", "flight"
            )
        return mission

    def structure(self, scope: Scope, failed: Collection[str] = ()) -> Structure:
        inputs = (*[scope[name] for name in self._structure_reads], *failed)
        if (known := self._by_inputs.get(inputs)) is not None:
            return known
        resolved, most_nodes = self.source.resolve(scope), self.spec.max_nodes.whole(scope)
        if (found := self._by_logic.get(key := (resolved, most_nodes, *failed))) is None:
            wiring, top = self.source.wire(resolved, failed), self.source.top
            try:
                found = Structure(wiring, self.source.systems, most_nodes, top if top in self.spec.systems else None)
                found.warnings += self.capacities.unlimited(self.placements(found))
            except DesignerError as error:  # Kept, so that a search meets the cap once and not for every design.
                found = StudyError(error.message, self.spec.place("max_nodes"))
            self._by_logic[key] = found
        if isinstance(found, DesignerError):
            raise found
        self._by_inputs[inputs] = found
        return found

    def placements(self, structure: Structure) -> list[Placement]:
        return [(name, host, self.spec.applications[name].demand) for name, host in structure.wiring.hosts.items()]

    def _placed(self, scope: Scope) -> Outcome:
        """The loads of the capacities and of `apart`."""
        if not (self.capacities.allowed or self.apart):
            return Outcome({})
        structure = self.structure(scope)
        hosts, placements = structure.wiring.hosts, self.placements(structure)
        loads = self.capacities.loads(placements, scope)
        for label, group in self.apart.items():
            placed = hosts.keys() & group
            loads[label] = len(placed) - len({hosts[name] for name in placed}), 0.0
        return Outcome({}, loads)

    def _outputs(self, probabilities: Any, amounts: Any) -> dict[str, Any]:
        found = {}
        for name, row, _ in self._at_the_end:
            found[name] = probabilities[row][0]
            if name == "unreliability":
                found["reliability"] = probabilities[row][1]
        return found | dict(zip(AMOUNTS, amounts))

    def _over_time(self, structure: Structure, scope: Scope) -> dict[str, Any]:
        """All that `evaluate` gives, each as (draws,) or (1,)."""
        try:
            figures = structure.figures(scope, self.mission(scope))
            wanted = outputs.computed(self._wanted, structure, figures, scope)
            return self._outputs(figures.final(), map(np.ravel, structure.amounts(scope))) | wanted
        except DesignerError as error:
            raise error if str(error.place) else self.spec.error(error.message) from None

    def evaluate(self, scope: Scope) -> Outcome:
        structure = self.structure(scope)
        if self.deviates and self.deviates[0] in scope:  # One draw among several structures.
            scope = Drawn(scope, {name: np.array([[scope[name]]]) for name in self.deviates}, {})
        if self._needs_lives or not structure.plain or isinstance(scope, Drawn):
            found = {name: float(value[0]) for name, value in self._over_time(structure, scope).items()}
        else:
            found = self._outputs(
                structure.probabilities(scope, self.mission(scope).time).tolist(), structure.amounts(scope)
            )
            if self._wanted:
                found |= {
                    name: value.item() for name, value in outputs.computed(self._wanted, structure, None, scope).items()
                }
        placed = self._placed(scope)
        for budget in self.conditions:
            placed.loads |= budget.loads(found, scope)
        warnings = structure.warnings
        if self._needs_lives:
            warnings += tuple(self._uncounted(structure, scope, found))
        return Outcome(found, placed.loads, (*warnings, *scope.warnings) if isinstance(scope, Drawn) else warnings)

    def _uncounted(self, structure: Structure, scope: Scope, found: Mapping[str, float]) -> Iterator[str]:
        """A frequency leaves out what holds from the start, and a search would make the most of that."""
        counted = [each for each in self._wanted if each.figure == "frequency"]
        if counted and (at_first := (figures := structure.figures(scope, self.mission(scope))).at_first()) is not None:
            for name, row, _ in counted:
                if at_first[row, 0] > found[name] * figures.mission.time:
                    yield (
                        f"'{structure.systems[row]}' is likelier to hold from the start than to come to hold, and "
                        "the frequency counts only the second. Read its unavailability too."
                    )

    def unread_outputs(self, scope: Scope) -> Outcome:
        structure, spec, wanted = self.structure(scope), self.spec, set(self._wanted)
        rest = [each for each in self._figures if each not in wanted and not outputs.lacking(spec, each.figure)]
        try:
            figures = structure.figures(scope, self.mission(scope)) if spec.time else None
            found = outputs.computed(rest, structure, figures, scope, is_asked=False)
        except DesignerError as error:
            return Outcome({}, warnings=(f"the averages over time are left out: {error.message}",))
        return Outcome({name: value.item() for name, value in found.items()})

    def evaluate_columns(self, columns: Columns, one_design: Callable[[Scope], Outcome]) -> Outcome:
        """Each part is computed once for each distinct setting of what it reads, and the diagram once a design."""
        if self._wanted or self._needs_lives:
            return super().evaluate_columns(columns, one_design)
        settings, which = columns.distinct(
            [*self._structure_reads, *names_in(self.spec.time)],
            lambda scope: (self.structure(scope), self.mission(scope).time),
        )
        if len(settings) * 8 > columns.size or not all(structure.plain for structure, _ in settings):
            return super().evaluate_columns(columns, one_design)
        probabilities = np.empty((columns.size, len(self.source.systems), 2))
        amounts = np.empty((columns.size, len(AMOUNTS)))
        for number, (structure, time) in enumerate(settings):
            rows = np.flatnonzero(which == number)
            probabilities[rows], amounts[rows] = structure.for_columns(columns.subset(rows), time)
        needs = [self.capacities.allowed, [application.demand for application in self.spec.applications.values()]]
        placed = gathered(*columns.distinct([*self._structure_reads, *names_in(needs)], self._placed))
        warnings = tuple(dict.fromkeys(text for structure, _ in settings for text in structure.warnings))
        return Outcome(self._outputs(probabilities.transpose(1, 2, 0), amounts.T), placed.loads, warnings)

    @cached_property
    def _shaping(self) -> set[str]:
        """The names that decide what work there is, and so must be the same for all draws of one array."""
        parts = (self.spec.components | self.spec.overrides).values()
        fields = [[each.copies, each.need, each.standby, each.inspected] for each in parts]
        return {*self._structure_reads, *names_in([self.spec.time, self.spec.flight, fields])}

    def evaluate_draws(self, scope: Scope, draws: Draws) -> Outcome:
        if self._shaping.isdisjoint(draws):
            timed = any(each.figure != "order" for each in self._wanted)
            try:
                at_once = max(2, _DRAWN_CHANCES // max(1, len(self.source.parts)))
                return self._drawn(scope, draws, min(at_once, _DRAWS_FOR_AVERAGES) if timed else at_once)
            except OneAtATime:
                pass
        return self._drawn(scope, draws, 1)

    def _drawn(self, scope: Scope, draws: Draws, at_once: int) -> Outcome:
        count, warnings = len(next(iter(draws.values()))), dict[str, None]()
        found: dict[str, np.ndarray] = {}
        for first in range(0, count, at_once):
            columns = {name: column[first : first + at_once, None] for name, column in draws.items()}
            own = {name: column.item() for name, column in columns.items() if name in scope} if at_once == 1 else {}
            drawn = Drawn({**scope, **own}, columns, warnings)
            for name, values in self._over_time(self.structure(drawn), drawn).items():
                found.setdefault(name, np.empty(count))[first : first + at_once] = values
        return Outcome(found, warnings=tuple(warnings))

    def design(self, scope: Scope) -> Design:
        return Design(self.spec, self.source, scope, self.mission(scope), lambda failed: self.structure(scope, failed))

    def verify(self, scope: Scope) -> None:
        if self.spec.management:
            degraded.single_failures(self.design(scope))

    def explain(self, scope: Scope) -> list[Section]:
        design = self.design(scope)
        hosted = self.placements(design.structure)
        return [
            *review.sections(design, self.conditions),
            *causes.sections(design, self.capacities.sections(hosted, scope) if hosted else []),
            *([degraded.single_failures(design)] if self.spec.management else []),
            review.basis(design),
        ]

    def inject(self, scope: Scope, failures: Sequence[str]) -> list[Section]:
        return degraded.after(self.design(scope), failures)
