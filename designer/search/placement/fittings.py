"""A *fitting* is a set of options to pack onto: which hosts are fitted, and as what type."""

from collections.abc import Iterable, Iterator

import numpy as np

from designer.search.placement.packing import ROUNDING, Packing

Fitting = tuple[int, ...]


def fitting_of(packing: Packing, options: Iterable[int]) -> Fitting:
    """The one form that all swaps of alike hosts share."""
    variant = {packing.host_of[each]: each - packing.options_of(packing.host_of[each])[0] for each in options}
    found = []
    for group in packing.alike:
        variants = sorted((variant[host] for host in group if host in variant), reverse=True)
        found += [int(packing.options_of(host)[number]) for host, number in zip(group, variants)]
    return tuple(sorted(found))


def neighbours(packing: Packing, fitting: Fitting) -> Iterator[Fitting]:
    """One host fewer, one more, or one exchanged for another type."""
    fewer = [fitting_of(packing, set(fitting) - {o}) for o in fitting if not packing.always_fitted[packing.host_of[o]]]
    for kept in dict.fromkeys([*fewer, fitting]):
        yield kept
        fitted = set(packing.host_of[list(kept)].tolist())
        for group in packing.alike:
            if (free := next((host for host in group if host not in fitted), None)) is not None:
                yield from (fitting_of(packing, [*kept, option]) for option in packing.options_of(free).tolist())


def has_room(packing: Packing, fitting: Fitting) -> bool:
    """Whether the totals allow it, which is far from enough."""
    options = list(fitting)
    enough = packing.capacity[options].sum(axis=0) * (1 + ROUNDING) >= packing.demand.sum(axis=0)
    widest = max(map(len, packing.apart.values()), default=1)
    return bool(np.all(enough) and len(options) >= widest and packing.offered[:, options].any(axis=1).all())
