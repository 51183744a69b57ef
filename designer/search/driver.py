"""The stages of a search: anchors and placement, then enumeration or Optuna's trials, refinement, and the recheck.

A stage of several batches notes its start in the ledger before it begins, and its end after. A resumed run goes through
it again from that start, and the designs that it has already evaluated cost nothing.
"""

import contextlib
import functools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from designer.language.errors import DesignerError, StudyError
from designer.results import findings
from designer.results.ledger import CHARGED, SAMPLING, Entry, Ledger
from designer.search import recheck
from designer.search.anchors import anchors
from designer.search.evaluations import Evaluations
from designer.search.placement import stage as placement
from designer.search.placement.recognition import Recognition
from designer.search.refining.equalities import Equalities
from designer.search.refining.moves import FINEST_LEVEL
from designer.search.refining.polish import polish
from designer.search.refining.recombination import Recombination, recombinable
from designer.search.refining.refinement import Refinement
from designer.search.refining.scouting import charge
from designer.search.refining.survey import GAIN
from designer.search.sampling import Sampling
from designer.study.plan import Plan
from designer.study.space.designs import Space
from designer.workers.pool import Pool, TimeIsUp
from designer.workers.scout import Errand, Finds

LARGEST_BATCH = 8000
Progress = Callable[[str, int, int], None]  # the stage, how much of it is done, and its size


def silently(stage: str, done: int, total: int) -> None:
    pass


class _OutOfBudget(Exception):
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
        self.evaluations = Evaluations(space, ledger, pool, commit)
        self.recheck = recheck.Recheck(space, ledger)
        self.equalities = Equalities(space, ledger)
        self.recognition = Recognition.of(space)

    def run(self, timeout: float | None = None) -> str:
        """What is known of the front: exact, incomplete, proved, settled, moving, steady or timeout."""
        self.evaluations.start(timeout)
        try:
            status = self._stages()
        except TimeIsUp:
            status = "timeout"
            with self.evaluations.last_minutes():
                self._recheck()
        self._require_one_success()
        return status

    def _stages(self) -> str:
        ledger, plan = self.ledger, self.plan
        if ledger.entries and (ledger.entries[-1].ids or recheck.BEHIND in ledger.entries[-1].note):
            self._recheck()
        size, counted = self.space.size()
        whole = self.space.all_designs(plan.trials) if size <= plan.trials or not counted else None
        if not ledger.size and (whole is None or self.space.problem.baselines):
            self.evaluations.add("anchor", ledger.unseen(anchors(self.space, plan.trials)))
        elif baselines := list(self.space.baselines().values()):  # An edit may have added one.
            self.evaluations.add("anchor", ledger.unseen(np.array(baselines)))
        if whole is not None:
            self._enumerate(whole)
            if not len(ledger.best):
                self._place("first")  # It names what is short.
            while self._recheck() or self._look_behind(plan.rechecks):
                pass
            return self._status(complete=True)
        self._place("first")
        if not (plan.chosen and self._proved()):
            self._sample()
            self._require_one_success()
            if self.recognition and placement.all_settings(self.recognition) is None:
                self._place("sampled")
            self._refine()
        while self._recheck() or self._look_behind(plan.rechecks_behind):
            self._refine()
        return self._status(complete=counted and ledger.size == size)

    def _proved(self) -> bool:
        bound = findings.bound(self.ledger) if len(self.ledger.objectives) == 1 else None
        return bool(findings.short(self.ledger) or (bound and bound["proved"]))

    def _status(self, complete: bool) -> str:
        ledger = self.ledger
        unchecked = self.space.problem.spec.recheck and (self.recheck.due() or self.recheck.behind()[1])
        if complete and unchecked:
            return "steady"
        if complete:
            return "incomplete" if ledger.errors else "exact"
        if self._proved():
            return "proved"
        if self.refinement.settled():
            return "settled"
        return "moving" if self._moved_lately() else "steady"

    def _moved_lately(self) -> bool:
        """In the last tenth of the evaluations. Real parameters always gain a little, so there it takes more."""
        ledger, early = self.ledger, int(0.9 * self.ledger.size)
        creeps = self._has_reals and len(ledger.front()) > 1 and ledger.gain_since(early) <= GAIN
        return ledger.last_gain > early and not creeps

    @property
    def _has_reals(self) -> bool:
        return any(self.space.axes[at].kind == "real" for at in self.space.varied)

    @functools.cached_property
    def refinement(self) -> Refinement:
        packing = self.recognition.only_packing() if self.recognition else None
        return Refinement(self.space, self.ledger, self.plan, packing, self._send_scouts)

    def _send_scouts(self, errands: Sequence[Errand]) -> list[Finds]:
        """One that fails finds nothing, and its design is tuned the slow way."""
        charged = [self.ledger.refined]

        def report(found: Finds | str) -> None:
            charged.append(charge(found) if isinstance(found, Finds) else 0)
            self.progress("Refining", sum(charged), self.plan.refine)

        found = self.evaluations.perform([("scout", (errand,)) for errand in errands], report)
        return [each if isinstance(each, Finds) else Finds(self.ledger.designs[:0], [], 0) for each in found]

    def _require_one_success(self) -> None:
        errors = self.ledger.errors
        if errors and len(errors) == self.ledger.size:
            reason, bad_input = errors[min(errors)]
            kind = StudyError if bad_input else DesignerError
            raise kind(f"none of the {len(errors)} designs could be evaluated. The first: {reason}")

    def _seconds_left(self) -> float:
        self.evaluations.check_time()
        return self.evaluations.last_new_design - time.monotonic()

    def _note(self, **note: Any) -> None:
        self.commit(self.ledger.remark(note))

    @property
    def _room(self) -> int:
        return self.plan.refine - self.ledger.refined

    def _judge(self, phase: str, stage: str) -> Callable[[np.ndarray], np.ndarray]:
        """A function that gives the ids of canonical designs. It evaluates the new ones, against `refine`."""

        def judge(designs: np.ndarray) -> np.ndarray:
            new = self.ledger.unseen(designs)
            while len(new):
                if (count := min(self._room, LARGEST_BATCH)) <= 0:
                    raise _OutOfBudget
                self.progress(stage, self.ledger.refined, self.plan.refine)
                self.pool.expect(len(new))
                self.evaluations.add(phase, new[:count])
                new = new[count:]
            return self.ledger.find(designs)

        return judge

    def _once(
        self, name: str, key: Any, start: Callable[[], Any], work: Callable[[Any], dict[str, Any] | None]
    ) -> None:
        """Runs a stage of several batches, unless it has ended under this key. `work` may give more to note."""
        if key in self.ledger.notes(f"{name}_done"):
            return
        begun = [value for each, value in self.ledger.notes(f"{name}_from") if each == key]
        if not begun:
            if self._room <= 0 or (value := start()) is None:
                return
            self._note(**{f"{name}_from": [key, value]})
        with contextlib.suppress(_OutOfBudget):
            more = work(begun[0] if begun else value)
            self._note(**{f"{name}_done": key}, **(more or {}))

    def _best(self) -> int | None:
        """The middle of the front, or with nothing feasible the nearest design."""
        ids = self.ledger.front() if len(self.ledger.best) else self.ledger.nearest(1)
        return int(ids[len(ids) // 2]) if len(ids) else None

    def _place(self, when: str) -> None:
        if (recognition := self.recognition) is None:
            return

        def work(begun: list[int]) -> dict[str, Any]:
            self.progress("Placing", self.ledger.refined, self.plan.refine)
            start = self.space.encode({}) if when == "first" else self.ledger.designs[begun[0]].copy()
            judge = self._judge("place", "Placing")
            proved = placement.place(
                recognition, start, self.ledger, judge, self._seconds_left, self.plan.seed, begun[1]
            )
            return {findings.PLACED: proved}

        self._once("placement", when, lambda: [self._best() or 0, self._room // 2], work)

    def _enumerate(self, whole: np.ndarray) -> None:
        pending = self.ledger.unseen(whole)
        while len(pending):
            self.progress("Enumerating", len(whole) - len(pending), len(whole))
            self.pool.expect(len(pending))
            count = self.pool.batch_size()
            self.evaluations.add("enumerate", pending[:count])
            pending = pending[count:]

    def _sample(self) -> None:
        ledger, plan = self.ledger, self.plan
        sampling = Sampling(self.space, ledger, plan)
        while (done := ledger.count(SAMPLING)) < plan.trials:
            self.progress("Sampling", done, plan.trials)
            self.pool.expect(plan.trials - done + min(plan.refine, plan.trials))
            designs, note = sampling.propose(plan.trials - done, self.evaluations.start_early)
            if not len(designs):
                return
            self.evaluations.add("sample", designs, note)

    def _refine(self) -> None:
        solved = any(placed.get("whole") for placed in self.ledger.notes(findings.PLACED)) and len(self.ledger.best)
        if self.plan.chosen and (solved or self._proved()):  # Single moves cannot gain where annealing did not.
            return
        ledger, sampled = self.ledger, self.ledger.count(SAMPLING)
        self._recombine()
        if len(ledger.objectives) == 1 and self._has_reals:
            self._polish(sampled)
        self._local_search(self.plan.refine, FINEST_LEVEL)

    def _recombine(self) -> None:
        def start() -> list[int] | None:
            centre = self._best()
            return [centre, self._room] if centre is not None and recombinable(self.space, self._room) else None

        def work(begun: list[int]) -> None:
            Recombination(self.space, self.ledger, begun[0], self._judge("refine", "Recombining")).run(begun[1])

        self._once("recombination", 0, start, work)

    def _polish(self, sampled: int) -> None:
        def start() -> int | None:
            self._local_search(self.plan.refine // 2, 1)
            return int(self.ledger.best[0]) if len(self.ledger.best) and self._room > 0 else None

        def work(design: int) -> dict[str, Any]:
            polish(self.space, self.ledger, design, self.equalities, self._judge("polish", "Polishing"))
            return {"moved_up_to": self.ledger.size}

        if sampled not in self.ledger.notes("polished"):  # as format 1 noted it
            self._once("polish", sampled, start, work)

    def _meet_equalities(self) -> None:
        """For the designs that have been evaluated since this was last done."""
        since = [0, *self.ledger.notes("moved_up_to")][-1]

        def work(starts: list[int]) -> dict[str, Any]:
            self.equalities.meet(starts, self._judge("refine", "Meeting equalities"))
            return {"moved_up_to": self.ledger.size}

        if self.equalities.indices:
            most = self.refinement.batch // 2
            self._once("equalities", since, lambda: self.equalities.worth_moving(since, most) or None, work)

    def _local_search(self, budget: int, finest: int) -> None:
        self._meet_equalities()
        while (done := self.ledger.refined) < budget:
            self.progress("Refining", done, self.plan.refine)
            self.pool.expect(min(budget - done, 10 * self.refinement.batch))
            designs, note = self.refinement.propose(budget - done, finest)
            if len(designs):
                self.evaluations.add("refine", designs, note, self.refinement.likely)
            elif CHARGED in note:
                self._note(**note)
            else:
                return
            self._meet_equalities()

    def _recheck(self) -> bool:
        """Until every design on the front, and every baseline, has been rechecked. Tells whether any was."""
        ledger, before = self.ledger, len(self.ledger.rechecked)
        while self.space.problem.spec.recheck and (ids := self.recheck.due()):
            if (
                count := int(min(max(recheck.BATCH, self.plan.batch), self.plan.rechecks - len(ledger.rechecked)))
            ) <= 0:
                break
            falling, later = self.recheck.designs_keep_falling(), ledger.designs[ids[count:]]
            ids = self.recheck.with_successors(ids, count) if falling else ids[:count]
            stage = "Rechecking further, since most designs fall" if falling else "Rechecking"
            self.progress(stage, len(ledger.rechecked), len(ledger.rechecked) + len(ids) + len(later))
            self.pool.expect(10 * len(ids))
            self.evaluations.recheck(self.recheck.dearest_first(ids), lambda most: later[:most])  # noqa: B023
        return len(ledger.rechecked) > before

    def _look_behind(self, most: float) -> bool:
        """Rechecks some designs whose lower bounds leave room for them on the front. Tells whether there were any."""
        ledger = self.ledger
        ids, hopeful = self.recheck.behind()
        room = min(recheck.BATCH, most - len(self.recheck.taken_up()), self.plan.rechecks - len(ledger.rechecked))
        if ids and room > 0:
            self._note(**{recheck.BEHIND: ids[: int(room)]})
            return self._recheck()
        if hopeful != [0, *ledger.notes(findings.LEFT_BEHIND)][-1]:
            self._note(**{findings.LEFT_BEHIND: hopeful})
        return False
