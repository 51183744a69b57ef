"""Where each name's numbers come from, and which expressions read them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from designer.language.expression import CLOCKS, Expression
from designer.language.ordering import in_order
from designer.language.units import Clock, Dimension


@dataclass(frozen=True)
class Field:
    """An expression, with the model that holds it. `simulated` ones work on a control system's clock."""

    expression: Expression
    model: str = ""
    simulated: bool = False

    @property
    def clock(self) -> Clock | None:
        """None for a plain number outside a simulation, and for a value, objective or constraint."""
        return CLOCKS.get(self.expression.rule.unit, "seconds" if self.simulated else None)


@dataclass
class Flows:
    """A name that only one model knows, such as a group's argument, has the key MODEL:name."""

    outputs: Mapping[str, Dimension]
    sources: dict[str, list[Field]] = field(default_factory=dict)
    fields: list[Field] = field(default_factory=list)  # those that are no name's source
    local: set[str] = field(default_factory=set)

    def key(self, name: str, reader: Field) -> str:
        local = f"{reader.model}:{name}"
        return local if local in self.local else name

    def read_by(self, readers: Iterable[Field]) -> list[str]:
        return [self.key(name, reader) for reader in readers for name in reader.expression.names]

    def upstream(self, readers: Sequence[Field]) -> Iterator[Field]:
        """The readers, and the sources of all that they read at any remove."""
        seen, pending = set[str](), list(readers)
        for reader in pending:
            yield reader
            for key in self.read_by([reader]):
                pending += () if key in seen else self.sources.get(key, ())
                seen.add(key)

    def in_order(self) -> list[str]:
        """Each name after those that it reads.

        Arguments of different groups may share a name, and so seem to read each other. One that carries no unit
        needs no place in the order, and is left out.
        """
        reads = {
            key: [other for other in self.read_by(found) if other != key or key not in self.local]
            for key, found in self.sources.items()
            if key not in self.local or any(self._has_unit(each) for each in self.upstream(found))
        }
        return in_order(reads, lambda key: self.sources[key][0].expression.place)

    def _has_unit(self, source: Field) -> bool:
        expression = source.expression
        return bool(expression.has_unit or expression.label or self.outputs.keys() & expression.names)
