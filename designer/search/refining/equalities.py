"""Moves designs onto the constraints that equate real numbers, which no sample meets by chance.

Each takes the shortest step that would meet them if they were linear: Newton's method, with slopes from finite
differences at the start and Broyden's update after that. Positions run from 0 to 1 along each axis.
"""

from collections.abc import Callable, Sequence

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.study.evaluation import goals
from designer.study.space.designs import Space

NUDGE = 1e-6
LONGEST_STEP = 0.5
MOST_STEPS = 25


class Equalities:
    """`indices` are the `==` constraints that real parameters move, and `columns` are those parameters."""

    def __init__(self, space: Space, ledger: Ledger) -> None:
        self.space, self.ledger = space, ledger
        self.indices, self.columns = list[int](), list[int]()
        for index, constraint in enumerate(space.problem.constraints.values()):
            feeding = space.feeding(constraint.used.names + constraint.allowed.names) if constraint.equality else []
            if reals := [at for at in feeding if space.axes[at].kind == "real"]:
                self.indices.append(index)
                self.columns = sorted({*self.columns, *reals})

    def residuals(self, ids: int | Sequence[int] | np.ndarray) -> np.ndarray:
        return goals.residual(self.ledger.loads[ids][..., self.indices, :])

    def worth_moving(self, since: int, most: int) -> list[int]:
        """Of the designs from `since` on that miss an equality, those that promise most, or else miss the least."""
        ledger, ids = self.ledger, np.arange(since, self.ledger.size)
        ids = ids[(np.abs(self.residuals(ids)) > 0).any(axis=1)]
        pressures = np.maximum(goals.pressure(ledger.loads[ids]), 0)
        if len(ledger.best):
            front = ledger.scaled(ledger.best)
            pressures[:, self.indices] = 0
            gain = pareto.margins(ledger.scaled(ids) / pareto.spans(front), front / pareto.spans(front))
            return ids[np.argsort(pressures.sum(axis=1) - gain, kind="stable")[:most]].tolist()
        return ids[np.argsort(pressures.sum(axis=1), kind="stable")[:most]].tolist()

    def meet(self, starts: Sequence[int], judge: Callable[[np.ndarray], np.ndarray]) -> None:
        """`judge` evaluates designs and gives their ids. Known ones cost nothing, so a resume retraces its steps."""
        axes, count = [self.space.axes[at] for at in self.columns], len(self.columns)
        designs = self.ledger.designs[list(starts)]
        positions = np.column_stack([axis.to_unit(designs[:, at]) for axis, at in zip(axes, self.columns)])

        def residuals_at(designs: np.ndarray, positions: np.ndarray) -> np.ndarray:
            moved = designs.copy()
            moved[:, self.columns] = np.column_stack([axis.from_unit(each) for axis, each in zip(axes, positions.T)])
            return self.residuals(judge(self.space.canonical(moved)))

        residuals = self.residuals(list(starts))  # (designs, equalities)
        nudges = np.where(positions > 0.5, -NUDGE, NUDGE)
        nudged = (positions[:, None] + nudges[:, None] * np.eye(count)).reshape(-1, count)
        changes = residuals_at(np.repeat(designs, count, axis=0), nudged).reshape(len(designs), count, -1)
        slopes = ((changes - residuals[:, None]) / nudges[:, :, None]).transpose(0, 2, 1)  # (designs, equalities, axes)
        for _ in range(MOST_STEPS):
            going = residuals.any(axis=1) & np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=1)
            steps = np.zeros_like(positions)
            for row in np.flatnonzero(going).tolist():
                steps[row] = _step(positions[row], slopes[row], residuals[row])
            going = (steps**2).sum(axis=1) > 0
            if not going.any():
                return
            designs, slopes, residuals, steps = designs[going], slopes[going], residuals[going], steps[going]
            positions = positions[going] + steps
            before, residuals = residuals, residuals_at(designs, positions)
            surprise = residuals - before - np.einsum("dea,da->de", slopes, steps)
            slopes = slopes + surprise[:, :, None] * (steps / (steps**2).sum(axis=1, keepdims=True))[:, None]


def _step(position: np.ndarray, slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """An axis that would leave its range stops at its end, and the others make up for it."""
    sizes = np.abs(slopes).max(axis=1, keepdims=True)
    sizes[sizes == 0] = 1  # Each equality on its own scale, so that none is lost as rounding beside another.
    slopes, residuals = slopes / sizes, residuals / sizes[:, 0]
    step, free = np.zeros(len(position)), np.ones(len(position), bool)
    while free.any():
        step[free] = np.linalg.lstsq(slopes[:, free], -residuals - slopes[:, ~free] @ step[~free], rcond=1e-9)[0]
        within = np.clip(position + step, 0, 1) - position
        outside = free & ((position + step < 0) | (position + step > 1))
        step, free = within, free & ~outside
        if not outside.any():
            break
    return step * min(1.0, LONGEST_STEP / (np.abs(step).max() or 1.0))
