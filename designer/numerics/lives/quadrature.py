"""Integrals over time and sums over flights, refined until their estimated error is small in relative terms."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from designer.language.errors import DesignerError

TOLERANCE = 1e-7
_CAUTION = 4  # on the guess that an error shrinks as much with the last doubling of the nodes as with the one before
MOST_PANELS = 2_000_000
MOST_ROUNDS = 200
FLIGHT_NODES = 9
_SUMMED_WHOLE = 12  # Up to this many flights are not worth a rule.


class Panels(NamedTuple):
    """Pieces of stretches: each begins `offsets` after its stretch's start. All are (panels,)."""

    starts: np.ndarray
    offsets: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray

    def chosen(self, which: np.ndarray) -> "Panels":
        return Panels(*(column[which] for column in self))

    def cut(self, first_lengths: np.ndarray) -> "Panels":
        first = self._replace(lengths=first_lengths)
        second = self._replace(offsets=self.offsets + first_lengths, lengths=self.lengths - first_lengths)
        return joined([first, second])


def joined(parts: list[Panels]) -> Panels:
    return Panels(*map(np.concatenate, zip(*parts)))


def _nested_weights(nodes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """(3, nodes): on every node in [-1, 1], every second and every fourth, weights that give each T_k its total."""
    weights = np.zeros((3, len(nodes)))
    for row, step in enumerate((1, 2, 4)):
        used = nodes[::step]
        weights[row, ::step] = np.linalg.solve(chebyshev.chebvander(used, len(used) - 1).T, totals[: len(used)])
    return weights


@functools.cache
def integral_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Clenshaw and Curtis's rule on [0, 1], for 4k + 1 nodes: these, ends included, and the three sets of weights."""
    nodes = chebyshev.chebpts2(count)
    means = np.array([0.0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)])
    return (nodes + 1) / 2, _nested_weights(nodes, means)


@functools.lru_cache(maxsize=4096)
def sum_rule(terms: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for a sum over 0 .. terms - 1, on the whole numbers nearest to those nodes."""
    if terms <= _SUMMED_WHOLE:
        return np.arange(terms, dtype=float), np.ones((3, terms))
    ranks = np.arange(FLIGHT_NODES)
    nodes = np.rint(integral_rule(FLIGHT_NODES)[0] * (terms - 1)).clip(ranks, terms - 1 - ranks[::-1])
    totals = np.array([_sum_of_polynomial(degree, terms) for degree in range(FLIGHT_NODES)])
    return nodes, _nested_weights(2 * nodes / (terms - 1) - 1, totals)


def flights_in(panels: Panels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For panels that count flights: the flights to look at, their (3, flights) weights, their panels."""
    counts, rule_of = np.unique(panels.lengths, return_inverse=True)
    nodes, weights = np.full((len(counts), _SUMMED_WHOLE), np.nan), np.zeros((3, len(counts), _SUMMED_WHOLE))
    for index, (some, their_weights) in enumerate(map(sum_rule, counts.astype(int).tolist())):
        nodes[index, : len(some)], weights[:, index, : len(some)] = some, their_weights
    panel_of, rank = np.nonzero(~np.isnan(nodes)[rule_of])
    nodes, weights = nodes[rule_of[panel_of], rank], weights[:, rule_of[panel_of], rank]
    return (panels.starts + panels.offsets)[panel_of] + nodes, weights * panels.weights[panel_of], panel_of


def _sum_of_polynomial(degree: int, terms: int) -> float:
    """T_degree summed over `terms` equally spaced points from -1 to 1, by Euler and Maclaurin: exact here."""
    if degree % 2:
        return 0.0
    spacing = 2 / (terms - 1)
    total, derivative = (terms - 1) / (1 - degree**2) + 1, 1.0
    corrections = {1: 1 / 12, 3: -1 / 720, 5: 1 / 30240, 7: -1 / 1209600}  # B_2k / (2k)!
    for order in range(1, degree):
        derivative *= (degree**2 - (order - 1) ** 2) / (2 * order - 1)  # of this order, at 1
        total += 2 * corrections.get(order, 0.0) * spacing**order * derivative
    return total


def refined(
    panels: Panels, estimate: Callable[[Panels], np.ndarray], first_part: Callable[[Panels], np.ndarray]
) -> tuple[np.ndarray, Panels]:
    """The totals, and the panels that gave them.

    `estimate` gives (3, ..., panels): each panel's part of each total by the three rules, the finest first.
    `first_part` gives the length at which to cut a panel that is not good enough.
    """
    kept: list[Panels] = []
    total, count = np.zeros(()), 0
    for _ in range(MOST_ROUNDS):
        fine, coarse, coarsest = estimate(panels)
        if (count := count + len(panels.starts)) > MOST_PANELS or not np.isfinite(fine).all():
            break
        step = np.abs(fine - coarse)
        error = step * np.minimum(1.0, _CAUTION * step / (np.abs(coarse - coarsest) + 1e-300))
        # Half of the error allowed goes by a panel's own size, and half is shared equally.
        whole = np.abs(total + fine.sum(axis=-1))[..., None]
        allowed = TOLERANCE / 2 * (np.abs(fine) + whole / count) + 1e-300
        rough = (error > allowed) & (error.sum(axis=-1, keepdims=True) > allowed.sum(axis=-1, keepdims=True))
        rough = rough.reshape(-1, rough.shape[-1]).any(axis=0)
        total = total + fine[..., ~rough].sum(axis=-1)
        kept.append(panels.chosen(~rough))
        if not rough.any():
            return total, joined(kept)
        panels = panels.chosen(rough)
        panels = panels.cut(first_part(panels))
    raise DesignerError("an average over time does not reach six digits. Check the sizes of the rates and intervals.")
