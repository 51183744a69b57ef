"""Looks for good real parameters for one design, with a model's sketch in place of the evaluator."""

from typing import NamedTuple

import numpy as np

from designer.language.columns import Columns
from designer.models.base import Outcome, Sketch
from designer.numerics.evolution import Population
from designer.study.axes import Axis, decode
from designer.study.evaluation import goals
from designer.study.evaluation.batches import fill_columns, measure_columns
from designer.study.problem import Problem

GRID = 128  # steps along a parameter that another model reads, so that its outcomes repeat
PROBES = 64  # settings, which show the span of each name that the model reads
SAMPLED = 0.35  # the share of the work that goes to settings from anywhere
GENERATIONS = 12  # that the rest is meant for
FEWEST, MOST = 32, 2048  # settings at a time
CHECKED = 4  # of the best new settings in each generation get a thorough estimate
FINDS = 2
VARIATIONS = 192  # of the starts, each with one parameter redrawn, that a glance tries
SAME = 0.002  # on the objective's scale, as a share of its extent


class Errand(NamedTuple):
    """`work` is counted in simulations. `rival` is the front's score at the design's price, and `extent` its range.

    A `glance` looks only near the starts, and only for what would come near the front.
    """

    model: str
    objective: int
    design: np.ndarray
    reals: list[int]
    starts: np.ndarray  # designs whose settings are worth a try, the likeliest first
    own: float  # the design's score
    rival: float
    extent: float
    work: float
    glance: bool
    seed: tuple[int, ...]


class Finds(NamedTuple):
    """`columns` are the parameters that could be varied."""

    designs: np.ndarray
    columns: list[int]
    work: float


class _Scores(NamedTuple):
    """The objective on the search's scale, as (settings,). It is infinite where a setting was given up."""

    plain: np.ndarray
    smoothed: np.ndarray
    pattern: np.ndarray


def scout(problem: Problem, strict: Problem, axes: list[Axis], errand: Errand) -> Finds:
    """It follows from its arguments alone, whichever worker has it."""
    ground = _Ground(problem, strict, axes, errand)
    if ground.sketch is None or not ground.columns:
        return Finds(errand.starts[:0], [], 0)
    return Finds(ground.designs(_Hunt(ground, ground.sketch, errand).run()), ground.columns, ground.sketch.work)


class _Ground:
    """`columns` are the parameters that the sketch can vary. A *position* gives each of them from 0 to 1."""

    def __init__(self, problem: Problem, strict: Problem, axes: list[Axis], errand: Errand) -> None:
        self.problem, self.axes, self.errand, self.columns = problem, axes, errand, errand.reals
        model, given = problem.models[errand.model], decode(axes, errand.design)
        self._before = [name for name in problem.evaluator.steps if name in problem.upstream(model.reads)]
        others = problem.upstream(name for each in problem.models.values() if each is not model for name in each.reads)
        self._on_grid = {at for at in errand.reals if axes[at].name in others}
        probes = self._inputs(self.designs(np.random.default_rng(0).random((PROBES, len(self.columns))))).arrays
        moving = {name: set(probes[name].tolist()) for name in model.reads if name in probes}
        moving = {name: values for name, values in moving.items() if len(values) > 1}
        spans = {name: (min(values), max(values)) for name, values in moving.items() if probes[name].dtype != object}
        scope = problem.evaluator.inputs(model.reads, given)
        self._own = problem.evaluator.outcome(model, scope)
        self.sketch = model.sketch(scope, spans, strict.evaluator.inputs(strict.models[model.name].reads, given))
        held = problem.upstream(moving.keys() - (self.sketch.names if self.sketch else ()))
        self.columns = [at for at in errand.reals if axes[at].name not in held]

    def designs(self, positions: np.ndarray) -> np.ndarray:
        designs = np.tile(self.errand.design, (len(positions), 1))
        for at, shares in zip(self.columns, positions.T):
            designs[:, at] = self.axes[at].from_unit(np.round(shares * GRID) / GRID if at in self._on_grid else shares)
        return designs

    def positions(self, designs: np.ndarray) -> np.ndarray:
        return np.column_stack([self.axes[at].to_unit(designs[:, at]) for at in self.columns])

    def _inputs(self, designs: np.ndarray) -> Columns:
        return fill_columns(self.problem, self.axes, designs, self._before)[0]

    def scores(self, sketch: Sketch, positions: np.ndarray, bar: float = np.inf, thorough: bool = False) -> _Scores:
        """A setting is given up once it is infeasible, or its smoothed score has reached the `bar`."""
        designs, alive = self.designs(positions), np.ones(len(positions), bool)
        found = _Scores(*np.full((3, len(designs)), np.inf))
        for estimate in sketch.estimates(self._inputs(designs), alive, thorough):
            rows = np.flatnonzero(alive)
            found.smoothed[rows], found.pattern[rows] = self._score(designs[rows], estimate.smoothed), estimate.pattern
            alive &= found.smoothed < bar
        if alive.any():
            found.plain[rows] = self._score(designs[rows], estimate.plain)
        found.plain[~alive] = found.smoothed[~alive] = np.inf
        return found

    def _score(self, designs: np.ndarray, outputs: dict[str, np.ndarray]) -> np.ndarray:
        problem, own = self.problem, {name: np.full(len(designs), value) for name, value in self._own.outputs.items()}
        known = {self.errand.model: Outcome(own | outputs, self._own.loads)}
        batch = measure_columns(problem, *fill_columns(problem, self.axes, designs, problem.evaluator.steps, known))
        scores = goals.on_search_scale(problem.objectives, batch.objectives)[:, self.errand.objective]
        return np.where((goals.excess(batch.loads) <= 0).all(axis=1), scores, np.inf)


class _Hunt:
    """`checked` lists the settings with a thorough estimate, each as (plain score, smoothed score, position)."""

    def __init__(self, ground: _Ground, sketch: Sketch, errand: Errand) -> None:
        self.ground, self.sketch, self.errand = ground, sketch, errand
        self.random, self.population = np.random.default_rng(errand.seed), Population(len(ground.columns))
        self.checked: list[tuple[float, float, np.ndarray]] = []

    def run(self) -> np.ndarray:
        """The positions that seem better than the design's own."""
        own = self._glance() if self.errand.glance else self._search()
        enough = own - SAME * self.errand.extent
        better = sorted((each for each in self.checked if each[0] < enough), key=lambda each: each[:2])
        return np.array([position for _, _, position in better[:FINDS]]).reshape(-1, len(self.ground.columns))

    def _glance(self) -> float:
        """Gives the score to beat. A parameter that made no difference to a start may be all that is wrong here."""
        errand, starts = self.errand, self.ground.positions(self.errand.starts)
        self.checked.append((errand.own, errand.own, self.ground.positions(errand.design[None])[0]))
        varied = starts[(self.random.random(VARIATIONS) ** 3 * len(starts)).astype(int)]
        varied[range(VARIATIONS), self.random.integers(starts.shape[1], size=VARIATIONS)] = self.random.random(
            VARIATIONS
        )
        for positions in np.array_split(np.vstack([np.unique(starts, axis=0), varied]), 4):
            if self.sketch.work < errand.work:
                self._try(positions)
        while self.sketch.work < errand.work and len(self.population.scores):
            self._try(self.population.trials(FEWEST, self.random))
        return errand.own

    def _search(self) -> float:
        """Gives the score to beat."""
        errand, sketch, axes = self.errand, self.sketch, len(self.ground.columns)
        self._check(self.ground.positions(errand.design[None]))
        own = self._best
        self._try(np.unique(self.ground.positions(errand.starts), axis=0))
        count, started = 4 * FEWEST, sketch.work
        while (left := started + SAMPLED * errand.work - sketch.work) > 0:
            count = self._try(self.random.random((count, axes)), left / 2 + SAMPLED * errand.work / 8)
        count, generation = 2 * FEWEST, 0
        while sketch.work < errand.work and (generation < 3 or self._best < errand.rival + errand.extent / 8):
            count = self._try(self.population.trials(count, self.random), errand.work / GENERATIONS / 1.5)
            generation += 1
        return own

    @property
    def _best(self) -> float:
        return min(plain for plain, _, _ in self.checked)

    def _try(self, positions: np.ndarray, next_work: float = 0) -> int:
        """Gives how many such settings that much work would pay for."""
        errand, before = self.errand, self.sketch.work
        bar = max(errand.rival, min(self._best, errand.rival + errand.extent)) + errand.extent / 3
        if errand.glance:
            bar = min(errand.own, errand.rival + errand.extent / 16)
        found = self.ground.scores(self.sketch, positions, min(bar, self.population.bar))
        each = max(self.sketch.work - before, 1) / len(positions)
        self.population.add(positions, found.smoothed, found.pattern)
        best = np.lexsort((found.smoothed, found.plain))[:CHECKED]
        if len(best := best[found.plain[best] < self._best - SAME * errand.extent / 2]):
            self._check(positions[best])
        return int(np.clip(next_work / each, FEWEST, MOST))

    def _check(self, positions: np.ndarray) -> None:
        found = self.ground.scores(self.sketch, positions, thorough=True)
        self.population.add(positions, found.smoothed, found.pattern)
        self.checked += zip(found.plain.tolist(), found.smoothed.tolist(), positions)
