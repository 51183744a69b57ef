"""Hands work to this process, to local workers or to a Dask cluster, as each falls idle. The results are the same."""

import concurrent.futures
import contextlib
import importlib
import math
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from designer.language.errors import StudyError
from designer.results.ledger import rows_of
from designer.results.storing.outcomes import OutcomeFile
from designer.study.evaluation.batches import Batch, Known
from designer.study.space.designs import Space
from designer.workers.cluster import Cluster
from designer.workers.crews import Crew, Processes, ThisProcess, default_workers
from designer.workers.tasks import Call, Reply, Setup
from designer.workers.worker import Answer

_CHUNK_SECONDS = 0.05  # Long enough to pay for a message; short enough that no worker is left idle or much is lost.
_ARRAY_SECONDS = 1.0  # Cheap models are quickest in large arrays.
_BATCH_SECONDS = 2.0
_WORTH_WORKERS = 8.0  # seconds of work ahead
_SLOW_SECONDS = 0.003  # for one design; a quicker one costs as much to send as to evaluate
_FADING = 0.7  # the weight of the earlier tasks' times
_LOOK_UP_SECONDS = 1.0  # between looks at the crew's size while all are busy


class TimeIsUp(Exception):
    """The deadline passed before all the work had started."""


@dataclass
class _Order:
    """One call of `evaluate`: the rows that are not yet handed out, those under way, and those that are done."""

    designs: np.ndarray
    known: Sequence[Known]
    strict: bool
    likely: Iterator[Call]
    waiting: deque[np.ndarray] = field(default_factory=deque)
    under_way: "dict[Future[Answer], np.ndarray]" = field(default_factory=dict)
    done: list[tuple[np.ndarray, Batch]] = field(default_factory=list)


@dataclass
class _Pace:
    """How long a design takes, by the latest tasks."""

    tasks: int = 0
    seconds: float = 0.0
    designs: float = 0.0
    total_seconds: float = 0.0

    def add(self, seconds: float, designs: int) -> None:
        self.tasks += 1
        if self.tasks > 1:  # The first loads kernels and builds structures, so its time says nothing of the others'.
            self.seconds, self.designs = _FADING * self.seconds + seconds, _FADING * self.designs + designs
            self.total_seconds += seconds

    @property
    def each(self) -> float:
        return max(1e-7, self.seconds / self.designs) if self.designs else math.nan


class Pool:
    """With `workers` None, processes start once enough work lies ahead. A time limit always needs one.

    No task starts after `deadline`, on the monotonic clock. `finished` collects (designs, results) as they come, so
    that a caller who is stopped can keep them. `counts` tells, by (model, reused), where the outcomes came from.
    """

    def __init__(
        self,
        space: Space,
        time_limit: float | None,
        workers: int | None = None,
        scheduler: str | None = None,
        outcomes: OutcomeFile | None = None,
    ) -> None:
        if workers is not None and (workers < 1 or scheduler):
            raise StudyError("give at least 1 for --workers, or a --scheduler, but not both.")
        self.time_limit, self.wanted, self.scheduler, self.outcomes = time_limit, workers, scheduler, outcomes
        self.deadline = math.inf
        self.owes_one = False  # The next task starts even after the deadline, since a run must have a result.
        self.finished: list[tuple[np.ndarray, Batch]] = []
        self.on_result: Callable[[], None] = lambda: None
        self.counts: Counter[tuple[str, bool]] = Counter()
        self.ahead = 0
        self._running: set[Future[Answer]] = set()
        self._aim_at(space)

    def _aim_at(self, space: Space) -> None:
        self.problem = space.problem
        self.setup = Setup(space.problem.source, space.axes, self.outcomes.kept if self.outcomes else None)
        self.costly = any(model.costly for model in space.problem.models.values())
        self._pace = _Pace()
        self._ahead_of_need: dict[Hashable, Future[Answer]] = {}

    def turn_to(self, space: Space) -> None:
        """Go on with another study, and the same workers."""
        self._aim_at(space)
        if isinstance(self.crew, ThisProcess):
            self.crew.close()
            self.crew: Crew = ThisProcess(self.setup, self.problem)

    def __enter__(self) -> Self:
        if self.scheduler:
            self.crew = Cluster(self.scheduler, self.time_limit)
        elif self.time_limit or (self.wanted or 1) > 1:
            self.crew = Processes(self.wanted or 1, self.time_limit)
        else:
            self.crew = ThisProcess(self.setup, self.problem)
        # Threaded linear algebra would round differently from a worker's. Only a loaded library can be limited.
        if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            importlib.import_module("scipy.linalg")
        self._one_thread = threadpool_limits(1)
        return self

    def __exit__(self, *raised: object) -> None:
        self._one_thread.restore_original_limits()
        self.crew.close()

    @property
    def width(self) -> int:
        return self.crew.width()

    @property
    def seconds_each(self) -> float:
        return self._pace.each

    def expect(self, evaluations: int) -> None:
        self.ahead = evaluations

    def batch_size(self) -> int:
        """For work whose order does not matter: enough that the workers seldom wait for each other at its end."""
        timed = 0 if math.isnan(self.seconds_each) else _BATCH_SECONDS / self.seconds_each
        return int(min(20_000, max(16, timed) * self.width))

    def _grow_if_it_pays(self) -> None:
        slow = self.seconds_each > _SLOW_SECONDS and self.seconds_each * self.ahead > _WORTH_WORKERS
        free_to_grow = self.wanted is None and not self.scheduler and not self._running
        if slow and self._pace.total_seconds > _ARRAY_SECONDS and free_to_grow and self.width < default_workers():
            self.crew.close()
            self.crew = Processes(default_workers(), self.time_limit)

    def _may_start(self) -> bool:
        return len(self._running) < self.width and (self.owes_one or time.monotonic() <= self.deadline)

    def _submit(self, call: Call) -> "Future[Answer]":
        deadline, self.owes_one = math.inf if self.owes_one else self.deadline, False
        future = self.crew.submit(self.setup, call, deadline)
        self._running.add(future)
        return future

    def _wait(self, seconds: float) -> None:
        """Until some task has ended. Its outcomes are stored at once."""
        for future in concurrent.futures.wait(self._running, seconds, concurrent.futures.FIRST_COMPLETED).done:
            if isinstance(reply := self.crew.answer(future), Reply):
                self.counts += reply.counts
                if self.outcomes:
                    self.outcomes.append(reply.outcomes)
            self._running.remove(future)

    def each(self, calls: Sequence[Call], seconds: float = math.inf) -> Iterator[tuple[int, Any]]:
        """(position, result or in words why there is none) as the tasks end. None starts after `seconds`."""
        until = min(self.deadline, time.monotonic() + seconds)
        waiting, under_way = deque[tuple[int, Call]](), dict[Future[Answer], int]()
        for position, call in enumerate(calls):
            if self._ahead_of_need and (future := self._ahead_of_need.pop(_key(call), None)):
                under_way[future] = position
            else:
                waiting.append((position, call))
        while under_way or (waiting and time.monotonic() <= until):
            self.expect(len(waiting))
            self._grow_if_it_pays()
            while waiting and self._may_start() and time.monotonic() <= until:
                position, call = waiting.popleft()
                under_way[self._submit(call)] = position
            self._wait(0 if under_way.keys() - self._running else _LOOK_UP_SECONDS)
            for future in under_way.keys() - self._running:
                position, answer = under_way.pop(future), future.result()
                if isinstance(answer, Reply):
                    self._pace.add(answer.seconds, 1)
                if answer is not None:
                    yield position, answer if isinstance(answer, str) else answer.result

    def evaluate(
        self,
        designs: np.ndarray,
        known: Sequence[Known] = (),
        strict: bool = False,
        likely: Iterable[Call] = (),
    ) -> Batch:
        """Workers that have none of the designs left to take start early on the `likely` tasks."""
        order = _Order(designs, known, strict, iter(likely))
        self._claim(order)
        try:
            while order.under_way or (order.waiting and (self.owes_one or time.monotonic() <= self.deadline)):
                self._grow_if_it_pays()
                while order.waiting and self._may_start():
                    self._hand_out(order)
                if not order.waiting:
                    self._guess(order)
                self._wait(0 if order.under_way.keys() - self._running else _LOOK_UP_SECONDS)
                self._collect(order)
        except KeyboardInterrupt:
            with contextlib.suppress(Exception):
                self._wait(0)
                self._collect(order)
            raise
        if order.waiting:
            raise TimeIsUp
        rows, parts = zip(*sorted(order.done, key=lambda part: part[0][0]))
        return parts[0] if len(parts) == 1 else Batch.joined(parts, np.concatenate(rows).tolist())

    def _hand_out(self, order: _Order) -> None:
        rows, here = order.waiting.popleft(), isinstance(self.crew, ThisProcess)
        seconds = min(_ARRAY_SECONDS if here and not self.costly else _CHUNK_SECONDS, self.deadline - time.monotonic())
        timed = 1 if math.isnan(self.seconds_each) else seconds / self.seconds_each
        size = max(1, int(min(timed, math.ceil(len(rows) / self.width))))
        if size < len(rows):
            order.waiting.appendleft(rows[size:])
        rows = rows[:size]
        known = [order.known[row] for row in rows.tolist()] if order.known else []
        order.under_way[self._submit(("evaluate", (order.designs[rows], known, order.strict, seconds)))] = rows

    def _collect(self, order: _Order) -> None:
        for future in order.under_way.keys() - self._running:
            rows, answer = order.under_way.pop(future), future.result()
            if answer is None:
                order.waiting.append(rows)
            elif isinstance(answer, str) and len(rows) > 1:
                order.waiting.extend(rows[:, None])  # One by one, so that only the one that hung or crashed is lost.
            else:
                batch = Batch.failed(self.problem, answer) if isinstance(answer, str) else answer.result
                count = len(batch.objectives)
                if count < len(rows):
                    order.waiting.appendleft(rows[count:])
                order.done.append((rows[:count], batch))
                self.finished.append((order.designs[rows[:count]], batch))
                if isinstance(answer, Reply) and answer.seconds:
                    self._pace.add(answer.seconds, count)
                self.on_result()

    def hold(self, designs: np.ndarray, results: Batch, strict: bool) -> None:
        """Results that are known already, and wait to be asked for. A design that failed is evaluated again."""
        for row in (row for row in range(len(designs)) if row not in results.errors):
            future = self._ahead_of_need[_key(evaluation(designs[row], strict))] = Future()
            future.set_result(Reply(rows_of(results, np.array([row]))))

    def start_early(self, call: Call) -> None:
        """Its result waits to be asked for, and counts for nothing until then."""
        if self.scheduler and len(self._running) >= self.width:
            return  # In a cluster's queue it could not tell that the deadline has passed.
        if _key(call) not in self._ahead_of_need and time.monotonic() <= self.deadline:
            self._ahead_of_need[_key(call)] = self._submit(call)

    def _guess(self, order: _Order) -> None:
        """The workers that the next batch will need are left free. A recheck's few long tasks are worth the risk."""
        most_busy = self.width if order.strict else len(order.under_way) + self.width - len(order.designs)
        while order.under_way and len(self._running) < most_busy and (call := next(order.likely, None)):
            self.start_early(call)

    def _claim(self, order: _Order) -> None:
        unclaimed = np.ones(len(order.designs), bool)
        for row, design in enumerate(order.designs) if self._ahead_of_need else ():
            if future := self._ahead_of_need.pop(_key(evaluation(design, order.strict)), None):
                order.under_way[future], unclaimed[row], self.owes_one = np.array([row]), False, False
        if unclaimed.any():
            order.waiting.append(np.flatnonzero(unclaimed))


def evaluation(design: np.ndarray, strict: bool) -> Call:
    return "evaluate", (design[None], (), strict, 0)


def _key(call: Call) -> Hashable:
    return call[0], *(each.tobytes() if isinstance(each, np.ndarray) else repr(each) for each in call[1])
