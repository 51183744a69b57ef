"""Guesses which designs will improve the front, so that a small budget goes where it promises most."""

import numpy as np

from designer.results import pareto
from designer.results.ledger import REFINING, Ledger
from designer.study.axes import Axis
from designer.study.evaluation import goals

MOST_EXAMPLES = 400
MOST_RECENT = 1000
NOISE = 1e-3  # of the variance
OPTIMISM = 1.0  # standard deviations
BEYOND_THE_BEST = 0.1
NEAR = 0.1  # of the front's extent


def most_promising(ledger: Ledger, candidates: np.ndarray, count: int) -> np.ndarray:
    """A Gaussian process predicts each objective and constraint. Each pick is then assumed to turn out as hoped."""
    ids = np.flatnonzero(~np.isnan(ledger.values).any(axis=1))
    points = ledger.scaled(ids)
    front = ledger.scaled(ledger.best) if len(ledger.best) else points
    scale = pareto.spans(front if len(front) > 1 else points)
    if len(ids) > MOST_EXAMPLES:
        ids = ids[np.argsort(-pareto.margins(points / scale, front / scale), kind="stable")[:MOST_EXAMPLES]]
    # Hopeless designs are clipped: how hopeless they are says nothing about the front.
    objectives = np.clip(ledger.scaled(ids), front.min(axis=0) - scale, front.max(axis=0) + scale / 2) / scale
    targets = np.hstack([objectives, goals.pressure(ledger.loads[ids]).clip(-1, 1)])
    varied = [at for at, axis in enumerate(ledger.axes) if axis.size > 1]
    mean, spread = predict(ledger.axes, varied, ledger.designs[ids], targets, candidates)
    hoped, axes = mean - OPTIMISM * spread, front.shape[1]
    penalty = np.maximum(mean - spread / 2, 0)[:, axes:].sum(axis=1)
    mean, front = mean[:, :axes], front / scale
    # Most objectives have a floor, which the process cannot know: hope beyond the best so far is discounted.
    hoped = np.maximum(hoped[:, :axes], front.min(axis=0) + BEYOND_THE_BEST * (hoped[:, :axes] - front.min(axis=0)))
    gain = pareto.margins(hoped, front) if len(ledger.best) else np.zeros(len(hoped))
    crowd = _crowding(mean, points[len(points) - min(ledger.count(REFINING), len(points), MOST_RECENT) :] / scale)
    chosen = []
    for _ in range(min(count, len(candidates))):
        promise = gain - penalty
        chosen.append(int(np.argmax(np.where(promise > 0, promise / (1 + crowd), promise))))
        if len(ledger.best):
            gain = np.minimum(gain, pareto.margins(hoped, mean[None, chosen[-1]]))
        crowd += _crowding(mean, mean[None, chosen[-1]])
        gain[chosen[-1]] = -np.inf
    return candidates[chosen]


def _crowding(points: np.ndarray, tried: np.ndarray) -> np.ndarray:
    """About how many tries ended near each point. It keeps one stretch of the front from taking the whole budget."""
    if points.shape[1] == 1:
        return np.zeros(len(points))
    return np.exp(-((points[:, None] - tried) ** 2).sum(axis=2) / NEAR**2).sum(axis=1)


def _covariance(axes: list[Axis], columns: list[int], one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """(one, other): half from the effects of single parameters, and half from their interplay."""
    separate, distance = np.zeros((len(one), len(other))), np.zeros((len(one), len(other)))
    for at in columns:
        values, which = np.unique(one[:, at], return_inverse=True)
        if axes[at].kind == "choice":
            apart = values[:, None] != other[:, at]
        else:
            apart = (axes[at].to_unit(values)[:, None] - axes[at].to_unit(other[:, at])) ** 2
        separate += np.exp(-4.0 * apart)[which]
        distance += apart[which]
    return (separate / len(columns) + np.exp(-2 * distance / np.sqrt(len(columns)))) / 2


def predict(
    axes: list[Axis], columns: list[int], known: np.ndarray, targets: np.ndarray, asked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation, each (asked, targets), from these columns of the known designs."""
    inverse = np.linalg.inv(_covariance(axes, columns, known, known) + NOISE * np.eye(len(known)))
    cross, centre = _covariance(axes, columns, asked, known), targets.mean(axis=0)
    weights = inverse @ (targets - centre)
    # Each target's own scale of surprise, by maximum likelihood: a cost that adds up gets almost none.
    size = np.sqrt(np.maximum(((targets - centre) * weights).mean(axis=0), 0))
    unexplained = np.sqrt(np.maximum(1 - ((cross @ inverse) * cross).sum(axis=1), 0))
    return centre + cross @ weights, unexplained[:, None] * size
