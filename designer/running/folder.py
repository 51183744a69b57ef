"""Runs a search into its results folder, and leaves the tables and the report there."""

import contextlib
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from designer.language.errors import DesignerError, StudyError
from designer.report.columns import columns, trial_columns
from designer.report.exports import write_csv
from designer.report.front_page import write_report
from designer.results import records
from designer.results.run import Run
from designer.results.storing.protection import refuse_inputs_among_results
from designer.results.storing.store import Store
from designer.running.afterwards import appraise_front, explain_front
from designer.running.progress import Tracker, Watcher
from designer.running.retrying import Failure, retry, worth_retrying
from designer.running.signals import stopping_in_order
from designer.running.updating import Update
from designer.search.driver import Progress, Search
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.workers.appraising import called_for
from designer.workers.pool import Pool, TimeIsUp

REPORT = "report.html"
_UPDATE_GOES_ON = "The earlier results are as they were, what was worked out is kept, and the same command goes on."


def run_into_folder(
    problem: Problem,
    plan: Plan,
    directory: Path,
    timeout: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    watcher: Watcher | None = None,
    update: bool = False,
) -> Run:
    """A stop gives a run with the status `interrupted`; in an update, which has none yet, KeyboardInterrupt."""
    refuse_inputs_among_results(problem, directory)
    deadline = time.monotonic() + timeout if timeout else math.inf
    space, progress = Space(problem), Tracker(watcher, deadline)
    explanations: dict[int, Any] | None = None
    with stopping_in_order() as stops, Store(directory, space, plan, update) as store:
        store.manifest["appraisals"] = called_for(problem)
        try:
            with Pool(space, plan.time_limit, workers, scheduler, store.outcomes) as pool:
                pool.deadline, progress.ledger = deadline, lambda: store.ledger
                pool.on_result = lambda: progress.within_batch(sum(len(designs) for designs, _ in pool.finished))
                for unfinished in store.unfinished:
                    pool.hold(*unfinished)
                failures = worth_retrying(store.ledger, problem)
                if store.earlier:
                    _update(store, pool, progress)
                status = _search(store, pool, failures, progress)
                store.end_search(status != "timeout")
                appraise_front(Run(directory, store.manifest, store.ledger), pool, progress)
                store.save(status=status)
                run = Run(directory, store.manifest, store.ledger)
                _write_tables(run)
                explanations = explain_front(run, pool, progress)
                stops.closing = True
        except KeyboardInterrupt:
            stops.closing = True
            if store.earlier:
                raise KeyboardInterrupt(f"Interrupted in the update. {_UPDATE_GOES_ON}") from None
            if store.manifest["status"] == "running":
                store.save(status="interrupted")
            run = Run.open(directory)  # The interrupt may have struck while the ledger in memory was changing.
            _write_tables(run)
        except DesignerError:
            if not store.earlier and len(store.ledger.errors) == store.ledger.size > 0:
                with contextlib.suppress(DesignerError):
                    _write_tables(Run(directory, store.manifest, store.ledger))
            raise
        progress("Writing the report", 0, 1)
        write_report(directory / REPORT, [run], [explanations or explain_front(run, None, progress)])
        if stops.asked:  # Even if the search had ended, the caller must stop.
            run.status = "interrupted"
    return run


def _update(store: Store, pool: Pool, progress: Progress) -> None:
    assert store.earlier
    update = Update(store.space, store.plan, store.earlier, pool, progress)
    try:
        ledger, remark = update.carry_over()
    except TimeIsUp:
        raise DesignerError(f"the time ran out before the update was done. {_UPDATE_GOES_ON}") from None
    store.adopt(ledger, remark)


def _search(store: Store, pool: Pool, failures: list[Failure], progress: Progress) -> str:
    def search() -> str:
        left = pool.deadline - time.monotonic()
        timeout = None if left == math.inf else max(left, 1e-9)
        return Search(store.space, store.plan, store.ledger, pool, store.commit, progress).run(timeout)

    try:
        # A design that hangs each time could use up every --timeout, so then the search has its turn first.
        if failures and pool.deadline < math.inf and len(store.ledger.errors) < store.ledger.size:
            status = search()
            return search() if status != "timeout" and retry(store, pool, failures, progress) else status
        retry(store, pool, failures, progress)
        return search()
    except TimeIsUp:
        return "timeout"


def _write_tables(run: Run) -> None:
    write_csv(run.directory / "front.csv", columns(run, run.front))
    write_csv(run.directory / "trials.csv", trial_columns(run))
    history = list(zip(*run.convergence)) or [(), (), ()]
    write_csv(run.directory / "hypervolume.csv", dict(zip(("evaluations", "hypervolume", "front"), history)))


def explanations_of(run: Run, progress: Progress) -> dict[int, Any]:
    """Those that the folder keeps, and more where its study can still be read as it was."""
    try:
        space = Space(Problem(records.stored_source(run.directory, run.manifest)))
    except StudyError:
        if not run.outdated:
            raise
        return explain_front(run, None, progress)
    if [axis.name for axis in space.axes] != [axis.name for axis in run.ledger.axes]:
        return explain_front(run, None, progress)
    space.axes = run.ledger.axes  # The stored designs are coded on these, which another version may have laid out.
    with Pool(space, None, 1) as pool:
        return explain_front(run, pool, progress)


def report_on(directories: Sequence[Path], path: Path, progress: Progress) -> None:
    runs = [Run.open(directory) for directory in directories]
    for run in runs:
        if run.labels != runs[0].labels:
            raise StudyError(
                f"'{run.directory}' has the objectives {run.labels}, but '{runs[0].directory}' has {runs[0].labels}. "
                "Only runs with the same objectives can be compared."
            )
    write_report(path, runs, [explanations_of(run, progress) for run in runs])
