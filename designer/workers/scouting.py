"""Looks for good real parameters for one design, with a model's sketch in place of the evaluator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.language.columns import Columns
from designer.models.base import Model, Outcome
from designer.study.axes import Axis, decode
from designer.study.evaluation import goals
from designer.study.evaluation.batches import fill_columns, measure_columns
from designer.study.problem import Problem

GRID = 128  # steps along a parameter that another model reads, so that its outcomes repeat
PROBES = 64


class Scores(NamedTuple):
    """The tuned objective on the search's scale, as (settings,). It is infinite where a setting was given up."""

    plain: np.ndarray
    smoothed: np.ndarray


class Scout:
    """`columns` are the parameters that it can vary. A *position* gives each of them from 0 to 1."""

    def __init__(
        self, problem: Problem, axes: list[Axis], model: Model, objective: int, design: np.ndarray, reals: Sequence[int]
    ) -> None:
        self.problem, self.axes, self.model, self.objective, self.design = problem, axes, model, objective, design
        self._before = [name for name in problem.evaluator.steps if name in problem.upstream(model.reads)]
        others = problem.upstream(name for each in problem.models.values() if each is not model for name in each.reads)
        self._on_grid, self.columns = {at for at in reals if axes[at].name in others}, list(reals)
        probes = self._inputs(self.designs(np.random.default_rng(0).random((PROBES, len(reals))))).arrays
        moving = [name for name in model.reads if name in probes and len(set(probes[name].tolist())) > 1]
        spans = {name: (probes[name].min(), probes[name].max()) for name in moving if probes[name].dtype != object}
        scope = problem.evaluator.inputs(model.reads, decode(axes, design))
        self.own = problem.evaluator.outcome(model, scope)
        self.sketch = model.sketch(scope, {name: (float(low), float(high)) for name, (low, high) in spans.items()})
        held = problem.upstream(set(moving) - self.sketch.names) if self.sketch else problem.reads
        self.columns = [at for at in reals if axes[at].name not in held]

    def designs(self, positions: np.ndarray) -> np.ndarray:
        designs = np.tile(self.design, (len(positions), 1))
        for at, shares in zip(self.columns, positions.T):
            designs[:, at] = self.axes[at].from_unit(np.round(shares * GRID) / GRID if at in self._on_grid else shares)
        return designs

    def positions(self, designs: np.ndarray) -> np.ndarray:
        return np.column_stack([self.axes[at].to_unit(designs[:, at]) for at in self.columns])

    def _inputs(self, designs: np.ndarray) -> Columns:
        return fill_columns(self.problem, self.axes, designs, self._before)[0]

    def scores(self, positions: np.ndarray, bar: float | np.ndarray = np.inf) -> Scores:
        """A setting is given up once it is infeasible, or its plain score has passed the `bar`."""
        assert self.sketch is not None
        designs, alive = self.designs(positions), np.ones(len(positions), bool)
        plain, smoothed = np.full((2, len(designs)), np.inf)
        for estimate in self.sketch.estimates(self._inputs(designs), alive):
            alive &= estimate.plain["unreliability"] < 1
            if alive.any():
                plain[alive] = self._score(designs, estimate.plain, alive)
                alive &= plain < bar
        if alive.any():
            smoothed[alive] = self._score(designs, estimate.smoothed, alive)
        return Scores(np.where(alive, plain, np.inf), smoothed)

    def _score(self, designs: np.ndarray, outputs: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
        problem, count = self.problem, int(rows.sum())
        columns = {name: outputs[name][rows] if name in outputs else np.full(count, own) for name, own in self.own.outputs.items()}
        known = {self.model.name: Outcome(columns, self.own.loads)}
        batch = measure_columns(problem, *fill_columns(problem, self.axes, designs[rows], problem.evaluator.steps, known))
        scores = goals.on_search_scale(problem.objectives, batch.objectives)[:, self.objective]
        return np.where((goals.excess(batch.loads) <= 0).all(axis=1), scores, np.inf)
