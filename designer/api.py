"""The Python interface."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from designer.language.errors import StudyError
from designer.results.rows import parameters_in_row
from designer.study.evaluation.evaluator import Evaluation
from designer.study.problem import Problem
from designer.study.reading.source import Source

if TYPE_CHECKING:
    import optuna
    import pandas

    from designer.results.run import Run

__all__ = ["Evaluation", "Results", "Study", "load", "open_results"]


def _as_mapping(given: Any, argument: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "keys"):
        raise StudyError(f"`{argument}` maps names to values, such as {{'sensors': 3}}, but {given!r:.60} is given.")
    return {} if given is None else dict(given)


def load(study: str | os.PathLike[str] | Mapping[str, Any], settings: Mapping[str, Any] | None = None) -> "Study":
    """Read and check a study, from a file or a mapping. `settings` replace values or fix parameters, as --set does.

    Raises StudyError for a mistake in it.
    """
    problem = Problem(Source.of(study, _as_mapping(settings, "settings")))
    for warning in problem.warnings:
        warnings.warn(warning, stacklevel=2)
    return Study(problem)


def open_results(directory: str | os.PathLike[str]) -> "Results":
    """Read a results folder, also while a run is writing to it. No code of the study runs."""
    from designer.results.run import Run

    return Results(Run.open(Path(directory)))


class Study:
    """Made by `load`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.name = problem.name

    def _design(self, design: Mapping[str, Any] | None) -> tuple[Problem, dict[str, Any]]:
        problem, given = self._problem, _as_mapping(design, "design")
        if "id" in given and "id" not in problem.known:  # A row of results, whose other columns are outputs.
            given, doubts = parameters_in_row(problem, given)
            for doubt in doubts:
                warnings.warn(doubt, stacklevel=3)
        if values := {name: given.pop(name) for name in list(given) if name in problem.values}:
            settings = {**problem.source.settings, **Source.plain(values)}
            problem = Problem(dataclasses.replace(problem.source, settings=settings))
        return problem, problem.accept(given)

    def evaluate(self, design: Mapping[str, Any] | None = None) -> Evaluation:
        """One design. Parameters that `design` leaves out take their defaults; it may also replace values.

        It may be a row of `Results.front` or `Results.trials`, of which only the parameters are read.
        """
        problem, parameters = self._design(design)
        return problem.evaluator.evaluate(parameters, lazily=True)

    def explain(self, design: Mapping[str, Any] | None = None) -> "dict[str, dict[str, pandas.DataFrame]]":
        """Each model's tables and curves for one design, by model and then by title."""
        from designer.report.columns import section_frame

        problem, parameters = self._design(design)
        explanation = problem.evaluator.explain(parameters)
        return {model: {each.title: section_frame(each) for each in found} for model, found in explanation.items()}

    def run(
        self,
        trials: int | None = None,
        *,
        refine: int | None = None,
        seed: int | None = None,
        out: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        rechecks: int | None = None,
        update: bool = False,
    ) -> "Results":
        """Search, or resume what is in `out`. The arguments are those of `designer run`; `timeout` is in seconds.

        Without `out`, each version of a study gets a folder of its own under `results`. With `update`, a
        version that has none yet starts from a copy of the latest.
        """
        from designer.results.folders import default_folder, start_from_latest
        from designer.results.run import recheck_warnings
        from designer.results.storing.manifest import fingerprint
        from designer.running.folder import run_into_folder
        from designer.study.plan import Plan

        plan = Plan.of(self._problem, trials, refine, seed, rechecks)
        directory = Path(out or f"{default_folder(self.name)}-{fingerprint(self._problem, plan.seed)}")
        if update and not out:
            start_from_latest(directory)
        for warning in recheck_warnings(self._problem.kept_from_recheck):
            warnings.warn(warning, stacklevel=2)
        run = run_into_folder(self._problem, plan, directory, timeout, workers, scheduler, update=update)
        if run.status == "interrupted":
            raise KeyboardInterrupt(f"what was done is in '{directory}'")
        return Results(run)


class Results:
    """Made by `Study.run` and `open_results`. `exact` is true only where the whole space was evaluated."""

    def __init__(self, run: "Run") -> None:
        self._run = run
        self.directory = run.directory.absolute()
        self.status = run.status
        self.exact = run.status == "exact"
        self.remarks = [*run.remarks(), *run.stress_warnings()]

    @cached_property
    def front(self) -> "pandas.DataFrame":
        """One row for each design on the front: its id, objectives, parameters and outputs."""
        from designer.report.columns import columns, frame

        return frame(columns(self._run, self._run.front))

    @cached_property
    def trials(self) -> "pandas.DataFrame":
        """One row for each evaluated design, with its phase, violations, and the reason where it failed."""
        from designer.report.columns import frame, trial_columns

        return frame(trial_columns(self._run))

    @cached_property
    def optuna_study(self) -> "optuna.Study":
        """A copy in memory: changing it does not change the folder."""
        from designer.results.journal import study_in_memory

        return study_in_memory(self._run.manifest["name"], self._run.ledger)
