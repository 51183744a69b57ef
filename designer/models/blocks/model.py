"""The `blocks` model: exact failure probabilities from a decision diagram that is built once for each structure."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.columns import Columns
from designer.language.errors import DesignerError, StudyError
from designer.language.expression import Expression
from designer.language.schema import names_in
from designer.models.base import Context, Model, Outcome, Recent, gathered, uses
from designer.models.blocks import degraded, explain, management
from designer.models.blocks.events import AMOUNTS
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Source, Structure
from designer.models.blocks.systems import WrittenSystems
from designer.models.hosting import Capacities, Hosting, Placement, alike
from designer.models.sections import Section


class Blocks(Model):
    schema = BlocksSpec
    spec: BlocksSpec

    def __init__(self, name: str, spec: BlocksSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        for part in [spec, *spec.components.values(), *spec.overrides.values()]:
            for key in ("flight", "conditions", "failures", "inspected", "detected", "repair"):
                if getattr(part, key, None):
                    raise part.error("this field is not evaluated yet.", key)
        self.source: Source
        if spec.open_psa:
            from designer.models.blocks.open_psa.tree import ImportedTree

            self.source = ImportedTree(spec, context.files)
        else:
            self.source = written = WrittenSystems(spec)
            context.files.warnings += written.warnings
        if spec.time is None and (timed := [event.name for event in self.source.events if event.timed]):
            raise spec.error(f"the lifetime of '{timed[0]}' depends on the mission time. Add `time`, in hours.")
        self.own_names = {name: spec.place("components", name) for name in spec.components}
        self.failure_probabilities = ["unreliability", *(f"{system}.unreliability" for system in spec.systems)]
        self.outputs = ["unreliability", "reliability", *self.failure_probabilities[1:], *AMOUNTS]
        self.capacities = Capacities(
            {name: component.capacity for name, component in spec.components.items()},
            [application.demand for application in spec.applications.values()],
        )
        self.apart = {f"apart({', '.join(group)})": group for group in spec.apart}
        self.limits = [*self.capacities.allowed, *self.apart]
        self.top = self.source.systems.index(self.source.top)
        self._structure_reads = names_in([*self.source.choices(), spec.max_nodes])
        self._by_inputs: Recent[Structure] = Recent(256)
        self._by_logic: Recent[Structure | DesignerError] = Recent(256)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        spec = self.spec
        demands = [application.demand for application in spec.applications.values()]
        yield from uses([spec.time, spec.components, spec.overrides, spec.constants, spec.max_nodes, demands])
        yield from uses(list(self.source.choices()))
        yield from management.study_names(spec.management, [*spec.components, *spec.applications, *spec.systems])

    def related_names(self) -> Iterator[Sequence[str]]:
        yield from (event.reads for event in self.source.events if event.reads)
        yield names_in(list(self.source.choices()))

    def interchangeable_hosts(self) -> tuple[Sequence[Expression], list[list[str]]]:
        spec = self.spec
        named = {*names_in([spec.systems, spec.management]), *dict(management.managed(spec.management))}
        unnamed = {name: part for name, part in spec.components.items() if name not in named}
        groups = alike({name: dict(part) | {"description": ""} for name, part in unnamed.items()})
        return [application.host for application in spec.applications.values()], groups

    def hosting(self, scope: Scope) -> Hosting:
        spec = self.spec
        trees = dict(zip(getattr(self.source, "order", ()), self.source.resolve(scope)[1])) if spec.systems else {}
        rules = getattr(self.source, "isolations", {})

        def behind(output: str) -> set[str] | None:
            system = output.rpartition(".")[0] or self.source.top
            if output in AMOUNTS or system not in trees or rules:
                return None
            names = [system]
            for name in names:
                names += [other for other in (trees[name].names() if name in trees else ()) if other not in names]
            return set(names) & spec.applications.keys()

        return Hosting(
            guests={name: (each.host, each.demand) for name, each in spec.applications.items()},
            hosts=spec.components,
            named={*names_in([spec.systems, spec.management]), *dict(management.managed(spec.management))},
            always_fitted={n for tree in [*trees.values(), *rules.values()] for n in tree.names()} & {*spec.components},
            apart=spec.apart,
            amounts=lambda host, at: dict(zip(AMOUNTS, self.source.events[[*spec.components].index(host)].amounts(at))),
            behind=behind,
        )

    def time(self, scope: Scope) -> float:
        return 0.0 if self.spec.time is None else self.spec.time.number(scope)

    def structure(self, scope: Scope, failed: Collection[str] = ()) -> Structure:
        def build(resolved: tuple[Any, ...], most_nodes: int) -> Structure | DesignerError:
            try:
                return Structure(
                    self.source.wire(resolved, failed), self.source.events, self.source.systems, most_nodes
                )
            except DesignerError as error:  # Kept, so that a search meets the limit once and not for every design.
                return StudyError(error.message, self.spec.place("max_nodes"))

        def find() -> Structure:
            key = self.source.resolve(scope), self.spec.max_nodes.whole(scope)
            found = self._by_logic.get((*key, *failed), lambda: build(*key))
            if isinstance(found, DesignerError):
                raise found
            return found

        return self._by_inputs.get((*(scope[name] for name in self._structure_reads), *failed), find)

    def placements(self, structure: Structure) -> list[Placement]:
        return [(name, host, self.spec.applications[name].demand) for name, host in structure.wiring.hosts.items()]

    def _loads(self, scope: Scope) -> dict[str, tuple[float, float]]:
        if not self.limits:
            return {}
        structure = self.structure(scope)
        hosts = structure.wiring.hosts
        sharing = {label: (len({*group}) - len({hosts[n] for n in group}), 0.0) for label, group in self.apart.items()}
        return {**self.capacities.loads(self.placements(structure), scope), **sharing}

    def _outputs(self, probabilities: Any, amounts: Any) -> dict[str, Any]:
        systems = [pair[0] for pair in probabilities] if self.spec.systems else []
        return dict(zip(self.outputs or (), [*probabilities[self.top], *systems, *amounts]))

    def evaluate(self, scope: Scope) -> Outcome:
        structure = self.structure(scope)
        probabilities = structure.probabilities(scope, self.time(scope))
        return Outcome(self._outputs(probabilities.tolist(), structure.amounts(scope).tolist()), self._loads(scope))

    def evaluate_columns(self, columns: Columns, one_design: Callable[[Scope], Outcome]) -> Outcome:
        """Each event is computed once for each distinct setting of what it reads, and the diagram once a design."""
        clock = names_in(self.spec.time)
        settings, which = columns.distinct(
            [*self._structure_reads, *clock], lambda scope: (self.structure(scope), self.time(scope))
        )
        if len(settings) * 8 > columns.size:
            return super().evaluate_columns(columns, one_design)
        probabilities = np.empty((columns.size, len(self.source.systems), 2))
        amounts = np.empty((columns.size, len(AMOUNTS)))
        for number, (structure, time) in enumerate(settings):
            rows = np.flatnonzero(which == number)
            probabilities[rows], amounts[rows] = structure.for_columns(columns.subset(rows), time)
        needs = [self.capacities.allowed, [application.demand for application in self.spec.applications.values()]]
        loads = columns.distinct([*self._structure_reads, *names_in(needs)], lambda s: Outcome({}, self._loads(s)))
        return Outcome(self._outputs(probabilities.transpose(1, 2, 0), amounts.T), gathered(*loads).loads)

    def parts(self, scope: Scope) -> Sequence[str]:
        return [*(event.name for event in self.source.events), *self.spec.applications]

    def verify(self, scope: Scope) -> None:
        if self.spec.management:
            degraded.single_failures(self, scope)

    def explain(self, scope: Scope) -> list[Section]:
        managed = [degraded.single_failures(self, scope)] if self.spec.management else []
        return [*explain.sections(self, scope), *managed]

    def inject(self, scope: Scope, failures: Sequence[str]) -> list[Section]:
        return degraded.after(self, scope, failures)
