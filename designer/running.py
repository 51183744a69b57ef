"""Runs a search into its results folder, and leaves the tables and the report there."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from designer.language.errors import DesignerError, StudyError
from designer.report.columns import columns, trial_columns
from designer.report.exports import write_csv
from designer.report.front_page import write_report
from designer.results import records
from designer.results.run import Run
from designer.results.store import Store
from designer.search.driver import Progress, Search, silently
from designer.search.explanations import explain_front
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.workers.pool import Pool

REPORT = "report.html"


def run_into_folder(
    problem: Problem,
    plan: Plan,
    directory: Path,
    timeout: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silently,
) -> Run:
    space, explanations = Space(problem), {}
    with Store(directory, space, plan) as store:
        try:
            with Pool(space, plan.time_limit, workers, scheduler) as pool:
                store.save(status=Search(space, plan, store.ledger, pool, store.commit, progress).run(timeout))
                run = Run(directory, store.manifest, store.ledger)
                _write_tables(run)
                explanations = explain_front(run, None if run.status == "timeout" else pool, progress)
        except KeyboardInterrupt:
            if store.manifest["status"] == "running":
                store.save(status="interrupted")
            run = Run.open(directory)  # The interrupt may have struck while the ledger in memory was changing.
            _write_tables(run)
        except DesignerError:
            if len(store.ledger.errors) == store.ledger.size > 0:
                with contextlib.suppress(DesignerError):
                    _write_tables(Run(directory, store.manifest, store.ledger))
            raise
        progress("Writing the report", 0, 1)
        write_report(directory / REPORT, [run], [explanations])
    return run


def _write_tables(run: Run) -> None:
    write_csv(run.directory / "front.csv", columns(run, run.front))
    write_csv(run.directory / "trials.csv", trial_columns(run))
    history = list(zip(*run.convergence)) or [(), (), ()]
    write_csv(run.directory / "hypervolume.csv", dict(zip(("evaluations", "hypervolume", "front"), history)))


def report_on(directories: Sequence[Path], path: Path, progress: Progress) -> None:
    runs, explanations = [Run.open(directory) for directory in directories], []
    for run in runs:
        if run.labels != runs[0].labels:
            raise StudyError(
                f"'{run.directory}' has the objectives {run.labels}, but '{runs[0].directory}' has {runs[0].labels}. "
                "Only runs with the same objectives can be compared."
            )
        space = Space(Problem(records.stored_source(run.directory, run.manifest)))
        with Pool(space, None, 1) as pool:
            explanations.append(explain_front(run, pool, progress))
    write_report(path, runs, explanations)
