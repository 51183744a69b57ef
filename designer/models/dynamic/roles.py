"""Which of the study's names a model reads for what. Most changes of design or of rate need no new simulation."""

from collections.abc import Iterable, Iterator
from typing import Any

from designer.language.expression import Expression
from designer.language.schema import expressions_in
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.fields import Block, Part
from designer.models.dynamic.diagram.schema import Group, Monitor
from designer.models.dynamic.diagram.signals import head
from designer.models.dynamic.schema import DynamicSpec


class Roles:
    """Each attribute is a tuple of the study's names, and a name may have several roles."""

    def __init__(self, spec: DynamicSpec, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        blocks = [*blueprint.blocks, *filter(None, blueprint.changed_blocks())]
        parts: list[Part] = [*spec.hosts.values(), *blocks]
        groups = [block for block in blocks if isinstance(block, Group)]
        self._arguments = [argument for group in groups for argument in group.arguments.items()]
        modes = [mode for part in parts for mode in part.failures.values()]
        rates = [spec.time, *([mode.rate, mode.coverage, mode.then, mode.error_factor] for mode in modes)]
        amounts = [[part.cost, part.mass, part.demand if isinstance(part, Block) else None] for part in parts]
        amounts.append([host.capacity for host in spec.hosts.values()])
        hosts, extent = [block.host for block in blocks], [spec.depth, spec.gap, spec.max_sequences]
        self.off_the_clock = set(expressions_in([rates, amounts, spec.scenarios]))
        elsewhere = self.off_the_clock | set(expressions_in([hosts, extent, [group.arguments for group in groups]]))
        self.simulated = self._names([each for each in expressions_in([spec, blocks]) if each not in elsewhere])
        self.structure = self._names([[block.when, block.copies] for block in blocks])
        self.rates, self.amounts = self._names(rates), self._names(amounts)
        self.hosts, self.extent = self._names(hosts), self._names(extent)
        # A scenario may add or leave out a block that is no part of the chain, such as a gust.
        self.parts = self._names([[block.when, block.copies] for block in blocks if self._counts(block)])

    def _counts(self, block: Block) -> bool:
        inside = self._blueprint.inside(block).values() if isinstance(block, Group) else ()
        priced = block.cost.constant != 0 or block.mass.constant != 0
        return bool(
            block.failures or block.host or priced or isinstance(block, Monitor) or any(map(self._counts, inside))
        )

    def _names(self, item: Any) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._through_arguments(expressions_in(item), set())))

    def _through_arguments(self, expressions: Iterable[Expression], seen: set[str]) -> Iterator[str]:
        """What a group is given `with` has the role of whatever reads it inside."""
        for name in (name for expression in expressions for name in expression.names):
            if (first := head(name)) not in self._blueprint.names:
                yield name
            elif first not in seen:
                seen.add(first)
                yield from self._through_arguments([given for key, given in self._arguments if key == first], seen)
