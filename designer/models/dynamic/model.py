"""The `dynamic` model, after Domínguez-García, Kassakian, Schindall and Zinchuk."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.schema import expressions_in, names_in
from designer.models.base import Context, Model, Outcome, uses
from designer.models.dynamic import explain
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.signals import head
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts.doubts import doubts
from designer.models.dynamic.verdicts.exploration import Exploration
from designer.models.dynamic.verdicts.reference import Reference
from designer.models.dynamic.verdicts.simulator import Simulator
from designer.models.hosting import Capacities, Placement, alike
from designer.models.sections import Section

_TOTALS = ("unreliability", "unreliability_lower", "single_points", "sequences", "failed_sequences", "cost", "mass")


@contextlib.contextmanager
def _room_for_long_chains() -> Iterator[None]:
    """Wiring follows each block's inputs recursively."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + 20 * limits.SIMULATED_BLOCKS)
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


class Dynamic(Model):
    schema = DynamicSpec
    costly = True
    failure_probabilities = _TOTALS[:2]
    spec: DynamicSpec

    def __init__(self, name: str, spec: DynamicSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        self.blueprint = Blueprint(spec)
        self.own_names = self.blueprint.names
        for label in spec.requirements.keys() & set(_TOTALS):
            raise spec.error(f"'{label}' is already an output of this model. Rename it.", "requirements", label)
        self.outputs = [*_TOTALS, *spec.requirements, *(f"{label}.expected" for label in spec.requirements)]
        hosts = {name: host.capacity for name, host in spec.hosts.items()}
        self.capacities = Capacities(hosts, [block.demand for block in self.blueprint.blocks])
        self.limits = list(self.capacities.allowed)
        general = [spec.time, spec.sample_rate, spec.window, spec.inject_at, spec.depth, spec.gap, spec.max_sequences]
        for used, expression in uses([*general, spec.seed, spec.shortcuts, hosts]):
            if head(used) in self.own_names:
                raise expression.error(f"'{used}' belongs to the diagram, and cannot be read here.")

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        holders = [data, *(data["groups"].values() if isinstance(data.get("groups"), dict) else ())]
        found: set[str] = set()
        for holder in holders:
            for key in ("blocks", "with") if isinstance(holder, dict) else ():
                if isinstance(entries := holder.get(key), dict):
                    found.update(entries)
                    holders += entries.values()
        return found

    def expressions(self) -> Iterator[Expression]:
        return expressions_in([self.spec, self.blueprint.changed_blocks()])

    def in_seconds(self) -> Iterator[Expression]:
        return (each for each in self.expressions() if each.rule.unit not in ("hours", "per hour"))

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        return ((name, use) for name, use in super().study_names() if head(name) not in self.own_names)

    def interchangeable_hosts(self) -> tuple[Sequence[Expression], list[list[str]]]:
        fields = [block.host for block in self.blueprint.blocks if block.host is not None]
        named = {head(name) for name in names_in([each for each in self.expressions() if each not in fields])}
        hosts = {name: dict(host) | {"description": ""} for name, host in self.spec.hosts.items() if name not in named}
        return fields, alike(hosts)

    @cached_property
    def reference(self) -> Reference:
        with _room_for_long_chains():
            return Reference(self.blueprint, self.context.default_scope(self.reads))

    def simulator(self, scope: Scope) -> Simulator:
        with _room_for_long_chains():
            diagram = Diagram(self.blueprint, scope)
            return Simulator(diagram, lambda seconds: self.reference.at(seconds), self.spec.shortcuts.holds(scope))

    def _placements(self, diagram: Diagram) -> list[Placement]:
        return [
            (
                block.path,
                block.host.path,
                {key: diagram.resolver.fixed(e, block) for key, e in block.spec.demand.items()},
            )
            for block in diagram.blocks
            if block.host is not None
        ]

    def evaluate(self, scope: Scope) -> Outcome:
        simulator = self.simulator(scope)
        found, diagram = Exploration(simulator), simulator.diagram
        lower, upper = found.bounds(found.time)
        single = sum(each.alike[~each.survived].sum() for each in found.generations if each.events.shape[1] == 1)
        parts = (*diagram.hosts, *diagram.blocks)
        amounts = [
            sum(diagram.resolver.number(getattr(part.spec, key), part) for part in parts) for key in _TOTALS[-2:]
        ]
        weights = np.concatenate([each.alike * each.reached(found.time) * each.survived for each in found.generations])
        metrics = np.concatenate([each.metrics for each in found.generations])
        expected = np.average(metrics[weights > 0], 0, weights[weights > 0]) if weights.any() else metrics[0]
        values = [upper, lower, single, found.sequences(), found.sequences(True), *amounts, *metrics[0], *expected]
        warnings = ["`max_sequences` was reached before `gap`. The bounds hold, but are further apart."] * found.capped
        warnings += ["the fault-free run misses a requirement, so unreliability is 1."] * (
            not found.generations[0].survived[0]
        )
        warnings += doubts(simulator) if simulator.events else ()
        loads = self.capacities.loads(self._placements(diagram), scope)
        return Outcome(dict(zip(self.outputs or (), map(float, values))), loads, tuple(warnings))

    def explain(self, scope: Scope) -> list[Section]:
        simulator = self.simulator(scope)
        placements = self._placements(simulator.diagram)
        allocation = [self.capacities.table(placements, scope)] if placements else []
        return [*explain.sections(Exploration(simulator, to_the_end=True)), *allocation]

    def inject(self, scope: Scope, failures: Sequence[str]) -> list[Section]:
        simulator = self.simulator(scope)
        return explain.injection(simulator, explain.parse_failures(simulator, failures))
