"""Expands an Open-PSA common-cause group into one independent event for each set of members that fail together."""

import itertools
import math
from collections.abc import Iterator
from functools import partial

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.readers.markup import Element
from designer.models.blocks.events import Event
from designer.models.blocks.open_psa.definitions import Definition, content, only_child, refuse
from designer.models.blocks.open_psa.formulas import Formulas, combined
from designer.models.lifetimes import Chances

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
MOST_MEMBERS = 12


def expand(group: Definition, members: list[str], formulas: Formulas) -> Iterator[tuple[tuple[str, ...], Event]]:
    element, size = group.element, len(members)
    model = element.required("model")
    if model not in MODELS:
        raise element.error(f"the common-cause model '{model}' is not supported. {suggest(model, MODELS)}")
    if size < 2 or (size > MOST_MEMBERS and model != "beta-factor"):
        raise element.error(f"a group has at least 2 members, and at most {MOST_MEMBERS} unless it is beta-factor.")
    distribution = element.child("distribution")
    if distribution is None:
        raise element.error("the group has no <distribution>. Add it.")
    whole, total = formulas.law(only_child(distribution, "expression"), group.scope)
    given = [formulas.formula(only_child(each, "expression"), group.scope) for each in _factors(element, model, size)]
    inputs = combined(whole.value, [whole, *given])

    def chances(level: int, scope: Scope, time: float) -> Chances:
        factors = [factor.value(scope, time) for factor in given]
        if not all(0 <= factor <= 1 for factor in factors):
            raise element.error(f"every factor lies between 0 and 1, but they are {factors}.")
        if model in ("alpha-factor", "phi-factor") and abs(sum(factors) - 1) > (0.01 if model[0] == "a" else 1e-4):
            raise element.error(f"the factors must sum to 1, not {sum(factors):g}.")
        failed = _share(model, factors, level, size) * total(scope, time)[0]
        return failed, 1 - failed

    highest = len(given) + (model == "MGL")
    for level in (1, size) if model == "beta-factor" else range(1, highest + 1):
        for together in itertools.combinations(members, level):
            name = together[0] if level == 1 else f"{group.name}[{' + '.join(together)}]"
            yield together, Event(name, partial(chances, level), lambda scope: None, inputs.reads, inputs.timed)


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


def _share(model: str, factors: list[float], level: int, size: int) -> float:
    """The share of one member's failure probability that falls on one particular set of `level` members."""
    sets = math.comb(size - 1, level - 1)
    if model == "beta-factor":
        return 1 - factors[0] if level == 1 else factors[0]
    if model == "MGL":
        return math.prod(factors[: level - 1]) * (1 - [*factors, 0.0][level - 1]) / sets
    if model == "alpha-factor":  # non-staggered testing
        return level / sets * factors[level - 1] / sum(k * alpha for k, alpha in enumerate(factors, 1))
    return factors[level - 1]
