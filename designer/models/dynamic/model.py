"""The `dynamic` model, after Domínguez-García, Kassakian, Schindall and Zinchuk."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope, Value
from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.language.schema import expressions_in, names_in
from designer.models.arrays import array_name
from designer.models.base import Context, Draws, Model, Outcome, Sketch, uses
from designer.models.dynamic import cautions, scenarios
from designer.models.dynamic.chain import DrawnNumbers, Number
from designer.models.dynamic.designs import Design, Shared, room_for_long_chains
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.signals import head
from designer.models.dynamic.explaining import explanation, injection, stress
from designer.models.dynamic.pricing import Pricing
from designer.models.dynamic.schema import BOUNDS, DynamicSpec
from designer.models.dynamic.sketching.dialling import Dialled
from designer.models.dynamic.sketching.sketch import DynamicSketch
from designer.models.dynamic.verdicts.reference import Reference
from designer.models.hosting import Capacities, alike
from designer.models.sections import Section

_AMOUNTS = ("cost", "mass")
_TOTALS = (*BOUNDS, "single_points", "sequences", "failed_sequences", *_AMOUNTS)
_UNSETTLED, _TRIP_RATE = "unsettled", "false_trip_rate"  # A requirement may have such a name, and then keeps it.


class Dynamic(Model):
    schema = DynamicSpec
    costly = True
    sketches = True
    failure_probabilities = BOUNDS
    spec: DynamicSpec

    def __init__(self, name: str, spec: DynamicSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        self.blueprint = Blueprint(spec, context.files)
        self.own_names, self.runs_code = self.blueprint.names, self.blueprint.runs_code
        for label in spec.requirements.keys() & set(_TOTALS):
            raise spec.error(f"'{label}' is already an output of this model. Rename it.", "requirements", label)
        self.outputs = [*_TOTALS, *spec.requirements, *(f"{label}.expected" for label in spec.requirements)]
        self.outputs += [output for output in (_UNSETTLED, _TRIP_RATE) if output not in spec.requirements]
        if _UNSETTLED not in spec.requirements:
            self.failure_probabilities = (*BOUNDS, _UNSETTLED)  # type: ignore[assignment]
        timed = [label for label, each in spec.requirements.items() if each.metric == "settling_time"]
        self.dimensions = {output: "seconds" for label in timed for output in (label, f"{label}.expected")}
        if _TRIP_RATE not in spec.requirements:
            self.dimensions = {**self.dimensions, _TRIP_RATE: "rate"}
        self.changed_values = {
            value: spec.place("scenarios", label, value) for label, each in spec.scenarios.items() for value in each
        }
        hosts = {name: host.capacity for name, host in spec.hosts.items()}
        self.capacities = Capacities(hosts, [block.demand for block in self.blueprint.blocks])
        self.limits = list(self.capacities.allowed)
        self.depth_reads = names_in([spec.depth, spec.gap, spec.max_sequences, spec.follow])
        general = [spec.time, spec.sample_rate, spec.window, spec.inject_at, spec.depth, spec.gap, spec.max_sequences]
        general += [spec.follow, spec.follow_all]
        for used, expression in uses([*general, spec.seed, spec.shortcuts, spec.scenarios, hosts]):
            if head(used) in self.own_names:
                raise expression.error(f"'{used}' belongs to the diagram, and cannot be read here.")
        self.uses_default_design = any(each.has_reference for each in spec.requirements.values())
        self._references: dict[str, Reference] = {}
        self.shared = Shared(spec, self.blueprint, self._reference)

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        holders = [data, *(data["groups"].values() if isinstance(data.get("groups"), dict) else ())]
        found: set[str] = set()
        for holder in holders:
            for key in ("blocks", "with", "states") if isinstance(holder, dict) else ():
                if isinstance(entries := holder.get(key), dict):
                    found.update(entries)
                    holders += entries.values()
        return found

    def expressions(self) -> Iterator[Expression]:
        return expressions_in([self.spec, self.blueprint.changed_blocks()])

    def in_seconds(self) -> Iterator[Expression]:
        return (each for each in self.expressions() if each not in self.shared.roles.off_the_clock)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        return ((name, use) for name, use in super().study_names() if head(name) not in self.own_names)

    def interchangeable_hosts(self) -> tuple[Sequence[Expression], list[list[str]]]:
        fields = [block.host for block in self.blueprint.blocks if block.host is not None]
        named = {head(name) for name in names_in([each for each in self.expressions() if each not in fields])}
        hosts = {name: dict(host) | {"description": ""} for name, host in self.spec.hosts.items() if name not in named}
        return fields, alike(hosts)

    def link(self, read: Collection[str], in_goals: Collection[str]) -> list[str]:
        roles, upstream = self.shared.roles, self.context.upstream
        scenarios.refuse_changes_to_the_chain(self.spec, roles, upstream)
        return [
            *self.blueprint.warnings(self.context.possible_values),
            *scenarios.idle_changes(self.spec, roles, upstream),
            *cautions.unused_fields(self.spec, self.blueprint, self.context),
        ]

    def _reference(self, scenario: str) -> Reference:
        if scenario not in self._references:
            scope = self.context.default_scope(self.reads)
            scope = self._changed(scope, scenarios.changes(self.spec, scope)[scenario])
            where = f" in the scenario '{scenario}'" * bool(scenario)
            with room_for_long_chains():
                self._references[scenario] = Reference(self.blueprint, self.spec, scope, where)
        return self._references[scenario]

    def _changed(self, scope: Scope, changes: Mapping[str, Value]) -> Scope:
        return self.context.changed_scope(self, scope, changes) if changes else scope

    @cached_property
    def _changes_at_default(self) -> dict[str, dict[str, Value]]:
        try:
            return scenarios.changes(self.spec, self.context.default_scope(names_in(self.spec.scenarios)))
        except StudyError:  # Then there is no reference either, and whatever needs one will say so.
            return {}

    def design(self, scope: Scope) -> Design:
        changes = scenarios.changes(self.spec, scope)
        names = scenarios.distinct(changes, self._changes_at_default)
        return Design(self.shared, {name: self._changed(scope, changes[name]) for name in names})

    @cached_property
    def beforehand_reads(self) -> Sequence[str] | None:  # type: ignore[override]
        roles = self.shared.roles
        return tuple(dict.fromkeys([*roles.parts, *roles.hosts, *roles.amounts]))

    def beforehand(self, scope: Scope) -> Outcome:
        design = self.design(scope)
        amounts = {key: float(design.total(key, design.resolver.number)) for key in _AMOUNTS}
        return Outcome(amounts, self.capacities.loads(design.placements(), scope))

    def evaluate(self, scope: Scope) -> Outcome:
        design = self.design(scope)
        outcome = self._priced(design, design.resolver.number, None)
        outputs = {name: float(np.ravel(outcome.outputs[name])[0]) for name in self.outputs or ()}
        placements = design.placements()
        warnings = (*outcome.warnings, *self.capacities.unlimited(placements))
        return Outcome(outputs, self.capacities.loads(placements, scope), warnings)

    @cached_property
    def _only_priced(self) -> set[str]:
        """The names that change no verdict."""
        roles = self.shared.roles
        rest = [*roles.simulated, *roles.hosts, *roles.extent, *names_in(self.spec.scenarios)]
        # A scenario works out again what follows from its values, and that may read a rate's name too.
        redone = self.context.upstream(rest) if self.spec.scenarios else ()
        arrays = {array_name(name) for name in rest}
        return {
            name
            for name in (*roles.rates, *roles.amounts)
            if array_name(name) not in arrays and head(name) not in redone
        }

    def simulated_inputs(self) -> Collection[str]:
        return [name for name in self.reads if name not in self._only_priced]

    def evaluate_draws(self, scope: Scope, draws: Draws) -> Outcome:
        if not self._only_priced.issuperset(draws):
            return super().evaluate_draws(scope, draws)
        design = self.design(scope)
        numbers = DrawnNumbers(design.resolver, draws)
        outcome = self._priced(design, numbers.drawn, numbers.count)
        outputs = {name: np.broadcast_to(value, numbers.count) for name, value in outcome.outputs.items()}
        return Outcome(outputs)

    def _priced(self, design: Design, number: Number, draws: int | None) -> Outcome:
        rates = design.rates if draws is None else design.chain.rates(number, draws)
        exploration, warnings = design.explore(None if draws is None else rates)
        verdicts, times = exploration.verdicts, np.broadcast_to(number(self.spec.time, design.root), draws or 1)
        figures = Pricing(exploration.events, verdicts).figures(rates, times)
        counted = (verdicts.failed & (verdicts.length == 1), verdicts.length > 0, verdicts.failed)
        values = [figures.upper, figures.lower, *map(verdicts.count, counted)]
        values += [*(design.total(key, number) for key in _AMOUNTS), *verdicts.metrics[0], *figures.expected]
        added = {_UNSETTLED: figures.unsettled, _TRIP_RATE: verdicts.trip_rates[0].sum()}
        outputs = added | dict(zip(self.outputs or (), values))
        return Outcome(outputs, warnings=(*warnings, *cautions.of_figures(design, verdicts, figures)))

    def sketch(self, scope: Scope, spans: Mapping[str, tuple[float, float]], rechecked: Scope) -> Sketch | None:
        design, roles = self.design(scope), self.shared.roles
        if not design.shortcuts or design.findings.trips or self.runs_code:
            return None
        held = {*roles.amounts, *roles.hosts, *roles.structure, *roles.extent}
        priced = [name for name in spans if name in self._only_priced and name not in held]
        simulated = {name: span for name, span in spans.items() if name not in {*held, *priced}}
        strikes = design.chain.strikes()
        dialled = Dialled.of(lambda changed: self.design(changed).bench_with(strikes), scope, simulated)
        horizon = max(self.spec.window.number(each) + self.spec.follow.number(each) for each in (scope, rechecked))
        return DynamicSketch(design, dialled, priced, horizon) if dialled else None

    def news(self) -> list[Any]:
        return self.shared.news()

    def learn(self, news: Sequence[Any]) -> None:
        self.shared.learn(news)

    def share_work_of(self, twin: "Dynamic") -> None:
        self.shared.findings = twin.shared.findings

    def explain(self, scope: Scope) -> list[Section]:
        design = self.design(scope)
        *sections, basis = explanation.sections(design)
        placements = design.placements()
        return [*sections, *(self.capacities.sections(placements, scope) if placements else ()), basis]

    def inject(
        self, scope: Scope, failures: Sequence[str], scenario: str | None = None, at: float | None = None
    ) -> list[Section]:
        """In the worst test, unless a `scenario` or an instant `at` so many seconds narrows the choice."""
        design = self.design(scope)
        if scenario is not None:
            changes = scenarios.changes(self.spec, scope)
            injection.check_scenario(self.spec, scenario)
            design = Design(self.shared, {scenario: self._changed(scope, changes[scenario])})
        return injection.sections(design, failures, at)

    def stress(self, scope: Scope) -> dict[str, Any] | None:
        return stress.stress(self.design(scope))
