"""A component as a study writes it: one copy or a group, with its law, its spares and its upkeep."""

import copy

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.language.schema import names_in
from designer.models import lifetimes
from designer.models.blocks.parts import laws
from designer.models.blocks.parts.base import NEVER, Hidden, Imported, Part, fewest_for, lasting
from designer.models.blocks.parts.drawn import Drawn, numbers
from designer.models.blocks.schema import AMOUNTS, LIFETIMES, Component
from designer.models.lifetimes import Chances
from designer.numerics.lives import groups
from designer.numerics.lives.chains import Chain, Member
from designer.numerics.lives.groups import Numbers, equals
from designer.numerics.lives.life import Constant, Copies, Life, Renewed
from designer.numerics.lives.timetable import Mission, Schedule


class Group(Part):
    """`imported` is the event that it overrides, and `deviate` names the draw of an error factor on that event."""

    def __init__(self, name: str, spec: Component, imported: Imported | None = None, deviate: str = "") -> None:
        self.imported = None if any(getattr(spec, law) is not None for law in LIFETIMES) else imported
        super().__init__(name, tuple(dict.fromkeys((self.imported.reads if self.imported else ()) + names_in(spec))))
        self.spec = spec
        self.timed = self.imported.timed if self.imported else spec.probability is None
        self.plain = spec.inspected is None and spec.repair is None
        self.kept_up = not self.plain or bool(self.imported and self.imported.kept_up)
        if self.imported:
            self.deviates = (deviate,) if spec.error_factor else self.imported.deviates
        # The usual part is no more than its law.
        self.is_bare = (
            spec.copies.constant == spec.need.constant == 1
            and spec.failures is None
            and not names_in([spec.standby, spec.dormancy, spec.coverage, spec.common_cause])
        )
        self.amounts_read = names_in([spec.copies, spec.cost, spec.mass, spec.power])
        self.lost, self.is_one_copy, self.by_mode = 0, False, False

    def without(self, lost: int) -> "Group":
        rest = copy.copy(self)
        rest.lost, rest.is_bare = lost, False
        return rest

    def one_copy(self, name: str, by_mode: bool) -> "Group":
        """For logic that tells its copies or its modes apart."""
        one = copy.copy(self)
        one.name, one.is_one_copy, one.by_mode, one.plain = name, True, by_mode, False
        one.outcomes = tuple(f"{name}.{mode}" for mode in self.spec.failures or ()) if by_mode else (name,)
        return one

    def count(self, scope: Scope) -> tuple[int, int]:
        """Its copies, and how many must work."""
        return (1, 1) if self.is_one_copy else (self.spec.copies.whole(scope) - self.lost, self.spec.need.whole(scope))

    def rates(self, scope: Scope) -> list[Numbers] | None:
        """By mode, where they are constant."""
        spec = self.spec
        if spec.rate is not None:
            return [numbers(spec.rate, scope)]
        if spec.mtbf is not None:
            return [1 / numbers(spec.mtbf, scope)]
        if spec.failures:
            return [numbers(mode.rate, scope) for mode in spec.failures.values()]
        if self.imported is None:
            return None
        inputs, factor = self._imported_inputs(scope)
        return None if (rate := self.imported.rate(inputs)) is None else [rate * factor]

    def _imported_inputs(self, scope: Scope) -> tuple[Scope, Numbers]:
        """An error factor takes the place of the file's deviates."""
        if not (isinstance(scope, Drawn) and self.spec.error_factor and self.imported):
            return scope, 1.0
        from designer.numerics.uncertainty import draws

        lognormal = draws.lognormal(1.0, self.spec.error_factor.number(scope))
        inputs = scope.without(self.imported.deviates) if self.imported.deviates else scope
        return inputs, lognormal.quantile(scope.columns[self.deviates[0]])

    def dormancy(self, scope: Scope) -> Numbers:
        standby = self.spec.standby.chosen(scope)
        if standby != "warm":
            return float(standby != "cold")
        if self.spec.dormancy is None:
            raise self.spec.error("warm spares need `dormancy`, their share of the full rate. Add it.", "standby")
        return numbers(self.spec.dormancy, scope)

    def waiting(self, scope: Scope) -> Numbers:
        """Its pace as a reserve of standby(). That is cold unless it says otherwise."""
        if "standby" in self.spec.model_fields_set:
            return self.dormancy(scope)
        return 0.0 if self.spec.dormancy is None else numbers(self.spec.dormancy, scope)

    def member(self, scope: Scope, rates: list[Numbers] | None = None, has_reserve: bool = False) -> Member:
        """All its numbers, with whatever cannot matter in this design set to its neutral value."""
        spec, (copies, need) = self.spec, self.count(scope)
        found = float(spec.inspected is None) if spec.detected is None else numbers(spec.detected, scope)
        modes = (spec.failures or {}).values()
        detected = [found if mode.detected is None else numbers(mode.detected, scope) for mode in modes] or [found]
        if rates and len(rates) > 1 and not self.by_mode:
            if any(mode.detected is not None for mode in modes):
                found = sum(rate * share for rate, share in zip(rates, detected)) / np.maximum(sum(rates), 1e-300)
            rates, detected = [sum(rates)], [found]
        repair = 0.0 if spec.repair is None else 1 / numbers(spec.repair, scope)
        alone = Member(rates or (), detected, repair, spec.inspected is not None, copies, need)
        if self.is_bare and not has_reserve:
            return alone
        fitted, needed = spec.copies.whole(scope), spec.need.whole(scope)
        dormancy, coverage = self.dormancy(scope), numbers(spec.coverage, scope)
        shared = numbers(spec.common_cause, scope)
        member = alone._replace(
            all_in_service=spec.standby.chosen(scope) == "active",
            dormancy=dormancy if fitted > needed else 1.0,
            coverage=coverage if fitted > needed or has_reserve else 1.0,
            common_cause=shared if fitted > 1 else 0.0,
        )
        if self.is_one_copy and (key := laws.dependence(member)):
            raise spec.error(
                "logic that names a group's modes or copies needs copies that fail independently. Remove this, or "
                "write each copy, and any common cause, as a part of its own.",
                key,
            )
        return member

    def chances(self, scope: Scope, time: float) -> Chances:
        spec = self.spec
        if self.is_bare:
            return (self.imported or spec).chances(scope, time)
        copies, need = self.count(scope)
        if copies < need:
            return 1.0, 0.0
        dormancy, coverage = self.dormancy(scope), spec.coverage.number(scope)
        shared, rates = spec.common_cause.number(scope), self.rates(scope)
        if dormancy == coverage == 1 and rates:
            alone = groups.one_design(copies, need, lifetimes.after_hazard((1 - shared) * sum(rates) * time))
            return groups.either(lifetimes.after_hazard(shared * sum(rates) * time), alone)
        if dormancy == coverage == 1 and (shared == 0 or copies + self.lost == 1):
            return groups.one_design(copies, need, (self.imported or spec).chances(scope, time))
        if rates and spec.standby.chosen(scope) != "active":
            alone = groups.with_spares(copies, need, (1 - shared) * sum(rates) * time, dormancy, coverage)
            return groups.either(lifetimes.after_hazard(shared * sum(rates) * time), alone)
        return self.life(scope, Mission(time)).at_the_end(Mission(time))

    def schedule(self, scope: Scope, mission: Mission) -> Schedule | None:
        if self.spec.inspected is None:
            return None
        interval = self.spec.inspected.number(scope)
        return Schedule(interval, interval, mission.flight)

    def life(self, scope: Scope, mission: Mission) -> Life:
        spec = self.spec
        if spec.probability is not None and self.is_bare:
            failed = numbers(spec.probability, scope)
            return Constant([failed], 1 - failed)
        if self.absent(scope):
            return Constant([1.0], 0.0)
        rates, schedule = self.rates(scope), self.schedule(scope, mission)
        member = self.member(scope, rates)
        remembers = spec.repair is not None or bool(
            schedule and mission.flight and not all(equals(share, 0) for share in member.detected)
        )
        if rates is None and remembers:
            raise laws.needs_a_rate(self.spec, "repair" if spec.repair else "detected")
        if spec.weibull:
            return laws.wearing(spec, member, *self.weibull(scope), schedule, bool(mission.flight))
        if rates is None:
            return self._given(scope, mission, member)
        if remembers and not laws.dependence(member):
            one = self.as_chain([member._replace(copies=1, need=1)], schedule, mission)
            return one if member.copies == 1 else Copies(one, member.copies, member.need)
        if remembers:
            return self.as_chain([member], schedule, mission)
        total = sum(member.rates)
        shares = [rate / np.maximum(total, 1e-300) for rate in member.rates] if self.by_mode else ()
        return Renewed(lambda age: laws.after(member, total * age), schedule, bool(mission.flight), shares)

    def as_chain(self, members: list[Member], schedule: Schedule | None, mission: Mission, by_member: int = 0) -> Chain:
        try:
            return Chain(members, schedule, mission, by_member)
        except DesignerError as error:
            raise self.spec.error(error.message) from None

    def weibull(self, scope: Scope) -> tuple[Numbers, Numbers]:
        assert self.spec.weibull is not None
        return numbers(self.spec.weibull.scale, scope), numbers(self.spec.weibull.shape, scope)

    def _given(self, scope: Scope, mission: Mission, member: Member) -> Life:
        if self.spec.inspected:
            raise laws.needs_a_rate(self.spec, "inspected")
        if self.imported:
            inputs, factor = self._imported_inputs(scope)
            one = self.imported.life(inputs, mission, factor)
        else:
            assert self.spec.probability is not None
            one = Constant([failed := numbers(self.spec.probability, scope)], 1 - failed)
        return laws.copies_of(self.spec, member, one)

    def chain(self, scope: Scope, mission: Mission) -> Chain:
        if not self.timed or self.absent(scope):
            life = self.life(scope, mission)
            assert isinstance(life, Constant)
            return lasting(life.course.failed[0])
        if rates := self.rates(scope):
            return self.as_chain([self.member(scope, rates)], self.schedule(scope, mission), mission)
        if self.imported and self.is_bare and not self.spec.error_factor:
            return self.imported.chain(scope, mission)
        return super().chain(scope, mission)

    def fewest(self, scope: Scope) -> list[float]:
        spec, (copies, need) = self.spec, self.count(scope)
        if copies < need:
            return [0.0]
        if spec.probability is not None:
            each = [fewest_for(spec.probability.number(scope))]
        elif self.imported:
            each = self.imported.fewest(scope)
        else:
            each = [1.0 if rate else NEVER for rate in self.rates(scope) or [1.0]]
        count = 1 if copies == need or self.single_cause(scope) else copies - need + 1
        return each if self.by_mode else [min(each) * count]

    def amounts(self, scope: Scope) -> tuple[Numbers, ...]:
        copies = self.spec.copies.whole(scope)
        return tuple(copies * numbers(getattr(self.spec, amount), scope) for amount in AMOUNTS)

    def absent(self, scope: Scope) -> bool:
        copies, need = self.count(scope)
        return copies < need

    def single_cause(self, scope: Scope) -> str | None:
        spec, (copies, need) = self.spec, self.count(scope)
        if copies <= need:
            return "it is absent" if copies < need else "its failure" if copies == 1 else "the failure of any copy"
        causes = {
            "an unhandled failure": spec.coverage.number(scope) < 1,
            "a common cause": spec.common_cause.number(scope) > 0,
        }
        return " or ".join(cause for cause, possible in causes.items() if possible) or None

    def hidden(self, scope: Scope, mission: Mission) -> list[Hidden]:
        spec = self.spec
        if self.imported and not (spec.inspected or spec.repair):
            return self.imported.hidden(scope, mission)
        if self.absent(scope) or not self.timed or (spec.inspected is None and mission.flight):
            return []
        interval = None if spec.inspected is None else spec.inspected.number(scope)
        if not (rates := self.rates(scope)):
            return [Hidden(self.name, None, interval)]
        member = self.member(scope, rates)
        # What is found but never mended lasts as long as what is hidden.
        mended = [share if spec.repair or mission.flight else 0.0 for share in member.detected]
        rows = zip(self.outcomes, member.rates, mended)
        return [Hidden(name, float(rate * (1 - share)), interval) for name, rate, share in rows if rate * (1 - share)]
