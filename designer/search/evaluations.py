"""Evaluates the batches that a search proposes, within its time, and commits them: whole, or as far as they got."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.results.ledger import Entry, Ledger
from designer.search.reuse import Reuse
from designer.study.evaluation.batches import Batch
from designer.study.space.designs import Space
from designer.workers.appraising import called_for
from designer.workers.pool import Pool, TimeIsUp, evaluation
from designer.workers.tasks import Call

RECHECK_SHARE = 0.25  # of the time allowed
MANY_WORKERS = 17  # more than a batch holds

# Up to so many designs that will probably be asked for next. It must leave the search as it is.
Likely = Callable[[int], np.ndarray]


class Evaluations:
    """`commit` stores an entry and adds it to the ledger.

    What a stop cuts short is committed as `unfinished`. It shows in the results, but a resumed run proposes the batch
    again and finds its outcomes kept, so that it ends as an unbroken run does.
    """

    def __init__(self, space: Space, ledger: Ledger, pool: Pool, commit: Callable[[Entry], None]) -> None:
        self.space, self.ledger, self.pool, self.commit = space, ledger, pool, commit
        self.reuse = Reuse(space, ledger, pool)
        self.deadline = self.last_new_design = math.inf
        self.stopping = False

    def start(self, timeout: float | None) -> None:
        if timeout is not None:
            self.deadline = time.monotonic() + timeout
            self.last_new_design = self.deadline - RECHECK_SHARE * timeout * bool(self.space.problem.spec.recheck)

    def check_time(self) -> None:
        if time.monotonic() > self.last_new_design and self.ledger.size:
            raise TimeIsUp

    @contextlib.contextmanager
    def last_minutes(self) -> Iterator[None]:
        """For rechecking the front so far, in the time that was kept for that."""
        self.stopping = True
        with contextlib.suppress(TimeIsUp):
            yield

    def start_early(self, design: np.ndarray) -> None:
        """For a canonical design of the batch that is being proposed, so that no worker waits for the whole batch."""
        pool = self.pool
        # Where designs may share a model's outcome, the batch decides which goes first.
        if pool.costly and pool.width > 1 and not self.reuse.columns and self.ledger.find(design[None])[0] < 0:
            with self._until(self.last_new_design):
                pool.start_early(evaluation(design, False))

    def add(
        self, phase: str, designs: np.ndarray, note: dict[str, Any] | None = None, likely: Likely | None = None
    ) -> None:
        if len(designs):
            self.pool.owes_one = not self.ledger.size
            with self._keeping(phase, designs, self.last_new_design):
                batch = self.reuse.evaluate(designs, self._guesses(likely, False))
            self.commit(self._entry(phase, designs, batch, note))

    def perform(self, calls: Sequence[Call], on_result: Callable[[Any], None]) -> list[Any]:
        """Tasks that lead to new designs. Each gives its result, or in words why it has none."""
        results = {}
        with self._until(self.last_new_design):
            for at, results[at] in self.pool.each(calls):
                on_result(results[at])
        if len(results) < len(calls):
            raise TimeIsUp
        return [results[at] for at in range(len(calls))]

    def recheck(self, ids: list[int], likely: Likely | None = None) -> None:
        designs = self.ledger.designs[ids]
        with self._keeping("recheck", designs, self.deadline):
            batch = self.pool.evaluate(designs, strict=True, likely=self._guesses(likely, True, ids))
        self.commit(self._entry("recheck", designs, batch))

    def _entry(self, phase: str, designs: np.ndarray, batch: Batch, note: dict[str, Any] | None = None) -> Entry:
        if phase == "recheck":
            return Entry(phase, designs[:0], batch, ids=self.ledger.find(designs).tolist(), unfinished=self.stopping)
        resting = ~self.space.active(designs) if self.space.conditional else None
        return Entry(phase, designs, batch, note or {}, resting=resting, unfinished=self.stopping)

    @contextlib.contextmanager
    def _keeping(self, phase: str, designs: np.ndarray, deadline: float) -> Iterator[None]:
        pool = self.pool
        pool.finished = []
        try:
            with self._until(deadline):
                yield
        except (TimeIsUp, KeyboardInterrupt, DesignerError):
            self.stopping = True
            if pool.finished:
                evaluated, parts = zip(*pool.finished)
                self.commit(self._entry(phase, np.vstack(evaluated), Batch.joined(parts)))
            raise
        finally:
            pool.finished = []

    @contextlib.contextmanager
    def _until(self, deadline: float) -> Iterator[None]:
        outer, self.pool.deadline = self.pool.deadline, min(deadline, self.pool.deadline)
        try:
            yield
        finally:
            self.pool.deadline = outer

    def _guesses(self, likely: Likely | None, strict: bool, under_way: Sequence[int] = ()) -> Iterator[Call]:
        """For idle workers: the search's own guesses, then what the front so far would need if it were final."""
        pool, ledger, problem = self.pool, self.ledger, self.space.problem
        many = bool(pool.scheduler) or pool.width >= MANY_WORKERS
        # A user's code may hold a licence, so on a few workers it is never run in vain.
        ends_a_recheck = strict and pool.width > 1 and not any(each.runs_code for each in problem.models.values())
        if not pool.costly or not (many or ends_a_recheck):
            return
        yield from (evaluation(design, strict) for design in (likely(2 * pool.width + 32) if likely else ()))
        front = ledger.front().tolist() if problem.spec.recheck else []
        unchecked = [design for design in front if design not in ledger.rechecked and design not in under_way]
        yield from (evaluation(ledger.designs[design], True) for design in unchecked)
        for design in sorted(front, key=lambda design: design not in ledger.rechecked) if strict else ():
            yield from (("appraise", (kind, ledger.designs[design], True)) for kind in called_for(problem))
            yield "explain", (ledger.designs[design], True)
