"""The basic events of a structure: components as a study writes them, and events of an imported tree."""

from collections.abc import Callable
from dataclasses import dataclass

from designer.language.arithmetic import Scope
from designer.language.schema import names_in
from designer.models.blocks import groups
from designer.models.blocks.schema import Component
from designer.models.lifetimes import LAWS, Chances, after_hazard

AMOUNTS = ("cost", "mass", "power")


@dataclass
class Event:
    """`law` gives the chances at a time; `rate` is its constant rate, where it has one."""

    name: str
    law: Callable[[Scope, float], Chances]
    rate: Callable[[Scope], float | None]
    reads: tuple[str, ...]
    timed: bool

    def chances(self, scope: Scope, time: float) -> Chances:
        return self.law(scope, time)

    def amounts(self, scope: Scope) -> tuple[float, ...]:
        return (0.0,) * len(AMOUNTS)

    def absent(self, scope: Scope) -> bool:
        return False

    def single_cause(self, scope: Scope) -> str | None:
        """How one failure can cause this event, if it can."""
        return "its failure"


class Group(Event):
    def __init__(self, name: str, spec: Component, imported: Event | None = None) -> None:
        if imported is None or any(getattr(spec, law) is not None for law in LAWS):
            super().__init__(name, spec.chances, spec.constant_rate, names_in(spec), spec.probability is None)
        else:
            reads = tuple(dict.fromkeys(imported.reads + names_in(spec)))
            super().__init__(name, imported.law, imported.rate, reads, imported.timed)
        self.spec = spec
        self.single = spec.copies.constant == spec.need.constant == 1 and not names_in(
            [spec.standby, spec.dormancy, spec.coverage, spec.common_cause]
        )
        self.amounts_read = names_in([spec.copies, spec.cost, spec.mass, spec.power])

    def chances(self, scope: Scope, time: float, lost: int = 0) -> Chances:
        if self.single and not lost:
            return self.law(scope, time)
        spec = self.spec
        copies, need = spec.copies.whole(scope) - lost, spec.need.whole(scope)
        if copies < need:
            return 1.0, 0.0
        dormancy, coverage, shared = self.dormancy(scope), spec.coverage.number(scope), spec.common_cause.number(scope)
        if (rate := self.rate(scope)) is not None:
            alone = groups.with_spares(copies, need, (1 - shared) * rate * time, dormancy, coverage)
            return groups.either(after_hazard(shared * rate * time), alone)
        for key, used in (("standby", dormancy != 1), ("coverage", coverage != 1), ("common_cause", shared != 0)):
            if used and copies + lost > 1:
                raise spec.error("this needs a constant failure rate. Give `rate` or `mtbf`, or remove it.", key)
        return groups.independent(copies, need, self.law(scope, time))

    def dormancy(self, scope: Scope) -> float:
        standby = self.spec.standby.chosen(scope)
        if standby != "warm":
            return float(standby == "hot")
        if self.spec.dormancy is None:
            raise self.spec.error("warm spares need `dormancy`, their share of the full rate. Add it.", "standby")
        return self.spec.dormancy.number(scope)

    def amounts(self, scope: Scope) -> tuple[float, ...]:
        copies = self.spec.copies.whole(scope)
        return tuple(copies * getattr(self.spec, amount).number(scope) for amount in AMOUNTS)

    def absent(self, scope: Scope) -> bool:
        return self.spec.copies.whole(scope) < self.spec.need.whole(scope)

    def single_cause(self, scope: Scope) -> str | None:
        spec = self.spec
        copies, need = spec.copies.whole(scope), spec.need.whole(scope)
        if copies <= need:
            return "it is absent" if copies < need else "its failure" if copies == 1 else "the failure of any copy"
        causes = {
            "an unhandled failure": spec.coverage.number(scope) < 1,
            "a common cause": spec.common_cause.number(scope) > 0,
        }
        return " or ".join(cause for cause, possible in causes.items() if possible) or None
