"""Asks Optuna for the next batch of designs.

The sampler is seeded from the seed and the number of designs so far, and learns only from the ledger. So a resumed
run asks for the same designs as an unbroken one, with any number of workers, and a batch's cost does not grow.
"""

import datetime
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from designer.results.ledger import SAMPLING, Ledger
from designer.study.axes import Axis
from designer.study.evaluation import goals
from designer.study.plan import Plan
from designer.study.space.designs import Space

BATCH = {"nsga2": 50, "tpe": 16, "random": 50}
TPE_HISTORY = 500


def _distribution(axis: Axis) -> BaseDistribution:
    if axis.kind == "real":
        return FloatDistribution(axis.low, axis.high, log=axis.log)
    size = int(axis.size)
    return CategoricalDistribution(range(size)) if axis.kind == "choice" else IntDistribution(0, size - 1)


class _OneGeneration(optuna.samplers.NSGAIISampler):
    """NSGA-II on a given population. The stock sampler searches every earlier trial for it, at every ask."""

    def __init__(self, seed: int, space: dict[str, BaseDistribution], population: list[FrozenTrial]) -> None:
        super().__init__(population_size=BATCH["nsga2"], seed=seed)
        self.space, self.population = space, population
        self.parents: list[FrozenTrial] = []

    def get_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self.population

    def get_parent_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self.parents

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return self.space


class Sampling:
    def __init__(self, space: Space, ledger: Ledger, plan: Plan) -> None:
        self.space, self.ledger, self.plan = space, ledger, plan
        self.batch = max(BATCH[plan.sampler], plan.batch)
        self.distributions = {space.axes[at].name: _distribution(space.axes[at]) for at in space.varied}

    def propose(self, most: int, asked_for: Callable[[np.ndarray], None]) -> tuple[np.ndarray, dict[str, Any]]:
        """New designs, and the note to store with them. TPE is slow, so `asked_for` gets each of its designs early."""
        random = np.random.default_rng([self.plan.seed, self.ledger.size])
        designs = np.tile(self.space.lowest, (min(most, self.batch), 1))
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
                study, note = self._study(int(random.integers(2**31)))
                for design in designs:
                    params = self._ask(study)
                    design[self.space.varied] = [params[name] for name in self.distributions]
                    if self.plan.sampler == "tpe":
                        asked_for(self.space.canonical(design[None])[0])
        finally:
            optuna.logging.set_verbosity(verbosity)
        return self._made_new(self.space.canonical(designs), random), note

    def _ask(self, study: optuna.Study) -> dict[str, Any]:
        if not isinstance(study.sampler, _OneGeneration):
            return study.ask(self.distributions).params
        # The child as the sampler made it: suggesting each parameter in turn would check and copy them all again.
        child = dict(study.ask().relative_params)
        for name in (name for name in self.distributions if name not in child):
            child[name] = study.sampler.sample_independent(
                study, study.sampler.parents[0], name, self.distributions[name]
            )
        return child

    def _study(self, seed: int) -> tuple[optuna.Study, dict[str, Any]]:
        ledger = self.ledger
        study = optuna.create_study(
            directions=["minimize"] * len(ledger.objectives), sampler=optuna.samplers.RandomSampler(seed)
        )
        if self.plan.sampler == "tpe":
            study.sampler = optuna.samplers.TPESampler(seed=seed, constant_liar=True)
            recent = np.arange(max(0, ledger.size - TPE_HISTORY), ledger.size)
            study.add_trials(self._trials(np.union1d(ledger.best[:TPE_HISTORY], recent)))
        elif self.plan.sampler == "nsga2" and ledger.count(SAMPLING) >= BATCH["nsga2"]:
            last = next((entry for entry in reversed(ledger.entries) if "parents" in entry.note), None)
            parents, since = (last.note["parents"], last.note["since"]) if last else ([], 0)
            newcomers = np.arange(since, min(ledger.size, since + 4 * self.batch))
            if ledger.size > since + len(newcomers):  # A refinement lies between.
                newcomers = np.union1d(newcomers, ledger.best)
            population = self._trials(np.union1d(parents, newcomers).astype(int))
            study.sampler = sampler = _OneGeneration(seed, self.distributions, population)
            sampler.parents = sampler.select_parent(study, 1)
            return study, {"parents": [trial.number for trial in sampler.parents], "since": ledger.size}
        return study, {}

    def _trials(self, ids: np.ndarray) -> list[FrozenTrial]:
        """A design that failed counts as the least feasible, so the sampler learns to avoid its like."""
        ledger, trials, now = self.ledger, [], datetime.datetime.now()
        values = ledger.scaled(ids)
        values = np.where(np.isnan(values), np.nan_to_num(values, nan=-1e99).max(axis=0, initial=-1e99), values)
        pressures = np.nan_to_num(goals.pressure(ledger.loads[ids]), nan=1e3)
        for design, objectives, pressure in zip(ids.tolist(), values.tolist(), pressures.tolist()):
            codes = zip(self.distributions.items(), ledger.designs[design, self.space.varied].tolist())
            params = {name: code if isinstance(d, FloatDistribution) else int(code) for (name, d), code in codes}
            trial = FrozenTrial(
                design, TrialState.COMPLETE, None, now, now, params, self.distributions, {}, {}, {}, design,
                values=objectives,
            )  # fmt: skip
            # The samplers only ever add up the violations, and TPE does so again for each parameter of each trial.
            trial.set_constraint("all", sum(each for each in [1e3 * (design in ledger.errors), *pressure] if each > 0))
            trials.append(trial)
        return trials

    def _made_new(self, designs: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """A repeated design has one parameter after another redrawn until it is new."""
        taken: set[bytes] = set()
        found = []
        for _ in range(200):
            fresh = [len(self.ledger.unseen(design[None], taken)) > 0 for design in designs]
            found.append(designs[fresh])
            designs = designs[np.logical_not(fresh)]
            if not len(designs):
                break
            for design, column in zip(designs, random.choice(self.space.varied, len(designs))):
                axis = self.space.axes[column]
                design[column] = axis.from_unit(random.random()) if axis.kind == "real" else random.integers(axis.size)
            designs = self.space.canonical(designs)
        return np.vstack(found)
