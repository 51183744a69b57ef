"""Tries again the designs that an earlier run could not evaluate, where the cause may have lain outside the study."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from designer.results.ledger import Ledger, rows_of
from designer.results.storing.store import Store
from designer.search.driver import Progress
from designer.study.evaluation.batches import Batch
from designer.study.problem import Problem
from designer.workers.pool import Pool


class Failure(NamedTuple):
    entry: int  # its position in the ledger
    row: int
    design: np.ndarray
    in_recheck: bool


def worth_retrying(ledger: Ledger, problem: Problem) -> list[Failure]:
    """A fault of the input would only come again. But users' code that cannot be loaded is reported as one."""
    runs_code = any(model.runs_code for model in problem.models.values())
    return [
        Failure(at, row, ledger.designs_of(at)[row], bool(entry.ids))
        for at, entry in enumerate(ledger.entries)
        for row, (_, bad_input) in sorted(entry.batch.errors.items())
        if runs_code or not bad_input
    ]


def retry(store: Store, pool: Pool, failures: list[Failure], progress: Progress) -> bool:
    """Tells whether any now has a result. It takes the failure's place in the ledger, with the same id."""
    mended: dict[int, dict[int, Batch]] = defaultdict(dict)  # by entry and row
    tried = 0
    try:
        for strict in (False, True):
            waiting = [failure for failure in failures if failure.in_recheck == strict]
            while waiting:
                progress("Trying failed designs again", tried, len(failures))
                pool.expect(len(failures) - tried)
                size = pool.batch_size()
                now, waiting = waiting[:size], waiting[size:]
                results = pool.evaluate(np.array([failure.design for failure in now]), strict=strict)
                for row, failure in enumerate(now):
                    if row not in results.errors:
                        mended[failure.entry][failure.row] = rows_of(results, np.array([row]))
                tried, pool.finished = tried + len(now), []
    finally:
        if mended:
            store.amend({at: _with_rows(store.ledger.entries[at].batch, rows) for at, rows in mended.items()})
        if tried:
            count = sum(map(len, mended.values()))
            store.remark(f"Designs that had failed were tried again: {count:,} of {tried:,} now have a result.")
    return bool(mended)


def _with_rows(batch: Batch, rows: dict[int, Batch]) -> Batch:
    others = np.setdiff1d(np.arange(len(batch.objectives)), list(rows))
    return Batch.joined([*rows.values(), rows_of(batch, others)], [*rows, *others.tolist()])
