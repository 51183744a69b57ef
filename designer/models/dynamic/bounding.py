"""Decides which sequences to extend: all of them down to `depth`, or the likeliest until the bounds are close."""

from typing import NamedTuple

import numpy as np

from designer.models.dynamic.pricing import Pricing
from designer.models.dynamic.verdicts.exploration import Exploration


class Extent(NamedTuple):
    depth: float  # infinite where it is not given
    gap: float | None
    most: int  # sequences, as if none were lumped


def explore(exploration: Exploration, extent: Extent, rates: np.ndarray, time: float) -> bool:
    """Whether it reached its end within the most sequences. `rates` are (failures, 1)."""
    verdicts = exploration.verdicts
    while len(rows := np.flatnonzero(verdicts.open & (verdicts.length < extent.depth))):
        room = extent.most - verdicts.alike[1:].sum()
        if extent.gap is not None:
            rows = _likeliest(exploration, rows, extent.gap, room, rates, time)
        if exploration.children_count(rows).sum() > room:
            return False
        if not len(rows):
            break
        exploration.extend(rows, extent.depth)
    return True


def _likeliest(
    exploration: Exploration, rows: np.ndarray, gap: float, room: float, rates: np.ndarray, time: float
) -> np.ndarray:
    """Equally likely sequences are extended together, so the result does not depend on which were lumped.

    Gives none once the gap is reached, and more than there is room for only if even the likeliest do not fit.
    """
    verdicts, pricing, times = exploration.verdicts, Pricing(exploration.events, exploration.verdicts), np.array([time])
    figures = pricing.figures(rates, times)
    truncated, upper = min(figures.truncated[0], figures.upper[0] - figures.lower[0]), figures.upper[0]
    escapes = pricing.chances(rates, times).left[rows, 0]
    if truncated <= gap * upper or not escapes.any():
        return rows[:0]
    with np.errstate(divide="ignore"):
        level = np.unique(np.round(-np.log(escapes), 6), return_inverse=True)[1]
    gained = np.cumsum(np.bincount(level, escapes * verdicts.alike[rows]))
    cost = np.cumsum(np.bincount(level, exploration.children_count(rows)))
    # Aim a little inside the gap, and leave the last hundredth, which is spread over very many sequences.
    wanted = int(np.searchsorted(gained, min(truncated - 0.9 * gap * upper, 0.99 * gained[-1])))
    affordable = int(np.searchsorted(cost, room, "right")) - 1
    return rows[level <= max(0, min(wanted, affordable))]
