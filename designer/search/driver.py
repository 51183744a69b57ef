"""The stages of a search: anchors, then enumeration or Optuna's trials, refinement, polish, and the recheck."""

import contextlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from designer.language.errors import DesignerError, StudyError
from designer.results.ledger import REFINING, SAMPLING, Entry, Ledger
from designer.search.anchors import anchors
from designer.search.moves import FINEST_LEVEL
from designer.search.polish import OutOfBudget, polish
from designer.search.refinement import Refinement
from designer.search.reuse import Reuse
from designer.search.sampling import Sampling
from designer.study.evaluation.batches import Batch
from designer.study.plan import Plan
from designer.study.space.designs import Space
from designer.workers.pool import Pool

RECHECK_BATCH = 12
Progress = Callable[[str, int, int], None]  # the stage, how much of it is done, and its size


def silently(stage: str, done: int, total: int) -> None:
    pass


class _TimeIsUp(Exception):
    pass


class Search:
    """`commit` stores an entry and adds it to the ledger."""

    def __init__(
        self,
        space: Space,
        plan: Plan,
        ledger: Ledger,
        pool: Pool,
        commit: Callable[[Entry], None],
        progress: Progress = silently,
    ) -> None:
        self.space, self.plan, self.ledger, self.pool = space, plan, ledger, pool
        self.commit, self.progress = commit, progress
        self.reuse = Reuse(space, ledger, pool)
        self.deadline = np.inf

    def run(self, timeout: float | None = None) -> str:
        """What is known of the front: exact, incomplete, settled, moving, steady or timeout."""
        self.deadline = time.monotonic() + timeout if timeout else np.inf
        try:
            status = self._stages()
        except _TimeIsUp:
            status = "timeout"
        self._require_one_success()
        return status

    def _stages(self) -> str:
        ledger = self.ledger
        if ledger.entries and ledger.entries[-1].ids:
            self._recheck()
        size, counted = self.space.size()
        enumerable = size <= self.plan.trials or not counted
        whole = self.space.all_designs(self.plan.trials) if enumerable else None
        if not ledger.size and (whole is None or self.space.problem.baselines):
            self._evaluate("anchor", ledger.unseen(anchors(self.space, self.plan.trials)))
        refinement = Refinement(self.space, ledger, self.plan.refine)
        if whole is not None:
            self._enumerate(whole)
        else:
            self._sample()
            self._require_one_success()
            self._refine(refinement)
        while self._recheck() and whole is None:
            self._refine(refinement)
        if whole is not None or (counted and ledger.size == size):
            return "incomplete" if ledger.errors else "exact"
        if refinement.settled():
            return "settled"
        return "moving" if ledger.last_gain > 0.9 * ledger.size else "steady"

    def _require_one_success(self) -> None:
        errors = self.ledger.errors
        if errors and len(errors) == self.ledger.size:
            reason, bad_input = errors[min(errors)]
            kind = StudyError if bad_input else DesignerError
            raise kind(f"none of the {len(errors)} designs could be evaluated. The first: {reason}")

    def _check_time(self) -> None:
        if time.monotonic() > self.deadline and self.ledger.size:
            raise _TimeIsUp

    def _evaluate(self, phase: str, designs: np.ndarray, note: dict[str, Any] | None = None) -> None:
        if len(designs):
            self._check_time()
            resting = ~self.space.active(designs) if self.space.conditional else None
            self.commit(Entry(phase, designs, self.reuse.evaluate(designs), note or {}, resting=resting))

    def _note(self, **note: Any) -> None:
        ledger = self.ledger
        self.commit(Entry("polish", ledger.designs[:0], Batch(ledger.values[:0], ledger.loads[:0]), note))

    def _enumerate(self, whole: np.ndarray) -> None:
        pending = self.ledger.unseen(whole)
        while len(pending):
            self.progress("Enumerating", len(whole) - len(pending), len(whole))
            self.pool.expect(len(pending))
            count = self.pool.batch_size()
            self._evaluate("enumerate", pending[:count])
            pending = pending[count:]

    def _sample(self) -> None:
        ledger, plan = self.ledger, self.plan
        sampling = Sampling(self.space, ledger, plan)
        while (done := ledger.count(SAMPLING)) < plan.trials:
            self.progress("Sampling", done, plan.trials)
            self.pool.expect(plan.trials - done + min(plan.refine, plan.trials))
            designs, note = sampling.propose(plan.trials - done)
            if not len(designs):
                return
            self._evaluate("sample", designs, note)

    def _refine(self, refinement: Refinement) -> None:
        ledger, sampled = self.ledger, self.ledger.count(SAMPLING)
        has_reals = any(self.space.axes[at].kind == "real" for at in self.space.varied)
        if len(ledger.objectives) == 1 and has_reals and sampled not in ledger.notes("polished"):
            start = dict(map(tuple, ledger.notes("polish_from"))).get(sampled)
            if start is None:
                self._local_search(refinement, self.plan.refine // 2, 1)
                if len(ledger.best) and ledger.count(REFINING) < self.plan.refine:
                    self._note(polish_from=[sampled, start := int(ledger.best[0])])
            if start is not None:
                with contextlib.suppress(OutOfBudget):
                    polish(self.space, ledger, start, self._polish_step)
                    self._note(polished=sampled)
        self._local_search(refinement, self.plan.refine, FINEST_LEVEL)

    def _polish_step(self, design: np.ndarray) -> int:
        if self.ledger.find(design)[0] < 0:
            if (done := self.ledger.count(REFINING)) >= self.plan.refine:
                raise OutOfBudget
            self.progress("Polishing", done, self.plan.refine)
            self._evaluate("polish", design)
        return int(self.ledger.find(design)[0])

    def _local_search(self, refinement: Refinement, budget: int, finest: int) -> None:
        while (done := self.ledger.count(REFINING)) < budget:
            self.progress("Refining", done, self.plan.refine)
            self.pool.expect(min(budget - done, 10 * refinement.batch))
            designs, note = refinement.propose(budget - done, finest)
            if not len(designs):
                return
            self._evaluate("refine", designs, note)

    def _recheck(self) -> bool:
        """Until every design on the front, and every baseline, has been rechecked. Tells whether any was."""
        ledger, before = self.ledger, len(self.ledger.rechecked)
        while self.space.problem.spec.recheck:
            baselines = [int(ledger.find(design[None])[0]) for design in self.space.baselines().values()]
            wanted = dict.fromkeys([*baselines, *ledger.front().tolist()])
            ids = [design for design in wanted if design not in ledger.rechecked and design not in ledger.errors]
            if not ids:
                break
            falling = self._designs_keep_falling()
            ids = (self._with_successors(ids) if falling else ids)[:RECHECK_BATCH]
            stage = "Rechecking further, since most designs fall" if falling else "Rechecking"
            self.progress(stage, len(ledger.rechecked), len(ledger.rechecked) + len(ids))
            self._check_time()
            self.pool.expect(10 * len(ids))
            batch = self.pool.evaluate(ledger.designs[ids], strict=True)
            self.commit(Entry("recheck", ledger.designs[:0], batch, ids=ids))
        return len(ledger.rechecked) > before

    def _designs_keep_falling(self) -> bool:
        recent = [entry.ids for entry in self.ledger.entries[-3:]]
        return all(recent) and bool(np.isin(np.concatenate(recent), self.ledger.best).mean() < 0.5)

    def _with_successors(self, ids: list[int]) -> list[int]:
        """Those next in line go along, so that no worker idles."""
        ledger = self.ledger
        while len(ids) < RECHECK_BATCH:
            behind = ledger.undominated(np.setdiff1d(np.arange(ledger.size), ids)).tolist()
            if not (behind := [design for design in behind if design not in ledger.rechecked]):
                break
            ids = ids + behind
        return ids
