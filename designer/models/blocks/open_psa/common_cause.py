"""Expands an Open-PSA common-cause group into one independent event for each set of members that fail together."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.readers.markup import Element
from designer.models.blocks.open_psa.definitions import Definition, content, only_child, refuse
from designer.models.blocks.open_psa.events import BasicEvent
from designer.models.blocks.open_psa.formulas import Formula, Formulas, combined
from designer.models.blocks.parts.base import NEVER, Hidden, Part, lasting
from designer.models.blocks.parts.drawn import held_within
from designer.models.lifetimes import Chances
from designer.numerics.lives.chains import Chain
from designer.numerics.lives.groups import Numbers
from designer.numerics.lives.life import Constant, Life, Scaled
from designer.numerics.lives.timetable import Mission, Moments

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
MOST_MEMBERS = 12


class _Together(Part):
    """One set of members failing together, with a share of a member's whole probability."""

    def __init__(
        self, name: str, total: BasicEvent, share: Callable[[Scope, float], Numbers], factors: list[Formula]
    ) -> None:
        inputs = combined(total.formula.value, [total.formula, *factors])
        super().__init__(name, inputs.reads)
        self.total, self.share, self.has_timed_share = total, share, any(each.timed for each in factors)
        self.timed, self.deviates, self.kept_up = inputs.timed, inputs.deviates, total.kept_up

    def chances(self, scope: Scope, time: float) -> Chances:
        failed = self.share(scope, time) * self.total.chances(scope, time)[0]
        return failed, 1 - failed

    def life(self, scope: Scope, mission: Mission) -> Life:
        life = Scaled(self.total.life(scope, mission), self.share(scope, mission.time))
        if not self.timed:
            failed, working = life.at(Moments(np.zeros(1), np.zeros(1)))[:2]
            return Constant(failed, working)
        # A share of a probability never reaches 1, so its course beyond the mission means nothing.
        life.restored = True
        if self.has_timed_share:
            life.no_averages = f"the factors of '{self.total.name}' change with time, so it has no average. Fix them."
        return life

    def chain(self, scope: Scope, mission: Mission) -> Chain:
        if self.timed:
            return super().chain(scope, mission)
        return lasting(self.share(scope, 0.0) * self.total.probability(scope, 0.0))

    def fewest(self, scope: Scope) -> list[float]:
        is_possible = (self.has_timed_share or self.share(scope, 0.0)) and self.total.fewest(scope) != [NEVER]
        return [1.0 if is_possible else NEVER]

    def hidden(self, scope: Scope, mission: Mission) -> list[Hidden]:
        share = self.share(scope, mission.time)
        return [Hidden(self.name, rate and rate * share, every) for _, rate, every in self.total.hidden(scope, mission)]


def expand(group: Definition, members: list[str], formulas: Formulas) -> Iterator[tuple[tuple[str, ...], Part]]:
    element, size = group.element, len(members)
    model = element.required("model")
    if model not in MODELS:
        raise element.error(f"the common-cause model '{model}' is not supported. {suggest(model, MODELS)}")
    if size < 2 or (size > MOST_MEMBERS and model != "beta-factor"):
        raise element.error(f"a group has at least 2 members, and at most {MOST_MEMBERS} unless it is beta-factor.")
    distribution = element.child("distribution")
    if distribution is None:
        raise element.error("the group has no <distribution>. Add it.")
    law = only_child(distribution, "expression")
    total = BasicEvent(group.name, law, formulas.formula(law, group))
    given = [formulas.formula(only_child(each, "expression"), group) for each in _factors(element, model, size)]

    def share(level: int, scope: Scope, time: float) -> Numbers:
        factors = [factor.value(scope, time) for factor in given]
        if any(isinstance(factor, np.ndarray) for factor in factors):
            factors = [held_within(np.array(each), 1, f"a factor of {group.name}", scope) for each in factors]
            # Drawn one by one, they no longer sum to 1. Alpha factors are divided by their sum anyway.
            return _share(
                model, [each / sum(factors) for each in factors] if model == "phi-factor" else factors, level, size
            )
        if not all(0 <= factor <= 1 for factor in factors):
            raise element.error(f"every factor lies between 0 and 1, but they are {factors}.")
        if model in ("alpha-factor", "phi-factor") and abs(sum(factors) - 1) > (0.01 if model[0] == "a" else 1e-4):
            raise element.error(f"the factors must sum to 1, not {sum(factors):g}.")
        return _share(model, factors, level, size)

    highest = len(given) + (model == "MGL")
    for level in (1, size) if model == "beta-factor" else range(1, highest + 1):
        for together in itertools.combinations(members, level):
            name = together[0] if level == 1 else f"{group.name}[{' + '.join(together)}]"
            yield together, _Together(name, total, partial(share, level), given)


def _factors(group: Element, model: str, size: int) -> list[Element]:
    found: list[Element] = []
    for child in content(group):
        if child.tag not in ("members", "distribution"):
            found += child.children if child.tag == "factors" else [child]
    lowest = {"beta-factor": size, "MGL": 2}.get(model, 1)
    by_level = {}
    for level, factor in enumerate(found, lowest):
        if factor.tag != "factor":
            raise refuse(factor, "A group has members, a distribution and factors.")
        by_level[factor.attributes.get("level", str(level)) if model != "beta-factor" else str(level)] = factor
    wanted = [str(level) for level in range(lowest, lowest + len(found))]
    if not found or set(by_level) != set(wanted) or lowest + len(found) - 1 > size:
        raise group.error(f"a {model} group of {size} has one factor for each level from {lowest}, up to {size}.")
    return [by_level[level] for level in wanted]


def _share(model: str, factors: list[Numbers], level: int, size: int) -> Numbers:
    """The share of one member's failure probability that falls on one particular set of `level` members."""
    sets = math.comb(size - 1, level - 1)
    if model == "beta-factor":
        return 1 - factors[0] if level == 1 else factors[0]
    if model == "MGL":
        return math.prod(factors[: level - 1]) * (1 - [*factors, 0.0][level - 1]) / sets
    if model == "alpha-factor":  # non-staggered testing
        return level / sets * factors[level - 1] / sum(k * alpha for k, alpha in enumerate(factors, 1))
    return factors[level - 1]
