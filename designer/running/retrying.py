"""Tries again the designs that an earlier run could not evaluate, where the cause may have lain outside the study."""

import numpy as np

from designer.results.ledger import Ledger, rows_of
from designer.results.store import Store
from designer.search.driver import Progress
from designer.study.evaluation.batches import Batch
from designer.study.problem import Problem
from designer.workers.pool import Pool

Failures = dict[int, list[int]]  # rows, by the position of their entry


def worth_retrying(ledger: Ledger, problem: Problem) -> Failures:
    """A fault of the input would only come again. But users' code that cannot be loaded is reported as one."""
    runs_code = any(model.runs_code for model in problem.models.values())
    found = {
        at: [row for row, (_, bad_input) in sorted(entry.batch.errors.items()) if runs_code or not bad_input]
        for at, entry in enumerate(ledger.entries)
    }
    return {at: rows for at, rows in found.items() if rows}


def retry(store: Store, pool: Pool, failures: Failures, progress: Progress) -> bool:
    """Tells whether any now has a result. It takes the failure's place in the ledger, with the same id."""
    ledger, amended, tried, mended = store.ledger, dict[int, Batch](), 0, 0
    total = sum(map(len, failures.values()))
    try:
        for strict in (False, True):
            places = [
                (at, row) for at, rows in failures.items() for row in rows if bool(ledger.entries[at].ids) == strict
            ]
            while places:
                progress("Trying failed designs again", tried, total)
                pool.expect(total - tried)
                now, places = places[: (size := pool.batch_size())], places[size:]
                designs = {at: ledger.designs_of(at) for at, _ in now}
                results = pool.evaluate(np.array([designs[at][row] for at, row in now]), strict=strict)
                for at in designs:
                    own = [index for index, place in enumerate(now) if place[0] == at and index not in results.errors]
                    if own:
                        batch = amended.get(at, ledger.entries[at].batch)
                        amended[at] = _with_rows(
                            batch, [now[index][1] for index in own], rows_of(results, np.array(own))
                        )
                tried, mended = tried + len(now), mended + len(now) - len(results.errors)
    finally:
        pool.finished = []
        if amended:
            store.amend(amended)
        if tried:
            store.remark(f"Designs that had failed were tried again: {mended:,} of {tried:,} now have a result.")
    return bool(amended)


def _with_rows(batch: Batch, rows: list[int], results: Batch) -> Batch:
    others = np.setdiff1d(np.arange(len(batch.objectives)), rows)
    return Batch.joined([results, rows_of(batch, others)], [*rows, *others.tolist()])
