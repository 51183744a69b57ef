"""One design of a model, worked out no further than is asked; and what its designs can share."""

import contextlib
import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np
from cachetools import LRUCache

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.models.arrays import entry_of
from designer.models.dynamic import bounding
from designer.models.dynamic.chain import Chain
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.layout import Diagram, host_name
from designer.models.dynamic.diagram.signals import Resolver
from designer.models.dynamic.false_trips.rates import FalseTrips
from designer.models.dynamic.roles import Roles
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts.bench import Bench
from designer.models.dynamic.verdicts.doubts import doubts
from designer.models.dynamic.verdicts.exploration import Exploration
from designer.models.dynamic.verdicts.judge import FAULT_FREE, Findings, Judge
from designer.models.dynamic.verdicts.lumping import Lumping, Pairs, Shapes, symmetries
from designer.models.dynamic.verdicts.masking import Strike
from designer.models.dynamic.verdicts.reference import Reference
from designer.models.hosting import Placement

_REMEMBERED_STRUCTURES = 200
_REMEMBERED_SEQUENCES = 400_000  # about 200 bytes each
_MOST_NEWS = 64
_NOTHING_FAILS = (
    "no failure breaks a requirement, not even all of them together, so the figure says little. Check the limits, and "
    "that the commands make the loop work."
)


@contextlib.contextmanager
def room_for_long_chains() -> Iterator[None]:
    """Wiring follows each block's inputs recursively."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(usual + 20 * limits.SIMULATED_BLOCKS)
    try:
        yield
    finally:
        sys.setrecursionlimit(usual)


class Shared:
    """What a model keeps between designs. None of it can change a result."""

    def __init__(self, spec: DynamicSpec, blueprint: Blueprint, reference: Callable[[str], Reference]) -> None:
        self.spec, self.blueprint, self.reference = spec, blueprint, reference
        self.roles = Roles(spec, blueprint)
        self.skeletons: LRUCache[Hashable, Diagram] = LRUCache(_REMEMBERED_STRUCTURES)
        self.findings: LRUCache[Hashable, Findings] = LRUCache(_REMEMBERED_SEQUENCES, len)
        self.unreported: LRUCache[Hashable, None] = LRUCache(_MOST_NEWS)

    def keep(self, key: Hashable, findings: Findings) -> None:
        self.findings.pop(key, None)
        if len(findings) <= _REMEMBERED_SEQUENCES:
            self.findings[key] = findings

    def news(self) -> list[tuple[Hashable, Findings]]:
        found = [(key, self.findings[key]) for key in self.unreported if key in self.findings]
        self.unreported.clear()
        return found

    def learn(self, news: Sequence[tuple[Hashable, Findings]]) -> None:
        for key, theirs in news:
            own = self.findings.get(key, theirs)
            own.verdicts.update(theirs.verdicts)
            own.trip_rates.update(theirs.trip_rates)
            self.keep(key, own)


class Design:
    """`scopes` are by scenario. They agree on all that the chain reads."""

    def __init__(self, shared: Shared, scopes: dict[str, Scope]) -> None:
        self.shared, self.spec, self.scopes = shared, shared.spec, scopes
        self.scope = scope = next(iter(scopes.values()))
        self.shortcuts = all(self.spec.shortcuts.holds(each) for each in scopes.values())
        # Any diagram with the same blocks will do for hosts, rates and costs, which are read from this design's scope.
        structure = tuple(entry_of(scope, name) for name in shared.roles.structure)
        if structure not in shared.skeletons or not self.shortcuts:
            shared.skeletons[structure] = next(iter(self.diagrams.values()))
        skeleton = shared.skeletons[structure]
        self.resolver = Resolver(scope, shared.blueprint.names, skeleton.channels_of)
        self.root, self.blocks = skeleton.root, skeleton.blocks
        self.hosted = {block: name for block in self.blocks if (name := host_name(block, self.resolver))}
        self.hosts = [self.root.children[name][0] for name in self.spec.hosts if name in self.hosted.values()]

    @cached_property
    def diagrams(self) -> dict[str, Diagram]:
        with room_for_long_chains():
            return {
                name: Diagram(self.shared.blueprint, each, self.spec.judged()) for name, each in self.scopes.items()
            }

    @cached_property
    def shapes(self) -> dict[str, Shapes]:
        return {name: Shapes(diagram) for name, diagram in self.diagrams.items()}

    @cached_property
    def chain(self) -> Chain:
        return Chain([part for part in (*self.hosts, *self.blocks) if part.states])

    @cached_property
    def rates(self) -> np.ndarray:
        return self.chain.rates(self.resolver.number)

    @cached_property
    def time(self) -> float:
        return self.spec.time.number(self.scope)

    def event_names(self) -> list[str]:
        trips = self.findings.trips
        strikes = [*self.chain.strikes(), *trips]
        return [f"{strike.path}:{mode}" for strike, mode in zip(strikes, self.chain.modes(trips))]

    def placements(self) -> list[Placement]:
        return [
            (block.path, host, {key: self.resolver.fixed(each, block) for key, each in block.spec.demand.items()})
            for block, host in self.hosted.items()
        ]

    def total(self, field: str, number: Callable[..., float | np.ndarray]) -> float | np.ndarray:
        """Of the cost or the mass."""
        return sum(number(getattr(part.spec, field), part) for part in (*self.hosts, *self.blocks))

    @cached_property
    def false_trips(self) -> FalseTrips:
        with room_for_long_chains():
            return FalseTrips(self.spec, self.diagrams, self.chain.strikes())

    @cached_property
    def bench(self) -> Bench:
        return self.bench_with([*self.chain.strikes(), *self.findings.trips])

    def bench_with(self, strikes: Sequence[Strike]) -> Bench:
        with room_for_long_chains():
            return Bench(self.spec, self.shapes, strikes, self.shared.reference)

    @cached_property
    def key(self) -> Hashable:
        """All that is really simulated. It leaves out rates, costs, and hosts that cannot fail."""
        names, hosts = self.shared.roles.simulated, self.spec.hosts
        failing = tuple(host if hosts[host].failures else None for host in self.hosted.values())
        return failing, *((scenario, *(entry_of(scope, n) for n in names)) for scenario, scope in self.scopes.items())

    @cached_property
    def findings(self) -> Findings:
        if self.shortcuts and self.key in self.shared.findings:
            return self.shared.findings[self.key]
        trips = self.false_trips
        return Findings(self._swaps(), trips.strikes, [], {FAULT_FREE: trips.rates})

    def _swaps(self) -> list[Pairs]:
        """Those that hold in every scenario, and move no monitor that noise can trip."""
        if not self.shortcuts:
            return []
        position = {part.path: at for at, part in enumerate(self.chain.parts)}
        tripping = {trip.path for trip in self.false_trips.strikes}
        found = [
            {
                tuple(sorted((position[a], position[b]) for a, b in swap if a in position))
                for swap in symmetries(shapes)
                if not any(a in tripping for a, _ in swap)
            }
            for shapes in self.shapes.values()
        ]
        return [swap for swap in sorted(set.intersection(*found)) if swap]

    def extent(self) -> bounding.Extent:
        spec, scope = self.spec, self.scope
        depth = math.inf if spec.depth is None else spec.depth.whole(scope)
        return bounding.Extent(
            depth, None if spec.gap is None else spec.gap.number(scope), spec.max_sequences.whole(scope)
        )

    def explore(self, draws: np.ndarray | None = None) -> tuple[Exploration, list[str]]:
        """The tree, and its warnings. It suits the design's own rates, and also `draws` (failures, draws) of them."""
        known, extent, events = len(self.findings), self.extent(), self.chain.events(len(self.findings.trips))
        every = self.rates if draws is None else np.hstack([self.rates, draws])
        lumping = Lumping(self.chain.keeping_rates(self.findings.swaps, every), events.parts)
        judge = Judge(self.findings, lambda: self.bench, lambda events: self.false_trips.rates_after(events))
        exploration = Exploration(judge, events, every.max(axis=1) > 0, lumping)
        # A failure that only the draws give a rate must still be worth exploring.
        rates = self.rates if draws is None else np.where(self.rates > 0, self.rates, draws.mean(axis=1)[:, None])
        complete = bounding.explore(exploration, extent, rates, self.time)
        if not complete and extent.gap is None:
            raise self.spec.error(
                f"depth {extent.depth} takes over {extent.most} sequences. Use `gap`, or raise `max_sequences`.",
                "depth",
            )
        verdicts = exploration.verdicts
        is_idle = len(verdicts.fate) > 1 and not verdicts.fate.any() and bool(self.chain.parts)
        is_idle = is_idle and judge.survives_together(self.chain.everything())
        if "bench" in vars(self):
            self.findings.warnings[:] = dict.fromkeys([*self.findings.warnings, *self._doubts(exploration)])
        if self.shortcuts and len(self.findings) > known:
            self.shared.keep(self.key, self.findings)
            self.shared.unreported[self.key] = None
        capped = ["`max_sequences` was reached before `gap`. The bounds hold, but are further apart."] * (not complete)
        return exploration, [*capped, *[_NOTHING_FAILS] * is_idle, *self.findings.warnings]

    def _doubts(self, exploration: Exploration) -> Iterator[str]:
        """They follow from what is simulated alone, so they are kept with the verdicts."""
        if exploration.verdicts.failed[0]:
            yield self._fault_free_failure(exploration)
        for scenario, simulator in self.bench.simulators.items():
            yield from doubts(simulator) if exploration.events.parts else ()
            yield from (*simulator.diagram.warnings, *simulator.runner.warnings)
            if any(each.has_reference for each in self.spec.requirements.values()):
                yield from self.shared.reference(scenario).warnings
        yield from self.false_trips.warnings if "false_trips" in vars(self) else ()

    def _fault_free_failure(self, exploration: Exploration) -> str:
        scenario = self.bench.tests[exploration.verdicts.test[0]].scenario
        simulator, where = self.bench.simulators[scenario], f" in the scenario '{scenario}'" * bool(scenario)
        fault = None
        if np.isinf(exploration.verdicts.metrics[0]).all():
            fault = simulator.runner.first_fault(simulator.initial(1), 0, simulator.window + simulator.follow)
        return f"the fault-free run misses a requirement{where}{f' ({fault})' * bool(fault)}, so unreliability is 1."
