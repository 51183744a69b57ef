"""Says what is short, once the integer program has shown that nothing fits."""

import math
from collections.abc import Callable, Collection

import numpy as np

from designer.language.errors import listing
from designer.search.placement.packing import ROUNDING, Packing


def shortage(packing: Packing, rules: list[str], impossible: Callable[[Collection[str]], bool]) -> str:
    """`impossible` tells whether these rules alone are proved to leave no placement."""
    return _plain_shortage(packing) or _in_words(_conflict([], rules, impossible))


def _plain_shortage(packing: Packing) -> str:
    for resource, demand, capacity in zip(packing.resources, packing.demand.T, packing.capacity.T):
        roomiest = np.where(packing.offered, capacity, 0).max(axis=1)
        for guest in np.flatnonzero(demand > roomiest * (1 + ROUNDING)).tolist():
            return (
                f"'{packing.guests[guest]}' demands {demand[guest]:g} of {resource}, "
                f"and none of its hosts has more than {roomiest[guest]:g}."
            )
        total = math.fsum(capacity[packing.options_of(host)].max() for host in range(len(packing.hosts)))
        if demand.sum() > total * (1 + ROUNDING):
            return f"the applications demand {demand.sum():g} of {resource}, and all the hosts have {total:g}."
    for label, group in packing.apart.items():
        if len(set(group)) < len(group):
            return f"{label} parts applications whose host is the same parameter."
        if (hosts := int((packing.codes[group] >= 0).any(axis=0).sum())) < len(group):
            return f"{label} needs {len(group)} hosts, and its applications are offered {hosts}."
    return ""


def _conflict(kept: list[str], rules: list[str], impossible: Callable[[Collection[str]], bool]) -> list[str]:
    """Few of the `rules` that, with those `kept`, are still impossible: Junker's QuickXplain, which halves the list."""
    if len(rules) <= 1:
        return rules
    first, second = rules[: len(rules) // 2], rules[len(rules) // 2 :]
    from_second = [] if impossible(kept + first) else _conflict(kept + first, second, impossible)
    if from_second and impossible(kept + from_second):
        return from_second
    return _conflict(kept + from_second, first, impossible) + from_second


def _in_words(rules: list[str]) -> str:
    if len(rules) == 1:
        return f"no placement meets {rules[0]}."
    return f"no placement meets all of these together: {listing(rules, 20)}."
