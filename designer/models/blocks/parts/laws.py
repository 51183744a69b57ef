"""From the law of one copy to the life of its group, where that needs no chain. What cannot be given is refused."""

import functools
from collections.abc import Callable

from designer.language.errors import StudyError
from designer.models.blocks.parts.drawn import single
from designer.models.blocks.schema import Component
from designer.numerics.lives import groups, reserves
from designer.numerics.lives.chains import Member
from designer.numerics.lives.groups import Numbers, Pair, equals
from designer.numerics.lives.life import Constant, Copies, Life, Renewed, Worn
from designer.numerics.lives.timetable import Schedule


def dependence(member: Member) -> str | None:
    """The field through which the copies depend on each other, if any."""
    neutral = {
        "standby": (member.dormancy, 1),
        "coverage": (member.coverage, 1),
        "common_cause": (member.common_cause, 0),
    }
    return next((key for key, (value, none) in neutral.items() if not equals(value, none)), None)


def after(member: Member, hazard: Numbers) -> Pair:
    """The group's chances once a copy in service has met this cumulative hazard."""
    copies, need, shared = member.copies, member.need, member.common_cause
    own = hazard if equals(shared, 0) else (1 - shared) * hazard
    if member.all_in_service:
        alone = groups.all_in_service(copies, need, groups.after_hazard(own), member.coverage)
    else:
        alone = groups.with_spares(copies, need, own, member.dormancy, member.coverage)
    return alone if equals(shared, 0) else groups.either(groups.after_hazard(shared * hazard), alone)


def needs_a_rate(spec: Component, key: str) -> StudyError:
    return spec.error("this needs a constant failure rate. Give `rate` or `mtbf`, or remove it.", key)


def wearing(
    spec: Component, member: Member, scale: Numbers, shape: Numbers, schedule: Schedule | None, flying: bool
) -> Life:
    never_renewed_in_service = flying and not schedule
    if equals(member.dormancy, 1):  # All copies are of one age, so the cumulative hazard can stand for time.
        hazard = functools.partial(groups.weibull_hazard, scale=scale, shape=shape)
        if never_renewed_in_service:
            return Worn(hazard, functools.partial(after, member))
        return Renewed(lambda age: after(member, hazard(age)), schedule, False)
    if never_renewed_in_service:
        raise spec.error("with `flight`, spares that wear out need `inspected`, which renews them.", "standby")
    if not equals(member.common_cause, 0):
        raise needs_a_rate(spec, "common_cause")
    law: Callable[[Numbers], Pair]
    if equals(member.dormancy, 0):
        law = reserves.cold_group(member.copies, member.need, scale, single(shape), member.coverage)
    elif member.need == 1 and equals(member.coverage, 1):
        one = reserves.Wearing(single(scale), single(shape), single(member.dormancy))
        law = reserves.in_turn([one] * member.copies, [1.0] * member.copies)
    else:
        raise spec.error(
            "warm spares that wear out take `need: 1` and full `coverage`. Make them cold, or give a `rate`.",
            "standby",
        )
    return Renewed(law, schedule, False)


def copies_of(spec: Component, member: Member, one: Life) -> Life:
    """For a probability, or an imported law that is no constant rate."""
    if not (key := dependence(member)) and member.copies == 1:
        return one
    if not isinstance(one, Constant):
        if key:
            raise needs_a_rate(spec, key)
        return Copies(one, member.copies, member.need)
    if key == "standby":
        raise needs_a_rate(spec, key)
    if not (member.all_in_service or equals(member.coverage, 1)):
        raise spec.error("with a `probability`, this needs `standby: active`. Add that, or a rate.", "coverage")
    (failed,), working, shared = one.course.failed, one.course.working, member.common_cause
    own = (1 - shared) * failed, working + shared * failed
    alone = groups.all_in_service(member.copies, member.need, own, member.coverage)
    failed, working = groups.either((shared * failed, 1 - shared * failed), alone)
    return Constant([failed], working)
