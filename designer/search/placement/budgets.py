"""Learns from the real evaluator which placements of a few guests miss a budget, and states that as clauses.

A function's failure depends on its applications' hosts only through their kinds, and through which of them are the
same host. That is a *pattern*. Each pattern is evaluated once, many functions to a design.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from designer.search.placement.packing import Clause, Packing

MOST_PATTERNS = 450  # of one constraint: two guests on 20 hosts that all differ
MOST_GUESTS = 6

Pattern = tuple[int, ...]  # an example of it: an option for each of the constraint's guests


def patterns(packing: Packing, guests: Sequence[int]) -> list[Pattern] | None:
    """All that `apart` and the offered hosts allow, or None where they are too many."""
    if len(guests) > MOST_GUESTS:
        return None
    offered, found = packing.offered[list(guests)], []
    parted = {frozenset(clause.together[0]) for clause in packing.apart_clauses()}
    for groups in _partitions(len(guests)):
        if any(frozenset((guests[a], guests[b])) in parted for g in groups for a, b in itertools.combinations(g, 2)):
            continue
        usable = [np.flatnonzero(offered[group].all(axis=0)) for group in groups]
        for kinds in itertools.product(*(np.unique(packing.kind[options]).tolist() for options in usable)):
            # No more choices than there are groups are ever needed to find each a host of its own.
            choices = [options[packing.kind[options] == kind] for options, kind in zip(usable, kinds)]
            choices = [each[np.unique(packing.host_of[each], return_index=True)[1][: len(groups)]] for each in choices]
            for chosen in itertools.product(*(each.tolist() for each in choices)):
                if len({packing.host_of[option] for option in chosen}) == len(groups):
                    option_at = {at: option for group, option in zip(groups, chosen) for at in group}
                    found.append(tuple(option_at[at] for at in range(len(guests))))
                    break
            if len(found) > MOST_PATTERNS:
                return None
    return found


def _partitions(size: int) -> Iterator[list[list[int]]]:
    if size == 0:
        yield []
        return
    for groups in _partitions(size - 1):
        yield [*groups, [size - 1]]
        for at, group in enumerate(groups):
            yield [*groups[:at], [*group, size - 1], *groups[at + 1 :]]


def learn(
    packing: Packing,
    local: Mapping[int, Sequence[int]],
    labels: Sequence[str],
    broken: Callable[[np.ndarray], np.ndarray],
    most_designs: int,
) -> dict[int, list[Clause]]:
    """The clauses of each constraint whose patterns are few enough.

    `broken` evaluates designs, and tells for each (design, constraint) whether the constraint is missed.
    """
    probes: list[dict[int, int]] = []
    asked: dict[int, tuple[list[Pattern], list[int]]] = {}
    for index, guests in local.items():
        listed = patterns(packing, guests)
        if listed and len(listed) <= most_designs:
            asked[index] = (listed, [_fit_in(packing, probes, dict(zip(guests, each))) for each in listed])
    if not probes:
        return {}
    missed = broken(np.array([packing.design(probe) for probe in probes]))
    return {
        index: list(_generalised(packing, labels[index], local[index], listed, missed[rows, index]))
        for index, (listed, rows) in asked.items()
    }


def _fit_in(packing: Packing, probes: list[dict[int, int]], wanted: dict[int, int]) -> int:
    """The first probe that can take these guests too, or a new one."""
    set_as = {packing.host_of[option]: option for option in wanted.values() if packing.settings[option]}
    for row, probe in enumerate(probes):
        if all(probe.get(guest, option) == option for guest, option in wanted.items()) and (
            not set_as or all(set_as.get(packing.host_of[option], option) == option for option in probe.values())
        ):
            probe.update(wanted)
            return row
    probes.append(wanted)
    return len(probes) - 1


def this_placement(packing: Packing, label: str, placement: Mapping[int, int]) -> Clause:
    return Clause(label, {guest: np.arange(len(packing.kind)) == option for guest, option in placement.items()})


def exactly(packing: Packing, label: str, guests: Sequence[int], pattern: Sequence[int]) -> Clause:
    """Forbids one pattern. For many guests, only this very placement of them."""
    if len(guests) > MOST_GUESTS:
        return this_placement(packing, label, dict(zip(guests, pattern)))
    clause = Clause(label, {guest: packing.kind == packing.kind[option] for guest, option in zip(guests, pattern)})
    for (one, on), (other, other_on) in itertools.combinations(zip(guests, pattern), 2):
        (clause.together if on == other_on else clause.separate).append((one, other))
    return clause


def _generalised(
    packing: Packing, label: str, guests: Sequence[int], listed: list[Pattern], fails: np.ndarray
) -> Iterator[Clause]:
    """Widens each failing pattern for as long as it takes in none that passes. Wide clauses make a tight program."""
    on = dict(zip(guests, np.array(listed, np.int64).reshape(len(listed), len(guests)).T))

    def matched(clause: Clause) -> np.ndarray:
        parts = [mask[on[guest]] for guest, mask in clause.within.items()]
        parts += [on[one] == on[other] for one, other in clause.together]
        parts += [on[one] != on[other] for one, other in clause.separate]
        return np.all([np.ones(len(listed), bool), *parts], axis=0)

    uncovered = fails.copy()
    while uncovered.any():
        clause = exactly(packing, label, guests, listed[int(uncovered.argmax())])
        for pairs in (clause.separate, clause.together):
            for pair in list(pairs):
                pairs.remove(pair)
                if not fails[matched(clause)].all():
                    pairs.append(pair)
        for guest in guests:
            for kind in np.unique(packing.kind).tolist():
                narrow = clause.within[guest]
                clause.within[guest] = narrow | (packing.kind == kind)
                if not fails[matched(clause)].all():
                    clause.within[guest] = narrow
            if clause.within[guest].all():
                del clause.within[guest]
        uncovered &= ~matched(clause)
        yield clause
