"""Capacity of shared hosts, for every kind of model that places software on them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Protocol, runtime_checkable

from pydantic import WithJsonSchema

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.schema import Spec, Word, word_field
from designer.models.sections import Host, Section, Table
from designer.models.sections import Placement as DrawnPlacement

Resources = Mapping[str, Expression]
Placement = tuple[str, str, Resources]  # the guest, its host, and its demand
# A list, like `any`, has become a parameter before the field is validated.
HostField = Annotated[Word, word_field()[0], WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}})]


@dataclass
class Hosting:
    """What a solver needs to know of a model's placement, in one design.

    `amounts` gives what a host adds to the model's outputs while it is in use. `behind` gives the guests whose hosts
    can change an output or one of the model's own constraints; None stands for all of them. `cut_sets` are the sets of
    up to three guests whose loss alone fails it, and `chance` is a host's of being failed: these two only steer.
    """

    guests: Mapping[str, tuple[Word, Resources]]  # the host field and the demand of each that is fitted
    hosts: Mapping[str, Spec]  # each has a `capacity`
    named: Collection[str]  # the hosts that the model names elsewhere too, and so tells apart
    always_fitted: Collection[str]  # the hosts that count even when they are empty
    apart: Sequence[Sequence[str]]
    amounts: Callable[[str, Scope], Mapping[str, float]]
    behind: Callable[[str], Collection[str] | None]
    cut_sets: Callable[[str], Sequence[Collection[str]]] = lambda output: ()
    chance: Callable[[str, Scope], float] = lambda host, scope: 1e-3


@runtime_checkable
class Placing(Protocol):
    """A model whose placement can be handed to a solver."""

    def hosting(self, scope: Scope) -> Hosting: ...


class Capacities:
    """A host limits only the resources that its `capacity` lists."""

    def __init__(self, hosts: Mapping[str, Resources], demands: Iterable[Resources]) -> None:
        self.hosts = hosts
        self.allowed = {f"{host}.{name}": limit for host, listed in hosts.items() for name, limit in listed.items()}
        known = {name for listed in hosts.values() for name in listed}
        for demand in demands:
            for name, amount in demand.items():
                if known and name not in known:
                    raise amount.error(f"no host has a capacity for '{name}'. {suggest(name, sorted(known))}")

    def loads(self, placements: Iterable[Placement], scope: Scope) -> dict[str, tuple[float, float]]:
        used = dict.fromkeys(self.allowed, 0.0)
        for _, host, demand in placements:
            for name, amount in demand.items():
                if f"{host}.{name}" in used:
                    used[f"{host}.{name}"] += amount.number(scope)
        return {label: (amount, self.allowed[label].number(scope)) for label, amount in used.items()}

    def unlimited(self, placements: Iterable[Placement]) -> tuple[str, ...]:
        """Warnings for a design that uses a host without a limit that other hosts have. A search would fill it."""
        limited = {name for listed in self.hosts.values() for name in listed}
        lacking = {(host, name) for _, host, demand in placements for name in demand if name in limited}
        return tuple(
            f"'{host}' has no capacity for '{name}', as other hosts do, so it holds any amount. Give it one."
            for host, name in sorted(lacking)
            if name not in self.hosts[host]
        )

    def table(self, placements: list[Placement], scope: Scope) -> Table:
        loads, rows = self.loads(placements, scope), []
        for host in sorted({host for _, host, _ in placements}):
            shares = ["{}: {:g} of {:g}".format(name, *loads[f"{host}.{name}"]) for name in self.hosts[host]]
            rows.append([host, ", ".join(guest for guest, on, _ in placements if on == host), "; ".join(shares)])
        return Table("Allocation", ["host", "runs", "load"], rows)

    def sections(self, placements: list[Placement], scope: Scope) -> list[Section]:
        """The table, and a drawing of each host that is in use."""
        drawn = []
        for host, capacity in self.hosts.items():
            if guests := [(guest, demand) for guest, on, demand in placements if on == host]:
                resources = dict.fromkeys([*capacity, *(name for _, demand in guests for name in demand)])
                loads = [
                    (
                        name,
                        sum(demand[name].number(scope) for _, demand in guests if name in demand),
                        capacity[name].number(scope) if name in capacity else None,
                    )
                    for name in resources
                ]
                drawn.append(Host(host, [guest for guest, _ in guests], loads))
        return [self.table(placements, scope), DrawnPlacement("Modules", drawn)]


def alike(descriptions: Mapping[str, object]) -> list[list[str]]:
    """Groups of two or more names whose descriptions are equal."""
    groups: dict[str, list[str]] = {}
    for name, description in descriptions.items():
        groups.setdefault(repr(description), []).append(name)
    return [names for names in groups.values() if len(names) > 1]
