"""standby(a, b, ...): unlike parts that serve in turn. The first that works is in service, and those after it wait."""

import math
from collections.abc import Sequence

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, StudyError
from designer.models.blocks.parts.base import NEVER, Hidden, Part, lasting
from designer.models.blocks.parts.drawn import numbers, single
from designer.models.blocks.parts.group import Group
from designer.numerics.lives import reserves
from designer.numerics.lives.chains import Chain
from designer.numerics.lives.life import Constant, Life, Renewed
from designer.numerics.lives.timetable import Mission, Schedule

MOST_NAMED_MEMBERS = 5


class Standby(Part):
    """Where other logic names a member, it is `apart`: outcome k - 1 then has the members in the bits of k failed.

    A further bit, where a member's coverage may be under 1, is a failure that went unhandled.
    """

    plain = False

    def __init__(self, members: Sequence[Group], apart: bool) -> None:
        reads = tuple(dict.fromkeys(name for member in members for name in member.reads))
        super().__init__(f"standby({', '.join(member.name for member in members)})", reads)
        self.members, self.apart = members, apart
        self.kept_up = any(member.kept_up for member in members)
        self.bits = [member.name for member in members]
        if any(member.spec.coverage.constant != 1 for member in members):
            self.bits.append("unhandled")
        if apart:
            if len(members) > MOST_NAMED_MEMBERS:
                raise self._error(f"takes at most {MOST_NAMED_MEMBERS} parts where other logic names one of them.")
            self.outcomes = tuple(
                " + ".join(name for bit, name in enumerate(self.bits) if code >> bit & 1)
                for code in range(1, 2 ** len(self.bits))
            )

    def _error(self, problem: str, member: Group | None = None, *keys: str) -> StudyError:
        return (member or self.members[0]).spec.error(f"{self.name} {problem}", *keys)

    def lost(self) -> list[int]:
        """The outcomes in which it has failed as a whole."""
        all_members = 2 ** len(self.members) - 1
        return list(range(all_members - 1, len(self.outcomes))) if self.apart else [0]

    def failing(self, member: int) -> list[int]:
        return [code - 1 for code in range(1, len(self.outcomes) + 1) if code >> member & 1] if self.apart else []

    def _schedule(self, scope: Scope, mission: Mission) -> Schedule | None:
        inspected = {each: member for member in self.members if (each := member.schedule(scope, mission))}
        if len(inspected) > 1:
            raise self._error(
                "is inspected as a whole. Give its parts one interval.", [*inspected.values()][1], "inspected"
            )
        return next(iter(inspected), None)

    def life(self, scope: Scope, mission: Mission) -> Life:
        present = [member for member in self.members if not member.absent(scope)]
        if untimed := [member for member in present if not member.timed]:
            raise self._error(
                "needs lifetimes. Give a `rate`, or join this part with `and`.", untimed[0], "probability"
            )
        if not self.apart and len(present) < 2:
            return present[0].life(scope, mission) if present else Constant([1.0], 0.0)
        if any(member.spec.weibull for member in present):
            return self._wearing(present, scope, mission)
        return self.chain(scope, mission)

    def chain(self, scope: Scope, mission: Mission) -> Chain:
        if any(member.spec.weibull for member in self.members):
            return super().chain(scope, mission)
        if not self.apart and self.absent(scope):
            return lasting(1.0)
        members = [
            member.member(scope, member.rates(scope) or [0.0], has_reserve=True)._replace(waiting=member.waiting(scope))
            for member in self.members
        ]
        by_member = len(self.outcomes) if self.apart else 0
        return self.members[0].as_chain(members, self._schedule(scope, mission), mission, by_member)

    def _wearing(self, present: list[Group], scope: Scope, mission: Mission) -> Life:
        if self.apart:
            raise self._error("has parts that wear out, so no other logic can name them. Name the whole instead.")
        schedule, parts = self._schedule(scope, mission), []
        for member in present:
            spec, rates = member.spec, member.rates(scope)
            if member.count(scope) != (1, 1) or spec.repair or spec.detected:
                raise self._error("with wear takes single parts, without `repair` or `detected`.", member)
            if (schedule or mission.flight) and not spec.inspected:
                raise self._error("with wear is renewed as a whole. Give each part the same `inspected`.", member)
            if rates and not single(sum(rates)):
                raise self._error("with wear takes no part that never fails. Give it a rate.", member)
            scale, shape = (1 / sum(rates), 1.0) if rates else member.weibull(scope)
            parts.append(reserves.Wearing(single(scale), single(shape), single(member.waiting(scope))))
        coverages = [single(numbers(member.spec.coverage, scope)) for member in present[:-1]]
        if min(coverages) < 1 and any(part.waiting for part in parts[1:]):
            raise self._error("with wear and `coverage` takes only cold reserves. Remove one or the other.")
        try:
            return Renewed(reserves.in_turn(parts, coverages), schedule, False)
        except DesignerError as error:
            raise self.members[0].spec.error(error.message) from None

    def fewest(self, scope: Scope) -> list[float]:
        each = [member.fewest(scope)[0] for member in self.members]
        # An unhandled failure needs all before it to be lost, and then one failure of a copy.
        unhandled = [
            sum(each[:index]) + 1 if member.spec.coverage.number(scope) < 1 and 0 < each[index] < NEVER else NEVER
            for index, member in enumerate(self.members)
        ]
        if not self.apart:
            return [min(sum(each), *unhandled)]
        found, absent = [], sum(1 << index for index, count in enumerate(each) if not count)
        for code in range(1, len(self.outcomes) + 1):
            failed = [index for index in range(len(each)) if code >> index & 1]
            if code & absent != absent:
                found.append(NEVER)
            elif code >> len(each):
                others = [sum(each[later] for later in failed if later > index) for index in failed]
                possible = [set(range(index)) <= set(failed) for index in failed]
                counts = [unhandled[index] + more for index, more, fits in zip(failed, others, possible) if fits]
                found.append(min(counts, default=NEVER))
            else:
                found.append(math.fsum(each[index] for index in failed))
        return found

    def absent(self, scope: Scope) -> bool:
        return all(member.absent(scope) for member in self.members)

    def at_rest(self, scope: Scope) -> int | None:
        code = sum(member.absent(scope) << index for index, member in enumerate(self.members))
        return code - 1 if self.apart and code else super().at_rest(scope)

    def single_cause(self, scope: Scope) -> str | None:
        if self.apart:
            return "its failure"
        return "an unhandled failure, or that of its only part" if self.fewest(scope) == [1] else None

    def hidden(self, scope: Scope, mission: Mission) -> list[Hidden]:
        return [row for member in self.members for row in member.hidden(scope, mission)]
